// Loads the files of npm packages that the driver sent, each once per thread and on first use.
import { createRequire, isBuiltin } from 'node:module';
import { posix } from 'node:path';
import { compileFunction } from 'node:vm';
import { ownEntry } from '../codec/own-exports.js';
import { installedDefinitions } from './definitions.js';
import { ExportIndex, type PackagePath, valueAtPath } from './export-index.js';
import type { SentModule } from './protocol.js';

const PARAMETERS = ['exports', 'require', 'module', '__filename', '__dirname', '__importMeta'];
const loadBuiltin = createRequire(import.meta.url);
const sources = new Map<string, SentModule>();
const loaded = new Map<string, { exports: unknown }>();
const indexed = new Set<string>();
const index = new ExportIndex();

function sourceOf(file: string): SentModule {
  if (!sources.has(file)) {
    for (const definition of installedDefinitions()) {
      if (definition?.kind !== 'bundle') continue;
      for (const module of definition.modules) sources.set(module.file, module);
    }
  }
  const source = sources.get(file);
  if (!source) throw new Error(`${file} has not reached this thread.`);
  return source;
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
  const { code, isEsm, links } = sourceOf(file);
  const files = new Map(links);
  const require = (specifier: string): unknown => {
    const name = files.get(specifier);
    if (name || isBuiltin(specifier) || ownEntry(specifier))
      return loadModule(name ?? specifier, isEsm);
    const message =
      `Cannot find module '${specifier}' from ${file}. ` +
      "Workers get a package's JavaScript and JSON, without native addons or modules whose " +
      'name is computed.';
    throw Object.assign(new Error(message), { code: 'MODULE_NOT_FOUND' });
  };
  // A package that reads its own folder must fail on a local worker as it would on a host.
  const filename = posix.join(
    '/package-files-are-not-sent-to-workers',
    file.replace(/^.*node_modules/, ''),
  );
  const meta = { url: `file://${filename}`, filename, dirname: posix.dirname(filename) };
  const module = { exports: {}, require };
  loaded.set(file, module);
  try {
    // The block lets an ES module declare the names that CommonJS reserves.
    const body = isEsm ? `'use strict';{${code}\n}` : code;
    const run = compileFunction(body, PARAMETERS, { filename: file });
    run.call(module.exports, module.exports, require, module, filename, meta.dirname, meta);
  } catch (error) {
    loaded.delete(file);
    throw error;
  }
  return module.exports;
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
