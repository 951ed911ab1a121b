import { inspect, types } from 'node:util';
import { encodeBatch } from '../codec/batch.js';
import { RddError } from '../errors.js';
import type { RecordReport, TaskFault } from '../scheduler/events.js';
import { UnreadableBlockError } from '../task/block.js';
import { previewRecord } from '../task/preview-value.js';
import type { Task } from '../task/task.js';

function reportOf(call: NonNullable<Task['failedCall']>): RecordReport {
  const { node, operator, record, into, source, index } = call;
  let text = `the record ${previewRecord(record)}`;
  if (into) text += ` and the state ${previewRecord(into.state)}`;
  if (source?.locate && index !== undefined) text += `, from ${source.locate(index)}`;
  return { node, operator, text };
}

/** Describes a thrown value in the form that is sent to the driver. */
export function faultOf(error: unknown, call?: Task['failedCall']): TaskFault {
  if (error instanceof UnreadableBlockError)
    return { kind: 'unreadable', block: error.block, message: error.message };
  let thrown: Uint8Array | undefined;
  try {
    thrown = encodeBatch([error]);
  } catch {
    // The error holds something that cannot be serialized, so only its message and stack are sent.
  }
  const record = call && Object.is(call.error, error) ? reportOf(call) : undefined;
  if (!types.isNativeError(error))
    return { kind: 'error', message: `it threw ${inspect(error)}`, thrown, record };
  const isPlain = error.name === 'Error' || error.name === 'RddError';
  const message = isPlain ? error.message : `${error.name}: ${error.message}`;
  const isRepeatable = error instanceof RddError && error.isRepeatable;
  return { kind: 'error', message, stack: error.stack, thrown, isRepeatable, record };
}
