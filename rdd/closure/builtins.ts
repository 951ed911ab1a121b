// Node's globals and built-in modules exist in every process, so they are sent by name and never
// copied.
import { createRequire, isBuiltin } from 'node:module';
import { isSandboxed, nodeGlobal } from './realm.js';

/** A built-in module's name, or '' for the global object, and the properties that lead on from it. */
export type BuiltinPath = [root: string, ...keys: string[]];

const load = createRequire(import.meta.url);
/** Node's own enumerable globals. The other enumerable ones are the program's. */
const NODE_GLOBALS = new Set([
  'global',
  'setImmediate',
  'setInterval',
  'setTimeout',
  'clearImmediate',
  'clearInterval',
  'clearTimeout',
  'queueMicrotask',
  'structuredClone',
  'atob',
  'btoa',
  'performance',
  'fetch',
  'crypto',
  'navigator',
  'localStorage',
  'sessionStorage',
]);
/** Globals behind a getter that are cheap to load. */
const LAZY_GLOBALS = [
  'process',
  'Buffer',
  'performance',
  'atob',
  'btoa',
  'TextEncoder',
  'TextDecoder',
  'structuredClone',
];

const paths = new Map<unknown, BuiltinPath>();
let modulesIndexed = 0;

/** Whether the program itself put this name on the global object. */
export function isProgramGlobal(name: string): boolean {
  const isListed = (owner: object): boolean =>
    Object.prototype.propertyIsEnumerable.call(owner, name);
  // Jest copies some of Node's hidden globals as enumerable ones.
  if (isSandboxed && name in nodeGlobal && !isListed(nodeGlobal)) return false;
  return isListed(globalThis) && !NODE_GLOBALS.has(name);
}

function index(value: unknown, path: BuiltinPath, depth: number): void {
  // A small number or a boolean tells nothing about the driver, and `argv` is the program's input.
  const isFact = path[0] !== '' && (typeof value === 'string' || /pid$/.test(`${path}`));
  if (!(Object(value) === value || isFact) || value === process.argv) return;
  if (paths.has(value) && path.length > 1) return;
  if (!paths.has(value)) paths.set(value, path);
  if (depth === 0 || Object(value) !== value) return;
  for (const key of Object.getOwnPropertyNames(value)) {
    const member: unknown = Object.getOwnPropertyDescriptor(value, key)?.value;
    if (key.startsWith('_')) continue;
    index(member, [...path, key], key === 'prototype' ? 1 : depth - 1);
  }
}

function refresh(): void {
  if (paths.size === 0) {
    paths.set(globalThis, ['']);
    index(process, ['process'], 1);
    for (const name of Object.getOwnPropertyNames(globalThis)) {
      if (isProgramGlobal(name)) continue;
      const found = Object.getOwnPropertyDescriptor(globalThis, name);
      index(
        LAZY_GLOBALS.includes(name) ? Reflect.get(globalThis, name) : found?.value,
        ['', name],
        1,
      );
    }
  }
  const loaded = Reflect.get(nodeGlobal.process, 'moduleLoadList') as string[];
  while (modulesIndexed < loaded.length) {
    // Reading `fs.promises` loads only internal/fs/promises, so that name counts as fs/promises.
    const name = loaded[modulesIndexed++].replace(
      /^NativeModule (internal\/(?=\w+\/promises$))?/,
      '',
    );
    if (isBuiltin(`node:${name}`) && !name.startsWith('_')) index(load(`node:${name}`), [name], 1);
  }
}

/**
 * Returns a function that gives the path of a value among the globals and the built-in modules
 * loaded so far.
 */
export function builtinFinder(): (value: unknown) => BuiltinPath | undefined {
  refresh();
  return (value) => {
    const path: BuiltinPath | undefined =
      value === process.env ? ['process', 'env'] : paths.get(value);
    if (path || typeof value !== 'function') return path;
    const { name } = value;
    const isGlobal = typeof name === 'string' && name in globalThis && !isProgramGlobal(name);
    return isGlobal && Reflect.get(globalThis, name) === value ? ['', name] : undefined;
  };
}

/** Returns this process's value at a built-in path. */
export function builtinAt([root, ...keys]: BuiltinPath): unknown {
  return keys.reduce((value, key) => value[key], root ? load(`node:${root}`) : globalThis);
}
