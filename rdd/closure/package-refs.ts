import { isBuiltin } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { CREATE_IN_TASK } from '../codec/classes.js';
import { Refusal } from '../codec/refusal.js';
import { Tag, type Tree } from '../codec/tree.js';
import type { Load } from './analyze.js';
import { resolveModule, sendModule } from './bundler.js';
import { packageAt, packageOf, packagePathOf } from './driver-packages.js';
import { OWN_ENTRIES } from './exports.js';
import { type Location, scriptOf } from './inspector.js';
import { fileOfUrl, type Shipped } from './shipped.js';
import { Code } from './wire.js';

/** A reference to what an npm package exports, and `byValue()` for anything else. */
export function fromPackage(
  value: object,
  location: Location | undefined,
  byValue: () => Tree,
): Tree {
  const root = packageAt(location);
  if (!root) return byValue();
  const path = packagePathOf(value, location);
  if (path) return [Tag.code, Code.package, path];
  try {
    return byValue();
  } catch (error) {
    // A path through a package's insides tells its user nothing. A plain object may be the user's.
    if (!(error instanceof Refusal) || Object.getPrototypeOf(value) === Object.prototype)
      throw error;
    throw new Refusal(
      `was made by the package ${basename(root)}, and holds state that cannot be copied`,
      CREATE_IN_TASK,
    );
  }
}

/** The name by which a task thread loads a module. Sends it, if it is part of an npm package. */
export function moduleOf({ kind, specifier }: Load, { location }: Shipped): string {
  if (isBuiltin(specifier) || OWN_ENTRIES.has(specifier)) return specifier;
  const folder = resolve(dirname(fileOfUrl((location && scriptOf(location.scriptId)?.url) ?? '')));
  const file = resolveModule(kind === 'import' ? kind : 'require', specifier, folder);
  if (!file) throw new Refusal('is not installed', 'Check its name, or install it on the driver.');
  if (!packageOf(file)) {
    throw new Refusal('is a file of the program', 'Import it at the top of the file.');
  }
  sendModule(file);
  return file;
}
