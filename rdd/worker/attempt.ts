import { takePlaceholderError } from '../closure/driver-only.js';
import { referredSnapshots } from '../closure/thread-classes.js';
import { checkExports } from '../closure/thread-effects.js';
import { unpack } from '../closure/unpack.js';
import { encodeBatch } from '../codec/batch.js';
import { checksumOf } from '../shuffle/write.js';
import { estimateBatchBytes } from '../task/batch-size.js';
import { executeTask, type StepCode } from '../task/execute.js';
import { inputReadOf } from '../task/input-progress.js';
import { ScratchSpace } from '../task/scratch.js';
import { Task } from '../task/task.js';
import { threadState } from '../task/thread-state.js';
import { type AccumulatorUpdate, PIECE_BYTES, type ResultPiece } from '../wire/messages.js';
import { faultOf } from './fault.js';
import {
  type AttemptOutcome,
  filePrefix,
  type ResolvedTask,
  type ThreadData,
} from './thread-protocol.js';
import { prepareThread } from './thread-setup.js';

function updatesOf({ accumulatorTerms: terms }: Task): AccumulatorUpdate[] {
  return [...terms].flatMap(([{ node, partition }, sums]) =>
    [...sums].map(([accumulator, sum]) => ({
      node,
      partition,
      accumulator,
      terms: encodeBatch([sum]),
    })),
  );
}

/** Runs one attempt on this thread. All but the last piece of a large result go through `send`. */
export async function runAttempt(
  ready: ResolvedTask,
  settings: ThreadData,
  send: (piece: ResultPiece) => void,
): Promise<AttemptOutcome> {
  const scratch = new ScratchSpace(`${settings.scratch}/${filePrefix(ready.attempt)}`);
  const task = new Task(scratch, settings.limits, settings.progress);
  let result: ResultPiece = { chunks: [], size: 0 };
  let bytes = 0;
  const emit = (batch: unknown[]): void => {
    if (bytes >= PIECE_BYTES) {
      send(result);
      [result, bytes] = [{ chunks: [], size: 0 }, 0];
    }
    const chunk = encodeBatch(batch);
    result.chunks.push(chunk);
    result.size += Math.max(chunk.length, estimateBatchBytes(batch));
    bytes += chunk.length;
  };
  try {
    const preparing = prepareThread();
    if (preparing) await preparing;
    threadState.task = task;
    threadState.attempt = ready;
    const codes = ready.codes.map((code) => unpack(code) as StepCode);
    checkExports();
    const outputs = await executeTask(task, ready.steps, codes, emit);
    // The task may have loaded a package by itself, or through a broadcast.
    checkExports();
    const caught = takePlaceholderError();
    if (caught) throw caught;
    task.metrics.shuffleWritten = task.shuffleOutput?.bytes ?? 0;
    const checksum = task.shuffleOutput && checksumOf(task.shuffleOutput);
    const updates = updatesOf(task);
    const report = {
      result,
      updates,
      notices: task.notices,
      metrics: task.metrics,
      input: inputReadOf(settings.progress),
      checksum,
      classes: referredSnapshots(),
    };
    for (const { block } of outputs) scratch.keep(block);
    return { kind: 'succeeded', outputs, report };
  } catch (error) {
    return { kind: 'failed', fault: faultOf(takePlaceholderError() ?? error, task.failedCall) };
  } finally {
    threadState.task = threadState.attempt = undefined;
    settings.progress.fill(0);
    scratch.clear();
  }
}
