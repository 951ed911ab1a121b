// The scripts of the user's program, and what their top-level names lead to.
import { existsSync, realpathSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, isAbsolute, join, resolve, sep } from 'node:path';
import { OWN_ENTRIES } from '../../codec/own-exports.js';
import { resolveModule } from '../bundler.js';
import { packageOf } from '../driver-packages.js';
import { loadedScripts, sourceOfScript, withDebugger } from '../inspector.js';
import { fileOfUrl, isOwnScript } from '../shipped.js';
import { parseScript } from '../syntax.js';
import { fileWithStem, readScript, requiredFiles } from './collected-scripts.js';
import type { ImportForm, Reference } from './references.js';
import { type Declaration, ProgramScript } from './script.js';

/** What a name leads to. `keys` are the members that are read from there on. */
export type Target = { keys: string[] } & (
  | { kind: 'package'; file: string; form: ImportForm }
  | { kind: 'builtin'; specifier: string }
  | { kind: 'global'; name: string }
  | { kind: 'script'; script: ProgramScript }
  | { kind: 'declaration'; declaration: Declaration }
);

interface Source {
  file: string;
  text: string;
  /** It is null if the text cannot be parsed. */
  script?: ProgramScript | null;
}

const sources = new Map<string, Source>();
const skipped = new Set<string>();
const modules = new WeakMap<ProgramScript, Map<string, string | ProgramScript | undefined>>();

/** Reads the scripts that the program has loaded since the last call, and returns their total. */
export function findScripts(): number {
  const isProgram = (file: string): boolean =>
    isAbsolute(file) && !packageOf(file) && !isOwnScript(file);
  withDebugger(() => {
    for (const [id, { url }] of loadedScripts()) {
      if (sources.has(id) || skipped.has(id) || url === '') continue;
      const file = fileOfUrl(url);
      const text = isProgram(file) ? textOfScript(id) : undefined;
      if (text === undefined) skipped.add(id);
      else sources.set(id, { file, text });
    }
  });
  const known = new Set([...sources.values()].map(({ file }) => file));
  for (const file of requiredFiles())
    if (!known.has(file) && isProgram(file)) addFromDisk(file, 'cjs');
  return sources.size;
}

function textOfScript(id: string): string | undefined {
  try {
    return sourceOfScript(id);
  } catch {
    // V8 has freed the script since it was listed.
    return undefined;
  }
}

/** The file's path serves as the id of such a script. */
function addFromDisk(file: string, format: 'cjs' | 'esm'): void {
  sources.set(file, { file, text: readScript(file, file, format) });
}

/** Parses a script of the program on first use. */
export function programScript(id: string): ProgramScript | undefined {
  if (!sources.has(id) && !skipped.has(id)) findScripts();
  const source = sources.get(id);
  if (source && source.script === undefined) {
    const program = parseScript(source.text);
    source.script = program ? new ProgramScript(id, source.file, source.text, program) : null;
  }
  return source?.script ?? undefined;
}

/** The program's scripts whose text has one of these words. The others are not even parsed. */
export function scriptsMentioning(words: string[]): ProgramScript[] {
  return [...sources]
    .filter(([, { text }]) => words.some((word) => text.includes(word)))
    .flatMap(([id]) => programScript(id) ?? []);
}

/** A path without its extension or `/index`, which an import may leave out or spell otherwise. */
export const stemOf = (path: string): string => path.replace(/([\\/]index)?(\.[cm]?[jt]sx?)?$/, '');

/** Vitest rewrites a specifier to a path from the project's root, or from the disk's. */
function fileOfVitePath(specifier: string, folder: string): string | undefined {
  const path = specifier.replace(/^\/@fs|\?.*$/g, '');
  for (let root = folder; ; root = dirname(root)) {
    if (existsSync(join(root, path))) return realpathSync(join(root, path));
    if (root === dirname(root)) return undefined;
  }
}

