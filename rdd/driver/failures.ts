import { describeCallSite } from '../closure/call-site.js';
import { mapStack } from '../closure/stack.js';
import { decodeBatch } from '../codec/batch.js';
import { RddError, TaskError } from '../errors.js';
import { ancestry, type RddNode } from '../lineage/rdd-node.js';
import type { JobFailure, RecordReport, TaskFault } from '../scheduler/events.js';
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

/**
 * Labels a node by its name and by the user's call that made it, as in ' (distinct at job.ts:4)'.
 * Its operator is of no use here, since that may be an inner one.
 */
function labelOf({ name, callSite, operator }: RddNode): string {
  const parts = [name, callSite?.at && describeCallSite(callSite, operator)].filter(Boolean);
  return parts.length > 0 ? ` (${parts.join(', ')})` : '';
}

/**
 * The line that shows the record. There is none for an RDD that an estimator or a table made for
 * itself, whose records would mean nothing to the user.
 */
function recordLine({ node: id, operator, text }: RecordReport, last: RddNode): string {
  if (operator) return `\n${operator} failed on ${text}`;
  const node = ancestry(last, (other) => other.id < id).find((other) => other.id === id);
  const site = node?.callSite;
  if (!node || !site?.at) return '';
  const isUsers = site.isOfRdd || site.method?.endsWith(`.${node.operator}`);
  return isUsers ? `\n${describeCallSite(site, node.operator)} failed on ${text}` : '';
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
    return new RddError(
      `Part of a local checkpoint${labelOf(failure.node)} is gone, through a lost worker ` +
        'or unpersist(), and it has no lineage to make it again. ' +
        'Use checkpoint(), which survives both.',
    );
  }
  const { worker, stageId, partition, node } = failure.attempt;
  const location = { host: hostOf(worker), stageId, partitionId: partition };
  const task = `The task for partition ${partition} of stage ${stageId}${labelOf(node)}`;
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
  const record = fault.kind === 'error' && fault.record ? recordLine(fault.record, node) : '';
  return new TaskError(
    `${task} ${how} ${location.host}: ${explain(fault, taskTimeout)}${record}`,
    location,
    cause,
  );
}
