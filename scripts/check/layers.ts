import type { Fault, Import, Source } from './sources.js';

/**
 * The layers of rdd/, table/ and mllib/, top first. A folder may import those in the rows below it, and
 * those in its own row as long as that makes no cycle.
 */
const LAYERS: Record<string, string[][] | undefined> = {
  rdd: [
    ['index.ts', 'internal'],
    ['api'],
    ['driver', 'worker'],
    ['operators'],
    ['shuffle'],
    ['formats'],
    ['storage', 'monitor', 'cluster'],
    ['task'],
    ['wire'],
    ['scheduler'],
    ['closure'],
    ['codec'],
    ['lineage'],
    ['common'],
    ['errors.ts'],
  ],
  table: [
    ['index.ts', 'blocks.ts'],
    ['read-table.ts', 'with-time.ts'],
    ['table.ts'],
    ['table-actions.ts'],
    ['plan', 'formats', 'verb-options.ts', 'row-types.ts'],
    ['exec', 'inference'],
    ['expression'],
    ['column'],
    ['time', 'kernels'],
  ],
  mllib: [
    ['index.ts', 'internal'],
    ['registry.ts'],
    ['forecast'],
    ['tuning'],
    ['classification', 'regression', 'clustering', 'dencast', 'tree', 'feature', 'evaluation'],
    ['pipeline'],
    ['persistence'],
    ['neighbors', 'graph'],
    ['linalg'],
    ['kernels'],
    ['core'],
  ],
};

const ENGINE = ['rdd/index.ts', 'rdd/internal/common.ts'];
const ENGINE_FILES = ['rdd/internal/index.ts', 'rdd/internal/storage.ts'];
const TABLES = ['table/index.ts', 'table/blocks.ts'];
const KERNEL_LOADER = 'rdd/internal/kernel.ts';

/** What a folder may import from outside its own top folder. The first match counts. */
const OUTSIDE_IMPORTS: [prefix: string, allowed: string[]][] = [
  [
    'cli/',
    [
      ...ENGINE,
      ...ENGINE_FILES,
      ...TABLES,
      'rdd/internal/syntax.ts',
      'table/formats/scan/options.ts',
      'mllib/index.ts',
      'mllib/internal/index.ts',
    ],
  ],
  ['table/kernels/', [...ENGINE, KERNEL_LOADER]],
  [
    'table/',
    [...ENGINE, ...ENGINE_FILES, 'rdd/internal/compression.ts', 'rdd/internal/operators.ts'],
  ],
  ['mllib/kernels/', [...ENGINE, KERNEL_LOADER]],
  ['mllib/persistence/', [...ENGINE, ...ENGINE_FILES, ...TABLES]],
  ['mllib/forecast/', [...ENGINE, 'rdd/internal/storage.ts', ...TABLES]],
  ['mllib/', [...ENGINE, ...TABLES]],
];

const topOf = (path: string): string => path.split('/')[0];
const layerOf = (path: string): string => path.split('/', 2).join('/');

/** The row of a file in LAYERS: -1 if it is in none, and undefined for cli/, which has no order. */
function rowOf(path: string): number | undefined {
  const [top, name] = path.split('/');
  return LAYERS[top]?.findIndex((row) => row.includes(name));
}

function objectionTo({ path, target }: Import): string | undefined {
  if (topOf(path) !== topOf(target)) {
    const [folder, allowed] = OUTSIDE_IMPORTS.find(([prefix]) => path.startsWith(prefix)) ?? [];
    if (!allowed) return `${topOf(path)}/ may not import ${target}`;
    if (allowed.includes(target)) return undefined;
    return `${folder} may not import ${target}, only ${allowed.join(', ')}`;
  }
  const [from = -1, to = -1] = [rowOf(path), rowOf(target)];
  if (to < 0 || from <= to) return undefined;
  return `the import of ${target} goes up: ${layerOf(path)} is below ${layerOf(target)}`;
}

/** What is wrong with one import, if anything. */
export function importFault(link: Import): Fault | undefined {
  const message = objectionTo(link);
  return message ? { path: link.path, line: link.line, message } : undefined;
}

/** One fault for each folder or file, directly under a layer, that LAYERS does not list. */
export function unplacedFaults(sources: Source[]): Fault[] {
  const unplaced = sources.filter(({ path }) => rowOf(path) === -1);
  return [...new Map(unplaced.map(({ path }) => [layerOf(path), path]))].map(([layer, path]) => ({
    path,
    line: 1,
    message: `${layer} has no place in the layer order; add it to scripts/check/layers.ts`,
  }));
}
