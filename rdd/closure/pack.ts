import { encodeWithHandles, type Packed } from '../codec/batch.js';
import { toSerializationError } from '../codec/not-serializable.js';
import { analyze } from './analyze.js';
import { ClassSnapshots } from './class-snapshots.js';
import { useDriverClasses } from './driver-classes.js';
import { internalsOf, loadedScripts } from './inspector.js';
import { Packer } from './packer.js';

export type { Packed } from '../codec/batch.js';

/** Works like `pack`, but throws NotSerializable, to which the caller can add its own path. */
export function packApart(value: unknown): Packed {
  const snapshots = new ClassSnapshots(packApart);
  let packer = new Packer(snapshots);
  let tree = packer.flatten(value);
  // Classes are shared by all transformations of a task, which is right only for those whose state
  // does not change. The others travel with the value, as its functions do.
  const changing = snapshots.withChangingState(packer);
  if (changing.length > 0) {
    packer = new Packer(snapshots);
    tree = packer.withClasses(changing, value);
  }
  return { bytes: packer.finish(tree), handles: [...packer.handles] };
}

useDriverClasses(packApart);

/**
 * Serialises a value for `unpack`, with its functions and a snapshot of all that they capture.
 * Throws a SerializationError with the path and line of anything that cannot be serialised. `name`
 * starts that path when no captured variable does.
 */
export function pack(value: unknown, name = 'value'): Packed {
  try {
    return packApart(value);
  } catch (error) {
    throw toSerializationError(error, name);
  }
}

/** Encodes records for `decodeBatch`, and lists the handles inside them. */
export function packRecords(records: readonly unknown[]): Packed {
  return encodeWithHandles(records);
}

/**
 * Loads the parser and connects the inspector ahead of time, so that the first `pack` does not wait
 * for them.
 */
export function warmUp(): void {
  analyze('(record) => other(record)');
  internalsOf(warmUp);
  loadedScripts(true);
}
