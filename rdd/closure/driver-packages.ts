// Tells which npm package exports a value, among the modules that the driver has loaded.
import { readFileSync, realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { classOf, staticRef } from '../codec/classes.js';
import { sendModule } from './bundler.js';
import { ExportIndex, type PackagePath, valueAtPath } from './export-index.js';
import { internalsOf, loadedScripts, type ScriptLocation, scriptOf } from './inspector.js';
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

/**
 * Returns the folder of the npm package that contains a file. It returns undefined for rdd-ts and
 * for the program's own package, because loading that on a worker would run the program again.
 */
export function packageOf(file: string): string | undefined {
  programRoots ??= [fileURLToPath(import.meta.url), mainFile()].map(rootOf);
  const root = rootOf(file);
  return programRoots.includes(root) ? undefined : root;
}

/**
 * Loads an ES module synchronously through Node's internals, because tsx replaces the public
 * require() with one that returns a copy.
 */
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
      // A module with top-level await cannot be read synchronously, so its functions are sent as
      // source.
    }
  }
}

/** The folder of the npm package in which a function was written, if it was in one. */
export function packageAt(location: ScriptLocation | undefined): string | undefined {
  if (!location) return undefined;
  const { scriptId } = location;
  if (!rootsByScript.has(scriptId)) {
    rootsByScript.set(scriptId, packageOf(fileOfUrl(scriptOf(scriptId)?.url ?? '')));
  }
  return rootsByScript.get(scriptId);
}

/**
 * Returns the path at which the package that contains `location` exports `value`, if it does, and
 * sends that module to the workers.
 */
export function packagePathOf(
  value: object,
  location: ScriptLocation | undefined,
): PackagePath | undefined {
  const root = packageAt(location);
  if (!location || !root) return undefined;
  if (!indexedScripts.has(location.scriptId)) indexPackage(root);
  const path = index.find(value);
  if (path) sendModule(path[0]);
  return path;
}

/** Returns where an object's class or first method was written, or undefined for plain data. */
export function locationOfObject(
  value: object,
  locateMethod: (fn: object) => ScriptLocation | undefined,
): ScriptLocation | undefined {
  const prototype = Object.getPrototypeOf(value);
  if (prototype && prototype !== Object.prototype) {
    const type = classOf(prototype);
    return type && !staticRef(type) ? locationOf(type) : undefined;
  }
  for (const key of Object.keys(value)) {
    const found = Object.getOwnPropertyDescriptor(value, key);
    const method: unknown = found?.value ?? found?.get;
    if (typeof method === 'function') return locateMethod(method);
  }
  return undefined;
}

const locations = new WeakMap<object, ScriptLocation | undefined>();

/**
 * Returns where a function was written. The result is cached, because every instance of a class
 * asks for it.
 */
export function locationOf(fn: object): ScriptLocation | undefined {
  if (!locations.has(fn)) locations.set(fn, internalsOf(fn, false).location);
  return locations.get(fn);
}

/** Resolves a package path from a task thread to the driver's own value. */
export function driverExportAt([file, ...keys]: PackagePath): unknown {
  if (!modules.has(file)) {
    const imported = [...loadedScripts(true).values()].some(
      ({ url, isModule }) => isModule && fileOfUrl(url) === file,
    );
    modules.set(file, imported ? namespaceOf(file) : load(file));
  }
  return valueAtPath(modules.get(file), keys);
}
