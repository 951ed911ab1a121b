import type { RDD } from '../../rdd/index.js';
import { concatBy, lowerBound, positionsWhere, takeInts } from '../../rdd/internal/common.js';
import { Random } from '../linalg/random.js';
import { takeVectors } from '../linalg/rows.js';

/** Vectors as a row-major matrix, each with its id: the index of its row in the table. */
export interface Points {
  ids: Int32Array;
  values: Float64Array;
}

/** A distributed set of `count` points of `dims` values, in blocks that are in order of id. */
export interface PointSet {
  blocks: RDD<Points>;
  count: number;
  dims: number;
}

/** The most bytes of vectors that a shard should hold. */
export const SHARD_BYTES = 48 * 2 ** 20;
const SHARD_ROWS = 500_000;
/** A message between two shards costs as much as a round's work on about this many rows. */
const ROWS_PER_MESSAGE = 8192;

/**
 * Chooses how many shards to cut points into. It takes the number of partitions, raised so that a
 * shard fits in memory. Every shard sends to every other, so past 16 it grows with the square root
 * of the rows, and the messages only as the rows do. It never depends on the workers.
 */
export function shardCount({ blocks, count, dims }: PointSet): number {
  const fills = Math.max(1, (count * dims * 8) / SHARD_BYTES, count / SHARD_ROWS);
  const needed = 2 ** Math.ceil(Math.log2(fills));
  return Math.max(
    needed,
    Math.min(
      blocks.getNumPartitions(),
      Math.max(16, Math.ceil(Math.sqrt(count / ROWS_PER_MESSAGE))),
    ),
  );
}

/** Copies the points at these positions, with their ids. */
export function takePoints({ ids, values }: Points, dims: number, rows: Int32Array): Points {
  return { ids: takeInts(ids, rows), values: takeVectors(values, dims, rows) };
}

/** Concatenates blocks of points. A single block is returned as it is, without a copy. */
export function joinPoints(parts: readonly Points[]): Points {
  if (parts.length === 1) return parts[0];
  return {
    ids: concatBy(Int32Array, parts, ({ ids }) => ids),
    values: concatBy(Float64Array, parts, ({ values }) => values),
  };
}

/** Draws up to `size` of the ids below `count`, in ascending order. */
export function sampleIds(count: number, size: number, seed: number, stream: number): Int32Array {
  return Int32Array.from(new Random(seed, stream).sample(count, size));
}

/** Copies the points that have one of the `wanted` ids. Both lists of ids must be ascending. */
export function selectByIds(block: Points, dims: number, wanted: Int32Array): Points {
  const { ids } = block;
  const within = wanted.subarray(
    lowerBound(wanted, ids[0]),
    lowerBound(wanted, ids[ids.length - 1] + 1),
  );
  const rows = within.map((id) => lowerBound(ids, id)).filter((row, i) => ids[row] === within[i]);
  return takePoints(block, dims, rows);
}

/** Collects a sample of up to `size` points in one pass. It does not depend on the partitions. */
export async function collectSample(
  { blocks, count, dims }: PointSet,
  size: number,
  seed: number,
): Promise<Points> {
  const wanted = sampleIds(count, size, seed, 1);
  return joinPoints(await blocks.map((block) => selectByIds(block, dims, wanted)).collect());
}

/** Returns the Euclidean norm of the `dims` values from `values[at]` on. */
export function normAt(values: Float64Array, at: number, dims: number): number {
  let squares = 0;
  for (let i = at; i < at + dims; i++) squares += values[i] * values[i];
  return Math.sqrt(squares);
}

/** Scales the first `dims` of every `stride` values to norm 1. A zero vector becomes NaN. */
export function unitVectors(values: Float64Array, dims: number, stride = dims): Float64Array {
  const units = new Float64Array((values.length / stride) * dims);
  for (let from = 0, to = 0; to < units.length; from += stride) {
    const length = normAt(values, from, dims) || Number.NaN;
    for (let j = 0; j < dims; j++) units[to++] = values[from + j] / length;
  }
  return units;
}

/** Drops the points that `unitVectors` made NaN, which were zero vectors. */
export function dropNaNPoints(points: Points, dims: number): Points {
  const kept = positionsWhere(points.ids.length, (row) => !Number.isNaN(points.values[row * dims]));
  return kept.length === points.ids.length ? points : takePoints(points, dims, kept);
}

/** The points' unit vectors, as `unitVectors` makes them, without the zero vectors. */
export function unitPoints({ ids, values }: Points, dims: number, stride = dims): Points {
  return dropNaNPoints({ ids, values: unitVectors(values, dims, stride) }, dims);
}