function findModule(
  specifier: string,
  form: ImportForm,
  from: ProgramScript,
): string | ProgramScript | undefined {
  const folder = dirname(from.file);
  let file: string | undefined;
  if (/^(\.|file:)/.test(specifier)) file = resolve(folder, fileOfUrl(specifier));
  else if (specifier.startsWith('/')) file = fileOfVitePath(specifier, folder);
  else {
    const isRequired = form === 'require' || /\brequire\(/.test(from.text.slice(0, 100_000));
    const isModule = loadedScripts().get(from.id)?.isModule && form === 'import';
    file = resolveModule(isRequired && !isModule ? 'require' : 'import', specifier, folder);
  }
  if (file && packageOf(file)) return file;
  // An alias from tsconfig.json, such as `@/lib/schema`, is matched by its end.
  const end = stemOf(file ?? sep + specifier.replace(/^[^/]*\//, '').replaceAll('/', sep));
  const matches = [...sources].filter(([, source]) => stemOf(source.file).endsWith(end));
  // A test runner keeps its own list of modules, so a freed script is found only by its import.
  const onDisk = file && matches.length === 0 && !isOwnScript(file) && fileWithStem(end);
  if (onDisk) {
    addFromDisk(onDisk, /\brequire\(/.test(from.text) ? 'cjs' : 'esm');
    return programScript(onDisk);
  }
  const isUnique = new Set(matches.map(([, source]) => source.file)).size === 1;
  return isUnique ? programScript(matches[matches.length - 1][0]) : undefined;
}

function exportOf(script: ProgramScript, keys: string[], seen: Set<unknown>): Target | undefined {
  if (keys.length === 0) return { kind: 'script', script, keys };
  const exported = script.exports.get(keys[0]);
  if (exported)
    return follow(script, { ...exported, keys: [...exported.keys, ...keys.slice(1)] }, seen);
  if (seen.has(script) || !/export\s*\*|exportStar|reExport|exportAll/.test(script.text))
    return undefined;
  seen.add(script);
  const found = script.imports
    .map(({ reference }) => follow(script, { ...reference, keys }, seen))
    .filter((target) => target?.kind === 'declaration');
  return found.length === 1 ? found[0] : undefined;
}

function follow(
  script: ProgramScript,
  reference: Reference,
  seen: Set<unknown>,
): Target | undefined {
  if ('specifier' in reference) {
    const { specifier, form, keys } = reference;
    if (isBuiltin(specifier) || OWN_ENTRIES.has(specifier))
      return { kind: 'builtin', specifier, keys };
    const known = modules.get(script) ?? new Map();
    if (!known.has(form + specifier))
      known.set(form + specifier, findModule(specifier, form, script));
    modules.set(script, known);
    const module = known.get(form + specifier);
    if (typeof module === 'string') return { kind: 'package', file: module, form, keys };
    return module && exportOf(module, keys, seen);
  }
  const isExport = reference.name === 'exports' && reference.keys.length > 0;
  const name = isExport ? `exports.${reference.keys[0]}` : reference.name;
  const keys = reference.keys.slice(isExport ? 1 : 0);
  const declaration = script.declarations.get(name);
  if (!declaration) return { kind: 'global', name, keys };
  const { reference: other, writes } = declaration;
  if (!other || writes > 1 || seen.has(declaration))
    return { kind: 'declaration', declaration, keys };
  const target = follow(
    script,
    { ...other, keys: [...other.keys, ...keys] },
    new Set(seen).add(declaration),
  );
  // A member of the program's own object may have been replaced since it was read.
  const isCopy = 'name' in other && other.keys.length > 0 && !other.name.startsWith('exports');
  const isOwn =
    target?.kind === 'global' ||
    (target?.kind === 'declaration' && target.keys.length > keys.length);
  return isCopy && isOwn ? { kind: 'declaration', declaration, keys } : target;
}

/** Follows a reference, and the members after it, through aliases, imports and exports. */
export function targetOf(
  script: ProgramScript,
  reference: Reference,
  keys: string[] = [],
): Target | undefined {
  return follow(script, { ...reference, keys: [...reference.keys, ...keys] }, new Set());
}
