import { isBuiltin } from 'node:module';
import { basename, dirname, resolve } from 'node:path';
import { CREATE_IN_TASK } from '../codec/classes.js';
import { NotSerializable } from '../codec/not-serializable.js';
import { OWN_ENTRIES } from '../codec/own-exports.js';
import { Tag, type ValueTree } from '../codec/tree.js';
import type { ModuleLoad } from './analyze.js';
import { resolveModule, sendModule } from './bundler.js';
import { packageAt, packageOf, packagePathOf } from './driver-packages.js';
import { type ScriptLocation, scriptOf } from './inspector.js';
import { CodeTag } from './protocol.js';
import { fileOfUrl } from './shipped.js';

/**
 * Encodes a value as a reference if an npm package exports it, and with `byValue()` otherwise. The
 * package is added to `handles`.
 */
export function fromPackage(
  value: object,
  location: ScriptLocation | undefined,
  handles: Set<object>,
  byValue: () => ValueTree,
): ValueTree {
  const root = packageAt(location);
  if (!root) return byValue();
  const path = packagePathOf(value, location, handles);
  if (path) return [Tag.code, CodeTag.package, path];
  try {
    return byValue();
  } catch (error) {
    // A path through a package's internals would not help the user, so the error names the package
    // instead. A plain object keeps its path, because it may be the user's own.
    if (!(error instanceof NotSerializable) || Object.getPrototypeOf(value) === Object.prototype)
      throw error;
    throw new NotSerializable(
      `was made by the package ${basename(root)}, and holds state that cannot be copied`,
      CREATE_IN_TASK,
    );
  }
}

/**
 * Returns the name by which a task thread loads a module, and sends the module if it belongs to an
 * npm package.
 */
export function moduleOf(
  { kind, specifier }: ModuleLoad,
  location: Pick<ScriptLocation, 'scriptId'> | undefined,
  handles: Set<object>,
): string {
  if (isBuiltin(specifier) || OWN_ENTRIES.has(specifier)) return specifier;
  const folder = resolve(dirname(fileOfUrl((location && scriptOf(location.scriptId)?.url) ?? '')));
  const file = resolveModule(kind === 'import' ? kind : 'require', specifier, folder);
  if (!file)
    throw new NotSerializable('is not installed', 'Check its name, or install it on the driver.');
  if (!packageOf(file)) {
    throw new NotSerializable('is a file of the program', 'Import it at the top of the file.');
  }
  handles.add(sendModule(file));
  return file;
}
