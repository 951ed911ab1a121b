import { types } from 'node:util';

/** A file of an npm package, by its path on the driver, and the properties that lead to a value. */
export type PackagePath = [file: string, ...keys: string[]];

const MAX_KEYS = 3;
/** An object with more properties than this is taken for data, and is not searched. */
const MAX_MEMBERS = 5000;

/** Finds values among the exports of modules. The first module, and then the shortest path, wins. */
export class ExportIndex {
  readonly #paths = new Map<unknown, PackagePath>();

  /** Where a module that was added exports `value`, if one does. */
  find(value: unknown): PackagePath | undefined {
    return this.#paths.get(value);
  }

  /** Indexes the exports of one module, up to `MAX_KEYS` properties deep. */
  add(file: string, exports: unknown): void {
    const queue: [unknown, PackagePath][] = [[exports, [file]]];
    for (const [value, path] of queue) {
      if (Object(value) !== value || this.#paths.has(value)) continue;
      this.#paths.set(value, path);
      if (path.length > MAX_KEYS || !holdsCode(value as object)) continue;
      const keys = Object.getOwnPropertyNames(value);
      if (keys.length > MAX_MEMBERS) continue;
      for (const key of keys) queue.push([memberOf(value as object, key), [...path, key]]);
    }
  }
}

function holdsCode(value: object): boolean {
  return !types.isProxy(value) && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** Reads a property. It runs no getters except those that compilers generate for re-exports. */
function memberOf(owner: object, key: string): unknown {
  try {
    const { value, enumerable } = Object.getOwnPropertyDescriptor(owner, key) ?? {};
    return enumerable && Object.hasOwn(owner, '__esModule') ? Reflect.get(owner, key) : value;
  } catch {
    // An export that is not initialised yet cannot have been captured either.
    return undefined;
  }
}

/** Returns the value at a path of property names, or undefined if the path breaks off. */
export function valueAtPath(exports: unknown, keys: string[]): unknown {
  return keys.reduce((value, key) => (value as Record<string, unknown>)?.[key], exports);
}
