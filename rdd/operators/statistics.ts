// Summaries of partitions of numbers, and the sketch behind countApproxDistinct.
import { hashKey } from '../codec/keys.js';
import { RddError } from '../errors.js';
import type { BatchSource } from '../task/batch-source.js';
import { previewValue } from '../task/preview-value.js';

/** A summary of some numbers that can be merged with others, like Spark's `StatCounter`. */
export interface Moments {
  count: number;
  sum: number;
  mean: number;
  /** The sum of squared distances from the mean. */
  squares: number;
  min: number;
  max: number;
}

/** Makes the summary of no numbers. */
export const emptyMoments = (): Moments => ({
  count: 0,
  sum: 0,
  mean: 0,
  squares: 0,
  min: Infinity,
  max: -Infinity,
});

function notANumber(record: unknown): never {
  throw new RddError(
    `This action needs numbers, but got ${previewValue(record)}. Convert the records with map first.`,
  );
}

const asNumber = (record: unknown): number =>
  typeof record === 'number' ? record : notANumber(record);

/** Adds up a partition's records in order, and throws at one that is not a number. */
export function sum(_args: unknown, [input]: BatchSource[]): BatchSource<number> {
  let total = 0;
  for (const batch of input) for (let i = 0; i < batch.length; i++) total += asNumber(batch[i]);
  return [[total]];
}

/** Summarises a partition by Welford's method, which keeps a small variance beside a large mean. */
export function moments(_args: unknown, [input]: BatchSource[]): BatchSource<Moments> {
  const seen = emptyMoments();
  for (const batch of input) {
    for (const record of batch) {
      const x = asNumber(record);
      const delta = x - seen.mean;
      seen.mean += delta / ++seen.count;
      seen.squares += delta * (x - seen.mean);
      seen.sum += x;
      seen.min = Math.min(seen.min, x);
      seen.max = Math.max(seen.max, x);
    }
  }
  return [[seen]];
}

/** Combines the summaries of two sets of numbers, without changing either. */
export function mergeMoments(a: Moments, b: Moments): Moments {
  if (a.count === 0 || b.count === 0) return a.count === 0 ? b : a;
  const count = a.count + b.count;
  const delta = b.mean - a.mean;
  return {
    count,
    sum: a.sum + b.sum,
    mean: a.mean + (delta * b.count) / count,
    squares: a.squares + b.squares + (delta * delta * a.count * b.count) / count,
    min: Math.min(a.min, b.min),
    max: Math.max(a.max, b.max),
  };
}

/**
 * Tells whether a histogram counts a record. Null, undefined and NaN are skipped, and any other
 * non-number is an error.
 */
export function isCountable(record: unknown): boolean {
  return record !== null && record !== undefined && !Number.isNaN(asNumber(record));
}

/** Counts the numbers between consecutive `edges`. Only the last bucket includes its upper edge. */
export function histogram(edges: number[], [input]: BatchSource[]): BatchSource<Float64Array> {
  const counts = new Float64Array(edges.length - 1);
  for (const batch of input) {
    for (const x of batch as number[]) {
      if (x < edges[0] || x > edges[counts.length]) continue;
      let low = 0;
      for (let high = counts.length - 1; low < high; ) {
        const middle = (low + high + 1) >>> 1;
        if (edges[middle] <= x) low = middle;
        else high = middle - 1;
      }
      counts[low]++;
    }
  }
  return [[counts]];
}

/**
 * Builds a partition's HyperLogLog sketch, with `2 ** bits` registers. The hash that gives a
 * record's rank is a remix of the hash that picks its register.
 */
export function hyperLogLogSketch(bits: number, [input]: BatchSource[]): BatchSource<Uint8Array> {
  const registers = new Uint8Array(2 ** bits);
  for (const batch of input) {
    for (const record of batch) {
      const hash = hashKey(record);
      const register = hash >>> (32 - bits);
      registers[register] = Math.max(registers[register], Math.clz32(hashKey(hash)) + 1);
    }
  }
  return [[registers]];
}

/** Makes the HyperLogLog sketch of the union of two sketched sets. */
export function mergeSketches(a: Uint8Array, b: Uint8Array): Uint8Array {
  return a.map((rank, i) => Math.max(rank, b[i]));
}

/** Estimates the number of distinct records from a HyperLogLog sketch. */
export function estimateDistinct(registers: Uint8Array): number {
  const m = registers.length;
  const empty = registers.filter((rank) => rank === 0).length;
  const raw =
    ((0.7213 / (1 + 1.079 / m)) * m * m) / registers.reduce((total, rank) => total + 2 ** -rank, 0);
  const hashes = raw <= 2.5 * m && empty > 0 ? m * Math.log(m / empty) : raw;
  // This corrects for distinct records that share a 32-bit hash.
  return Math.round(-(2 ** 32) * Math.log1p(-Math.min(hashes / 2 ** 32, 0.999)));
}
