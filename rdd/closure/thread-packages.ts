// Loads the files of npm packages that the driver sent, each once per thread and on first use.

import { readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import { ownEntry } from '../codec/own-exports.js';
import { installedDefinitions } from './definitions.js';
import { driverLink } from './driver-link.js';
import { ExportIndex, type PackagePath, valueAtPath } from './export-index.js';
import type { SentModule } from './protocol.js';

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname', '__importMeta'];
const loadBuiltin = createRequire(import.meta.url);
const sources = new Map<string, SentModule>();
const loaded = new Map<string, { exports: unknown }>();
const indexed = new Set<string>();
const index = new ExportIndex();
/** The folder on this host of each package whose files are here, by its folder on the driver. */
const folders = new Map<string, string>();
let definitionsRead = 0;

function sentModule(file: string): SentModule | undefined {
  for (const definitions = installedDefinitions(); definitionsRead < definitions.length; ) {
    const definition = definitions[definitionsRead++];
    if (definition?.kind !== 'bundle') continue;
    for (const module of definition.modules) sources.set(module.file, module);
  }
  return sources.get(file);
}

/** Where a sent module is on this host. Its package's files are fetched if it may read them. */
function localPathOf({ file, readsFrom }: SentModule): string {
  if (!readsFrom) return driverLink.packagePath(file);
  if (!folders.has(readsFrom)) folders.set(readsFrom, driverLink.installPackage(readsFrom));
  return join(folders.get(readsFrom) as string, file.slice(readsFrom.length).replaceAll('\\', sep));
}

/** The inverse of `localPathOf`, so that a file is one module however it is reached. */
function driverPathOf(path: string): string {
  for (const [root, folder] of folders)
    if (path.startsWith(folder + sep)) return root + path.slice(folder.length);
  return path.slice(driverLink.packagePath('').length);
}

/** What `import * as` gives for a CommonJS module. */
function asNamespace(exports: unknown): object {
  const namespace = { ...(exports as object), default: exports };
  return Object.defineProperty(namespace, '__esModule', { value: true, enumerable: false });
}

/**
 * Loads a built-in module, an entry point of rdd-ts or a sent file, in the form that `require` or
 * `import` would return.
 */
export function loadModule(name: string, asImport: boolean): unknown {
  const own = ownEntry(name);
  if (own) return own;
  const exports = isBuiltin(name) ? loadBuiltin(name) : evaluate(name);
  return asImport && !sources.get(name)?.isEsm ? asNamespace(exports) : exports;
}

function evaluate(file: string): unknown {
  const known = loaded.get(file);
  if (known) return known.exports;
  const sent = sentModule(file);
  if (!sent) throw new Error(`${file} has not reached this thread.`);
  return run(sent, localPathOf(sent));
}

/** Loads what esbuild could not follow, such as an addon or a module whose name is computed. */
function requireFromDisk(specifier: string, native: NodeJS.Require): unknown {
  const path = native.resolve(specifier);
  const file = driverPathOf(path);
  if (loaded.has(file) || sentModule(file)) return evaluate(file);
  const code = /\.c?js$/.test(path) ? readFileSync(path, 'utf8') : undefined;
  if (code === undefined || /^(import|export)\b/m.test(code)) return native(path);
  // Node's own loader would make a second copy of each sent module that this file requires.
  return run({ file, code, isEsm: false, readsFrom: undefined, links: [] }, path);
}

function run({ file, code, isEsm, links }: SentModule, filename: string): unknown {
  const files = new Map(links);
  const native = createRequire(filename);
  const load = (specifier: string): unknown => {
    const name = files.get(specifier);
    if (name || isBuiltin(specifier) || ownEntry(specifier))
      return loadModule(name ?? specifier, isEsm);
    return requireFromDisk(specifier, native);
  };
  const require = Object.assign(load, { resolve: native.resolve, cache: native.cache });
  const meta = { url: pathToFileURL(filename).href, filename, dirname: dirname(filename) };
  const module = { exports: {}, require, id: filename, filename, paths: [] };
  loaded.set(file, module);
  try {
    // The block lets an ES module declare the names that CommonJS reserves.
    const body = isEsm ? `'use strict';{${code}\n}` : code;
    const compiled = compileFunction(body, PARAMETERS, { filename });
    compiled.call(module.exports, module.exports, require, module, filename, meta.dirname, meta);
  } catch (error) {
    loaded.delete(file);
    throw error;
  }
  return module.exports;
}

/** The exports of a file, if this thread has loaded it. */
export function loadedExports(file: string): unknown {
  return loaded.get(file)?.exports;
}

/** Resolves a package path on a task thread, and loads its module if necessary. */
export function threadExportAt([file, ...keys]: PackagePath): unknown {
  return valueAtPath(evaluate(file), keys);
}

/** Where a module that this thread has loaded exports `value`, if one does. */
export function threadPathOf(value: unknown): PackagePath | undefined {
  for (const [file, { exports }] of loaded) {
    if (!indexed.has(file)) index.add(file, exports);
    indexed.add(file);
  }
  return index.find(value);
}
