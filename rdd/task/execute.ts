import { decodeBatch, encodeBatch } from '../codec/batch.js';
import type { Storage, StorageLevel } from '../scheduler/lineage.js';
import type { ComputeStep } from '../wire/messages.js';
import type { Source } from './batches.js';
import { aligned, type Block, type Segment, segmentsOf } from './block.js';
import { BlockWriter } from './block-writer.js';
import { Spool } from './spool.js';
import type { Compute, Task } from './task.js';

/** A step whose stored inputs have been found. */
export type ReadyStep =
  | ComputeStep
  | { kind: 'inline'; chunks: Uint8Array[] }
  | { kind: 'segments'; segments: Segment[]; isShuffle: boolean; readOnly: boolean };

export type Code = [Compute<unknown>, unknown];

/** A block that outlives its task. A shuffle output has no level. */
export interface MadeBlock {
  owner: number;
  partition: number;
  block: Block;
  level: StorageLevel | undefined;
}

function* decodeInline(chunks: Uint8Array[]): Generator<unknown[]> {
  for (const chunk of chunks) yield decodeBatch(aligned(chunk));
}

/** Persisted records need not be pairs, so they are read as records, which checks that. */
function asRecords(source: Source): Source {
  return { [Symbol.iterator]: () => source[Symbol.iterator]() };
}

function persist(source: Source, { level }: Storage, task: Task): Block {
  const writer = new BlockWriter(task.scratch, level === 'disk' ? 0 : task.limits.cached);
  for (const batch of source) writer.add(0, encodeBatch(batch, writer.allocate));
  return writer.finish();
}

/**
 * Accumulator updates are credited to the nearest persisted step at or after the one that makes
 * them, or else to the last step. The driver counts each of those once, however often it is made.
 */
function scopesOf(steps: ReadyStep[]): ComputeStep[] {
  const scopes: ComputeStep[] = new Array(steps.length);
  for (let i = steps.length - 1; i >= 0; i--) {
    const step = steps[i];
    if (step.kind !== 'compute') continue;
    if (step.storage || !scopes[i]) scopes[i] = step;
    for (const input of step.inputs) scopes[input] = scopes[i];
  }
  return scopes;
}

/** Runs a task's steps, passes its result to `emit`, and returns the blocks that it made. */
export async function execute(
  task: Task,
  steps: ReadyStep[],
  codes: Code[],
  emit: (batch: unknown[]) => void,
): Promise<MadeBlock[]> {
  const made: MadeBlock[] = [];
  const scopes = scopesOf(steps);
  const readers = new Uint32Array(steps.length);
  for (const step of steps) if (step.kind === 'compute') for (const i of step.inputs) readers[i]++;

  const open = async (step: ReadyStep, position: number): Promise<Source> => {
    if (step.kind === 'inline') return decodeInline(step.chunks);
    if (step.kind === 'segments') {
      const source = task.read(step.segments, step.readOnly);
      if (!step.isShuffle) return asRecords(source);
      for (const { length } of step.segments) task.metrics.shuffleRead += length;
      return source;
    }
    task.scope = scopes[position];
    const [compute, args] = codes[step.code];
    const inputs = step.inputs.map((input) => sources[input]);
    const source = await compute(args, inputs, task, step.partition);
    // A partition that several steps read is made once, or diamonds would cost exponential time.
    if (!step.storage) return readers[position] > 1 ? Spool.of(source, task) : source;
    const { level, readOnly } = step.storage;
    const block = persist(source, step.storage, task);
    if (level !== 'memory' || typeof block.media[0] !== 'string') {
      made.push({ owner: step.node, partition: step.partition, block, level });
      task.metrics.cached += block.bytes;
    }
    return asRecords(task.read(segmentsOf(block, 0), readOnly));
  };

  const sources: Source[] = [];
  try {
    for (const step of steps) sources.push(await open(step, sources.length));
    for (const batch of sources[sources.length - 1]) emit(batch);
  } catch (error) {
    throw task.inputError ?? error;
  }
  if (task.inputError !== undefined) throw task.inputError;
  if (task.shuffleOutput) {
    const { node, partition } = steps[steps.length - 1] as ComputeStep;
    made.push({ owner: node, partition, block: task.shuffleOutput, level: undefined });
  }
  return made;
}
