import { encodeWithHandles, type Packed } from '../codec/batch.js';
import { toSerializationError } from '../codec/not-serializable.js';
import { analyze } from './analyze.js';
import { definingPacker } from './driver-classes.js';
import { internalsOf, loadedScripts } from './inspector.js';

export type { Packed } from '../codec/batch.js';

/**
 * Serialises a value for `unpack`, with its functions and a snapshot of all that they capture.
 * Throws a SerializationError with the path and line of anything that cannot be serialised. `name`
 * starts that path when no captured variable does.
 */
export function pack(value: unknown, name = 'value'): Packed {
  const packer = definingPacker();
  try {
    const bytes = packer.finish(packer.flatten(value));
    return { bytes, handles: [...packer.handles] };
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
