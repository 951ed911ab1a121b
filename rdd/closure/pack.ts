import { encodeWithHandles, type Packed } from '../codec/batch.js';
import { explained } from '../codec/refusal.js';
import { analyze } from './analyze.js';
import { definingPacker } from './driver-classes.js';
import { internalsOf, loadedScripts } from './inspector.js';

export type { Packed } from '../codec/batch.js';

/**
 * Snapshots a value with its functions and all that they capture, for `unpack`. Throws a
 * SerializationError with the path and line of what cannot travel. `name` starts that path where no
 * variable does.
 */
export function pack(value: unknown, name = 'value'): Packed {
  const packer = definingPacker();
  try {
    const bytes = packer.finish(packer.flatten(value));
    return { bytes, handles: [...packer.handles] };
  } catch (error) {
    throw explained(error, name);
  }
}

/** Records for `decodeBatch`, with the handles inside them. */
export function packRecords(records: readonly unknown[]): Packed {
  return encodeWithHandles(records);
}

/** Loads what the first `pack` of a user's function would have to wait for. */
export function warmUp(): void {
  analyze('(record) => other(record)');
  internalsOf(warmUp);
  loadedScripts(true);
}
