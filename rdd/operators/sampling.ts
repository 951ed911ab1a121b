// Sampling. Random streams depend on the seed and the partition, never on the attempt.
import { RddError } from '../errors.js';
import { KeyIndex } from '../shuffle/key-index.js';
import { nextBatchLength, toBatches } from '../task/batch-size.js';
import type { BatchSource } from '../task/batch-source.js';
import { splitOffMaps } from '../task/fuse.js';
import { notAPair, pairsOf } from '../task/pairs.js';
import { previewValue } from '../task/preview-value.js';
import { RecordIterator } from '../task/record-iterator.js';
import type { Task } from '../task/task.js';
import { poisson, randomStream } from './random.js';

/** The arguments of `sample` and `sampleByKey`. */
export interface SampleArgs {
  withReplacement: boolean;
  /** The expected number of copies of a record: one number for all records, or one for each key. */
  fraction: number | [key: unknown, fraction: number][];
  seed: number;
}

function fractionByKey(fractions: [unknown, number][]): (record: unknown) => number {
  const index = new KeyIndex();
  const known: number[] = [];
  for (const [key, fraction] of fractions) known[index.add(key)] = fraction;
  return (record) => {
    if (!Array.isArray(record) || record.length !== 2) throw notAPair(record);
    const fraction = known[index.add(record[0])];
    if (fraction !== undefined) return fraction;
    throw new RddError(
      `sampleByKey has no fraction for the key ${previewValue(record[0])}. Give one for every key.`,
    );
  };
}

/** Samples a partition: by Poisson draws with replacement, and by Bernoulli trials without. */
export function sample(
  { withReplacement, fraction, seed }: SampleArgs,
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): BatchSource {
  const random = randomStream(seed, partition);
  const fractionOf = typeof fraction === 'number' ? () => fraction : fractionByKey(fraction);
  function* chosen(): Generator<unknown> {
    for (const record of new RecordIterator(input)) {
      const rate = fractionOf(record);
      for (let n = withReplacement ? poisson(rate, random) : Number(random() < rate); n > 0; n--)
        yield record;
    }
  }
  return toBatches(chosen());
}

/**
 * Computes one part of `randomSplit`. All parts draw the same number for a record, and the part
 * whose range from `from` up to `to` holds that number keeps the record.
 */
export function* randomSplitPart(
  { from, to, seed }: { from: number; to: number; seed: number },
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): Generator<unknown[]> {
  const random = randomStream(seed, partition);
  for (const batch of input) {
    yield batch.filter(() => {
      const drawn = random();
      return drawn >= from && drawn < to;
    });
  }
}

/** Selects the records at `positions[partition]`, which must be sorted and may repeat. */
export function selectPositions(
  positions: number[][],
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): BatchSource {
  const wanted = positions[partition];
  const picked: unknown[] = [];
  let start = 0;
  for (const batch of input) {
    while (wanted[picked.length] < start + batch.length)
      picked.push(batch[wanted[picked.length] - start]);
    if (picked.length === wanted.length) return toBatches(picked);
    start += batch.length;
  }
  throw new RddError(
    'takeSample counted more records than it now sees. Make the earlier functions deterministic, or checkpoint() first.',
  );
}

/**
 * A uniform sample of a partition's keys. `weight` is the number of records that each stands for.
 */
export interface KeySample {
  keys: unknown[];
  weight: number;
}

/**
 * Samples fewer than about twice `size` keys in one pass, from which a sort chooses its range
 * bounds. Only the records drawn go through the maps and filters before the sort, so a sort does not
 * parse its input twice.
 */
export function sampleKeys(
  size: number,
  [input]: BatchSource[],
  _task: Task,
  partition: number,
): BatchSource<KeySample> {
  const random = randomStream(0, partition);
  const [source, applyMaps] = splitOffMaps(input);
  let keys: unknown[] = [];
  let rate = 1;
  let drawn: unknown[] = [];
  // The records go through the maps in groups whose sizes depend on nothing but those records.
  let groupSize = 1;
  const addDrawn = (): void => {
    groupSize = Math.min(2 * size, nextBatchLength(groupSize, drawn[0]));
    for (const batch of pairsOf(applyMaps(drawn))) keys.push(...Array.from(batch.keys));
    drawn = [];
    for (; keys.length >= 2 * size; rate /= 2) keys = keys.filter(() => random() < 0.5);
  };
  let next = 0;
  let seen = 0;
  for (const batch of source) {
    while (next < seen + batch.length) {
      if (drawn.push(batch[next - seen]) === groupSize) addDrawn();
      next += 1 + Math.floor(Math.log(1 - random()) / Math.log(1 - rate));
    }
    seen += batch.length;
  }
  addDrawn();
  return [[{ keys, weight: 1 / rate }]];
}
