/** Identifies an export of rdd-ts by its module's key in the ModuleTable and its name. */
export type ExportRef = readonly [module: string, name: string];

/** The worker bundle's lazy table of this package's modules. */
export type ModuleTable = Record<string, () => Record<string, unknown>>;

const modules = new Map<string, Record<string, unknown>>();
const refs = new Map<unknown, ExportRef>();
let table: ModuleTable | undefined;

/**
 * Records a module's exports, so that they are sent by name. The build appends a call of this
 * function to every module.
 */
export function registerExports(module: string, exports: Record<string, unknown>): void {
  modules.set(module, exports);
  for (const name in exports) {
    const value = exports[name];
    if (typeof value === 'function' && !refs.has(value)) refs.set(value, [module, name]);
  }
}

/** Lets a task thread load this package's modules on demand. */
export function useModuleTable(lazyModules: ModuleTable): void {
  table = lazyModules;
}

/** Returns the module and name under which rdd-ts exports `value`, if it does. */
export function exportRefOf(value: unknown): ExportRef | undefined {
  return refs.get(value);
}

/** Returns an export of rdd-ts, or undefined if this thread cannot load its module. */
export function exportAt(module: string, name: string): unknown {
  return (modules.get(module) ?? table?.[module]?.())?.[name];
}

/** Maps each import specifier of rdd-ts to its key in the ModuleTable. */
export const OWN_ENTRIES = new Map([
  ['rdd-ts', 'rdd/index.js'],
  ['rdd-ts/table', 'table/index.js'],
  ['rdd-ts/mllib', 'mllib/index.js'],
]);

/** The exports of an entry, such as 'rdd-ts/table'. Undefined for any other specifier. */
export function ownEntry(specifier: string): Record<string, unknown> | undefined {
  const module = OWN_ENTRIES.get(specifier);
  return module ? (modules.get(module) ?? table?.[module]?.()) : undefined;
}

/** Finds a class by name among the exports of the rdd-ts modules that are loaded. */
export function exportNamed(name: string): (new () => unknown) | undefined {
  for (const [value, ref] of refs) {
    if (ref[1] === name && String(value).startsWith('class')) return value as new () => unknown;
  }
  return undefined;
}
