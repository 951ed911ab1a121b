import { mapStack } from '../closure/stack.js';
import { decodeBatch } from '../codec/batch.js';
import { RddError, TaskError } from '../errors.js';
import type { JobFailure, TaskFault } from '../scheduler/events.js';
import { hostLostError } from './cluster-hosts.js';

/** Frames of the engine itself, which say nothing about the user's program. */
const ENGINE_FRAME = /worker[^/]*\.cjs|\(?node:|<anonymous>\)$|\(index \d+\)/;

function causeOf({ thrown, message, stack }: Extract<TaskFault, { kind: 'error' }>): unknown {
  let cause: unknown = new Error(message);
  try {
    if (thrown) [cause] = decodeBatch(thrown);
  } catch {
    // The thrown value's class exists only on the worker, so the plain Error stands in for it.
  }
  if (cause instanceof Error && stack) cause.stack = mapStack(stack);
  return cause;
}

function explain(fault: TaskFault, taskTimeout: number): string {
  switch (fault.kind) {
    case 'error': {
      const frames = mapStack(fault.stack ?? '').split('\n');
      const own = frames.filter((frame) => /^\s+at /.test(frame) && !ENGINE_FRAME.test(frame));
      return [fault.message, ...own.slice(0, 3)].join('\n');
    }
    case 'unreadable':
      return `a stored block could not be read: ${fault.message}. Check the hosts' disks and links, or raise retries.`;
    case 'workerLost':
      return (
        `its worker was lost: ${fault.message}. If that happens on every try, the task ` +
        'itself ends the worker, perhaps by using too much memory.'
      );
    case 'timeout':
      return `it did not end within ${taskTimeout / 1000} s. Look for an endless loop, use more partitions, or raise taskTimeout.`;
    case 'cancelled':
      return 'its worker stopped it.';
  }
}

/** Turns the scheduler's account of a failed job into the error that the action rejects with. */
export function toActionError(
  failure: JobFailure,
  hostOf: (worker: number) => string,
  taskTimeout: number,
): unknown {
  if (failure.kind === 'aborted') return failure.reason;
  if (failure.kind === 'hostLost') return hostLostError(failure.host, failure.timeout);
  if (failure.kind === 'checkpointLost') {
    const { name, operator } = failure.node;
    return new RddError(
      `Part of the local checkpoint of ${name ?? operator} is gone, through a lost worker ` +
        'or unpersist(), and it has no lineage to make it again. ' +
        'Use checkpoint(), which survives both.',
    );
  }
  const { worker, stageId, partition, node } = failure.attempt;
  const location = { host: hostOf(worker), stageId, partitionId: partition };
  const task = `The task for partition ${partition} of stage ${stageId} (${node.name ?? node.operator})`;
  if (failure.kind === 'changed') {
    return new TaskError(
      `${task} ran again on ${location.host} after a loss and gave different output, so going ` +
        'on would mix two versions. Make its functions deterministic (seed random numbers by ' +
        'partition), or checkpoint() before the shuffle.',
      location,
    );
  }
  const { fault, tries } = failure;
  const how = tries > 1 ? `failed ${tries} times, last on` : 'failed on';
  const cause = fault.kind === 'error' ? causeOf(fault) : undefined;
  return new TaskError(
    `${task} ${how} ${location.host}: ${explain(fault, taskTimeout)}`,
    location,
    cause,
  );
}
