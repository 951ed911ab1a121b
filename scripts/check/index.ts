import { cycleFaults } from './cycles.js';
import { importFault, unplacedFaults } from './layers.js';
import { type Fault, importsOf, readSources } from './sources.js';
import { tsdocFaults } from './tsdoc.js';

/** Every broken rule in the tree at `root`, or only in the paths that begin with a prefix. */
export function findFaults(root: string, prefixes: string[] = []): Fault[] {
  const sources = readSources(root);
  const imports = sources.flatMap(importsOf);
  // A forbidden import is reported once, and not again for each cycle that it closes.
  const allowed = imports.filter((link) => !importFault(link));
  return [
    ...unplacedFaults(sources),
    ...imports.flatMap((link) => importFault(link) ?? []),
    ...cycleFaults(allowed),
    ...tsdocFaults(sources),
  ]
    .filter(({ path }) => prefixes.length === 0 || prefixes.some((start) => path.startsWith(start)))
    .sort((a, b) => a.path.localeCompare(b.path) || a.line - b.line);
}
