// Tells which npm package exports a value, among the modules that the driver has loaded.
import { readFileSync, realpathSync } from 'node:fs';
import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { classOf, staticRef } from '../codec/classes.js';
import { sendModule } from './bundler.js';
import { ExportIndex, type PackagePath, valueAtPath } from './export-index.js';
import { internalsOf, loadedScripts, type ScriptLocation, scriptOf } from './inspector.js';
import { NpmPackage, packageRootOf } from './npm-package.js';
import type { ImportForm } from './program/references.js';
import { isSandboxed } from './realm.js';
import { exportsInScope } from './scope-exports.js';
import { fileOfUrl } from './shipped.js';
import { isNative, sourceOf } from './syntax.js';

const load = createRequire(import.meta.url);
const index = new ExportIndex();
const modules = new Map<string, unknown>();
const isRead = new Set<string>();
const indexedScripts = new Set<string>();
const rootsByScript = new Map<string, string | undefined>();
let programRoots: (string | undefined)[] | undefined;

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
  programRoots ??= [fileURLToPath(import.meta.url), mainFile()].map(packageRootOf);
  const root = packageRootOf(file);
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

function addModule(file: string, exports: unknown): void {
  index.add(file, exports);
  if (exports) modules.set(file, exports);
}

/** An entry point is loaded, and so indexed, before the files that it may have to set up. */
function indexPackage(root: string): void {
  for (const [id, { url, isModule }] of loadedScripts()) {
    if (indexedScripts.has(id) || packageRootOf(fileOfUrl(url)) !== root) continue;
    indexedScripts.add(id);
    try {
      // Node would load a second copy of a module that Jest has loaded.
      if (isModule && !isSandboxed) addModule(fileOfUrl(url), namespaceOf(fileOfUrl(url)));
    } catch {
      // A module with top-level await cannot be read synchronously.
    }
  }
  // V8 frees a CommonJS script that has no live function, but Node's cache still lists it.
  for (const file of Object.keys(load.cache))
    if (packageRootOf(file) === root) addModule(file, load.cache[file]?.exports);
}

/** The folder of the package that wrote what a CommonJS file exports: moment, for moment-timezone. */
export function authorOf(file: string): string | undefined {
  const exported = load.cache[file]?.exports;
  return typeof exported === 'function' ? packageAt(locationOf(exported)) : undefined;
}

/** The exports of each file of a package that the driver has loaded. */
export function modulesOf({ root }: NpmPackage): [file: string, exports: object][] {
  if (!isRead.has(root)) indexPackage(root);
  isRead.add(root);
  return [...modules].flatMap(([file, exports]) =>
    packageRootOf(file) === root && Object(exports) === exports ? [[file, exports as object]] : [],
  );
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
 * sends that module to the workers. The package is then added to `handles`.
 */
export function packagePathOf(
  value: object,
  location: ScriptLocation | undefined,
  handles: Set<object>,
): PackagePath | undefined {
  const root = packageAt(location);
  if (!location || !root) return undefined;
  if (!indexedScripts.has(location.scriptId)) indexPackage(root);
  if (isSandboxed && typeof value === 'function') indexScopeOf(value, location);
  const path = index.find(value);
  if (path) handles.add(sendModule(path[0]));
  return path;
}

/** Under Jest, the exports of an ES module can be read only through one of its functions. */
function indexScopeOf(fn: object, { scriptId }: ScriptLocation): void {
  const { url, isModule } = scriptOf(scriptId) ?? { url: '' };
  const file = fileOfUrl(url);
  if (!isModule || modules.has(file)) return;
  modules.set(file, exportsInScope(fn, scriptId));
  index.add(file, modules.get(file));
}

/** Finds the class that a library codec names, such as `luxon:DateTime`, and sends its module. */
export function libraryClassPath(name: string): PackagePath | undefined {
  const [library, exported] = name.split(':');
  if (!exported) return undefined;
  for (const { url } of loadedScripts(true).values()) {
    const file = fileOfUrl(url);
    const root = packageOf(file);
    if (!root || NpmPackage.at(root).name !== library || !isReadable(file)) continue;
    if (typeof driverExportAt([file, exported]) !== 'function') continue;
    sendModule(file);
    return [file, exported];
  }
  return undefined;
}

const STANDARD_OBJECTS = [
  Object,
  Reflect,
  Symbol,
  Array,
  String,
  Promise,
  Map,
  Set,
  Math,
  JSON,
  BigInt,
  Date,
];
const checkedMembers = new WeakSet<object>();
const patching = new Set<NpmPackage>();
/** A look would slow a loop of tiny jobs, so after the first few they are this many ms apart. */
const [FREE_LOOKS, LOOK_GAP] = [200, 10];
const looks = { count: 0, notBefore: 0 };

/** The packages that have added functions to the standard objects, as reflect-metadata does. */
export function packagesPatchingGlobals(): ReadonlySet<NpmPackage> {
  if (performance.now() < looks.notBefore) return patching;
  if (++looks.count > FREE_LOOKS) looks.notBefore = performance.now() + LOOK_GAP;
  for (const standard of STANDARD_OBJECTS) {
    for (const owner of [standard, Reflect.get(standard, 'prototype') ?? {}]) {
      // Additions come last, so one member of each object tells whether there are any.
      const last = Object.getOwnPropertyNames(owner).at(-1) ?? '';
      const member: unknown = Object.getOwnPropertyDescriptor(owner, last)?.value;
      if (typeof member !== 'function' || checkedMembers.has(member)) continue;
      checkedMembers.add(member);
      const root = isNative(sourceOf(member)) ? undefined : packageAt(locationOf(member));
      if (root) patching.add(NpmPackage.at(root));
    }
  }
  return patching;
}

const isImported = (file: string): boolean =>
  [...loadedScripts().values()].some(({ url, isModule }) => isModule && fileOfUrl(url) === file);

/** Whether `driverExportAt` gives the values that the program sees for this file. */
export function isReadable(file: string): boolean {
  return !isSandboxed || modules.has(file) || !isImported(file);
}

/** Converts the members that a program reads from an imported file to a path from its exports. */
export function pathOfImport(file: string, form: ImportForm, keys: string[]): PackagePath {
  if (keys[0] !== 'default' || form === 'require' || isImported(file)) return [file, ...keys];
  const isCompiled = form === 'interop' && driverExportAt([file, '__esModule']);
  return [file, ...keys.slice(isCompiled ? 0 : 1)];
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
    loadedScripts(true);
    modules.set(file, isImported(file) ? namespaceOf(file) : load(file));
  }
  return valueAtPath(modules.get(file), keys);
}
