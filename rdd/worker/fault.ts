import { inspect, types } from 'node:util';
import { encodeBatch } from '../codec/batch.js';
import { RddError } from '../errors.js';
import type { TaskFault } from '../scheduler/events.js';
import { UnreadableBlockError } from '../task/block.js';

/** Describes a thrown value in the form that is sent to the driver. */
export function faultOf(error: unknown): TaskFault {
  if (error instanceof UnreadableBlockError)
    return { kind: 'unreadable', block: error.block, message: error.message };
  let thrown: Uint8Array | undefined;
  try {
    thrown = encodeBatch([error]);
  } catch {
    // The error holds something that cannot be serialized, so only its message and stack are sent.
  }
  if (!types.isNativeError(error))
    return { kind: 'error', message: `it threw ${inspect(error)}`, thrown };
  const isPlain = error.name === 'Error' || error.name === 'RddError';
  const message = isPlain ? error.message : `${error.name}: ${error.message}`;
  const isRepeatable = error instanceof RddError && error.isRepeatable;
  return { kind: 'error', message, stack: error.stack, thrown, isRepeatable };
}
