import { decodeBatch, encodeBatch } from '../codec/batch.js';
import type { Storage, StorageLevel } from '../lineage/rdd-node.js';
import type { ComputeStep } from '../wire/messages.js';
import type { BatchSource } from './batch-source.js';
import { type Block, type Segment, segmentsOf } from './block.js';
import { BlockWriter } from './block-writer.js';
import type { NoteFailure } from './failed-call.js';
import { countingInput, countRows } from './row-counts.js';
import { SpillableBuffer } from './spillable-buffer.js';
import type { Compute, Task } from './task.js';

/** A step of a task whose stored inputs have been located, and fetched if they were remote. */
export type ResolvedStep =
  | ComputeStep
  | { kind: 'inline'; chunks: Uint8Array[] }
  | { kind: 'segments'; segments: Segment[]; isShuffle: boolean; readOnly: boolean };

/** The unpacked code of one step: its compute function and that function's arguments. */
export type StepCode = [Compute<unknown>, unknown];

/**
 * A block that outlives its task: a persisted partition, or a shuffle output, which has no `level`.
 */
export interface OutputBlock {
  owner: number;
  partition: number;
  block: Block;
  level: StorageLevel | undefined;
}

function* decodeInline(chunks: Uint8Array[]): Generator<unknown[]> {
  for (const chunk of chunks) yield decodeBatch(chunk);
}

/**
 * Hides a source's `pairs` method. Persisted records need not be pairs, and reading them as records
 * makes `pairsOf` check each one.
 */
function asRecords(source: BatchSource): BatchSource {
  return { [Symbol.iterator]: () => source[Symbol.iterator]() };
}

function persist(source: BatchSource, { level }: Storage, task: Task): Block {
  const writer = new BlockWriter(task.scratch, level === 'disk' ? 0 : task.limits.cached);
  for (const batch of source) writer.add(0, encodeBatch(batch, writer.allocate));
  return writer.finish();
}

/**
 * Finds, for each step, the step to which its accumulator updates are credited: the nearest
 * persisted step at or after it, or else the last step. The driver counts the updates of such a
 * step once per partition, however often the partition is computed.
 */
function accumulatorScopes(steps: ResolvedStep[]): ComputeStep[] {
  const scopes: ComputeStep[] = new Array(steps.length);
  for (let i = steps.length - 1; i >= 0; i--) {
    const step = steps[i];
    if (step.kind !== 'compute') continue;
    if (step.storage || !scopes[i]) scopes[i] = step;
    for (const input of step.inputs) scopes[input] = scopes[i];
  }
  return scopes;
}

/**
 * Runs a task's steps, passes each batch of its result to `emit`, and returns the blocks to keep.
 */
export async function executeTask(
  task: Task,
  steps: ResolvedStep[],
  codes: StepCode[],
  emit: (batch: unknown[]) => void,
): Promise<OutputBlock[]> {
  const outputs: OutputBlock[] = [];
  const scopes = accumulatorScopes(steps);
  const readers = new Uint32Array(steps.length);
  for (const step of steps) if (step.kind === 'compute') for (const i of step.inputs) readers[i]++;

  const open = async (step: ResolvedStep, position: number): Promise<BatchSource> => {
    if (step.kind === 'inline') return decodeInline(step.chunks);
    if (step.kind === 'segments') {
      const source = countingInput(task.read(step.segments, step.readOnly, true), task.metrics);
      if (!step.isShuffle) return asRecords(source);
      for (const { length } of step.segments) task.metrics.shuffleRead += length;
      return source;
    }
    task.scope = scopes[position];
    const [compute, args] = codes[step.code];
    const inputs = step.inputs.map((input) => sources[input]);
    const note: NoteFailure = (error, call) => {
      task.failedCall = { ...call, error, node: step.node };
      return error;
    };
    const computed = await compute(args, inputs, task, step.partition, note, step.node);
    const isSource = step.inputs.every((input) => steps[input].kind === 'inline');
    const source = isSource ? countingInput(computed, task.metrics) : computed;
    // A partition that several steps read is buffered. Computing it for each reader would take
    // exponential time in a lineage that forks and joins repeatedly.
    if (!step.storage) return readers[position] > 1 ? SpillableBuffer.of(source, task) : source;
    const { level, readOnly } = step.storage;
    const block = persist(source, step.storage, task);
    if (level !== 'memory' || typeof block.media[0] !== 'string') {
      outputs.push({ owner: step.node, partition: step.partition, block, level });
      task.metrics.cached += block.bytes;
    }
    return asRecords(task.read(segmentsOf(block, 0), readOnly));
  };

  const sources: BatchSource[] = [];
  try {
    for (const step of steps) sources.push(await open(step, sources.length));
    for (const batch of sources[sources.length - 1]) {
      task.metrics.rowsOut += countRows(batch);
      emit(batch);
    }
  } catch (error) {
    throw task.inputError ?? error;
  }
  if (task.inputError !== undefined) throw task.inputError;
  if (task.shuffleOutput) {
    const { node, partition } = steps[steps.length - 1] as ComputeStep;
    outputs.push({ owner: node, partition, block: task.shuffleOutput, level: undefined });
  }
  return outputs;
}
