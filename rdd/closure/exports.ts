/** Where a function of this package is found: its module's key in the worker's table, and its name. */
export type ExportPlace = readonly [module: string, name: string];

/** The worker bundle's lazy table of this package's modules. */
export type ModuleTable = Record<string, () => Record<string, unknown>>;

const modules = new Map<string, Record<string, unknown>>();
const places = new Map<unknown, ExportPlace>();
let table: ModuleTable | undefined;

/** The build appends a call of this to each module, so that its exports travel by reference. */
export function registerExports(module: string, exports: Record<string, unknown>): void {
  modules.set(module, exports);
  for (const name in exports) {
    const value = exports[name];
    if (typeof value === 'function' && !places.has(value)) places.set(value, [module, name]);
  }
}

/** Lets a task thread load this package's modules on demand. */
export function useModuleTable(lazyModules: ModuleTable): void {
  table = lazyModules;
}

/** Where this package exports `value`, if it does. */
export function placeOfExport(value: unknown): ExportPlace | undefined {
  return places.get(value);
}

/** The export at a place, or undefined if this thread cannot load it. */
export function exportAt(module: string, name: string): unknown {
  return (modules.get(module) ?? table?.[module]?.())?.[name];
}

/** The key in the table of each entry of this package. */
export const OWN_ENTRIES = new Map([
  ['rdd-ts', 'rdd/index.js'],
  ['rdd-ts/mllib', 'mllib/index.js'],
]);

/** The exports of 'rdd-ts' or 'rdd-ts/mllib'. Undefined for any other specifier. */
export function ownEntry(specifier: string): Record<string, unknown> | undefined {
  const module = OWN_ENTRIES.get(specifier);
  return module ? (modules.get(module) ?? table?.[module]?.()) : undefined;
}

/** The class of that name among this package's exports, as far as they are loaded. */
export function exportNamed(name: string): (new () => unknown) | undefined {
  for (const [value, place] of places) {
    if (place[1] === name && String(value).startsWith('class')) return value as new () => unknown;
  }
  return undefined;
}
