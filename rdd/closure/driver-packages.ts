// Tells which npm package exports a value, among the modules that the driver has loaded.
import { readFileSync, realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { classOf, fixedRef } from '../codec/classes.js';
import { sendModule } from './bundler.js';
import { ExportIndex, follow, type PackagePath } from './export-index.js';
import { internalsOf, type Location, loadedScripts, scriptOf } from './inspector.js';
import { fileOfUrl } from './shipped.js';

const PACKAGE_ROOT = /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+[\\/]/;
const load = createRequire(import.meta.url);
const index = new ExportIndex();
const modules = new Map<string, unknown>();
const indexedScripts = new Set<string>();
const rootsByScript = new Map<string, string | undefined>();
let programRoots: (string | undefined)[] | undefined;

const rootOf = (file: string): string | undefined => PACKAGE_ROOT.exec(file)?.[0];

function mainFile(): string {
  try {
    return realpathSync(process.argv[1]);
  } catch {
    return '';
  }
}

/** The folder of a file's package. Not rdd-ts, nor the program's: loading that would run it again. */
export function packageOf(file: string): string | undefined {
  programRoots ??= [fileURLToPath(import.meta.url), mainFile()].map(rootOf);
  const root = rootOf(file);
  return programRoots.includes(root) ? undefined : root;
}

/** Node's own require() of an ES module. tsx replaces the public one with one that makes a copy. */
function namespaceOf(file: string): unknown {
  const module = new Module(file) as Module & { _compile(...args: string[]): void };
  module._compile(readFileSync(file, 'utf8'), file, 'module');
  return module.exports;
}

function indexPackage(root: string): void {
  for (const [id, { url, isModule }] of loadedScripts()) {
    if (indexedScripts.has(id) || !url.includes('node_modules')) continue;
    const file = fileOfUrl(url);
    if (rootOf(file) !== root) continue;
    indexedScripts.add(id);
    try {
      const exports = isModule ? namespaceOf(file) : load.cache[file]?.exports;
      index.add(file, exports);
      if (exports) modules.set(file, exports);
    } catch {
      // A module with top-level await cannot be read synchronously. Its functions go by value.
    }
  }
}

/** The folder of the npm package in which a function was written, if it was in one. */
export function packageAt(location: Location | undefined): string | undefined {
  if (!location) return undefined;
  const { scriptId } = location;
  if (!rootsByScript.has(scriptId)) {
    rootsByScript.set(scriptId, packageOf(fileOfUrl(scriptOf(scriptId)?.url ?? '')));
  }
  return rootsByScript.get(scriptId);
}

/** Where the package at `location` exports a value, if it does. Sends that module to the workers. */
export function packagePathOf(
  value: object,
  location: Location | undefined,
): PackagePath | undefined {
  const root = packageAt(location);
  if (!location || !root) return undefined;
  if (!indexedScripts.has(location.scriptId)) indexPackage(root);
  const path = index.find(value);
  if (path) sendModule(path[0]);
  return path;
}

/** Where an object's class or first method was written. Mere data has no location. */
export function locationOfObject(
  value: object,
  locateMethod: (fn: object) => Location | undefined,
): Location | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype && prototype !== Object.prototype) {
    const type = classOf(prototype);
    return type && !fixedRef(type) ? locationOf(type) : undefined;
  }
  for (const key of Object.keys(value)) {
    const found = Object.getOwnPropertyDescriptor(value, key);
    const method: unknown = found?.value ?? found?.get;
    if (typeof method === 'function') return locateMethod(method);
  }
  return undefined;
}

const locations = new WeakMap<object, Location | undefined>();

/** Where a function was written. Cached, as each instance of a class asks again. */
export function locationOf(fn: object): Location | undefined {
  if (!locations.has(fn)) locations.set(fn, internalsOf(fn, false).location);
  return locations.get(fn);
}

/** The driver's own value at a path that a task thread gave. */
export function driverExportAt([file, ...keys]: PackagePath): unknown {
  if (!modules.has(file)) {
    const imported = [...loadedScripts(true).values()].some(
      ({ url, isModule }) => isModule && fileOfUrl(url) === file,
    );
    modules.set(file, imported ? namespaceOf(file) : load(file));
  }
  return follow(modules.get(file), keys);
}
