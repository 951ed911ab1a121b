import type { RDD } from '../../rdd/index.js';
import { concatBy, countBelow, takeInts } from '../graph/ints.js';
import { Random } from '../linalg/random.js';

/** Vectors one after the other, each with its id: the number of its row in the table. */
export interface Points {
  ids: Int32Array;
  values: Float64Array;
}

/** Points in blocks, in order of id. */
export interface PointSet {
  blocks: RDD<Points>;
  count: number;
  dims: number;
}

const SHARD_BYTES = 48 * 2 ** 20;
const SHARD_ROWS = 500_000;

/**
 * How many shards to cut points into. It follows the partitions, within what keeps a shard in
 * memory and the letters between shards few, and never depends on the workers.
 */
export function shardCount({ blocks, count, dims }: PointSet): number {
  const fills = Math.max(1, (count * dims * 8) / SHARD_BYTES, count / SHARD_ROWS);
  const needed = 2 ** Math.ceil(Math.log2(fills));
  return Math.max(
    needed,
    Math.min(blocks.getNumPartitions(), Math.max(16, Math.ceil(count / 50_000))),
  );
}

export function takeVectors(values: Float64Array, dims: number, rows: Int32Array): Float64Array {
  const taken = new Float64Array(rows.length * dims);
  for (let i = 0, to = 0; i < rows.length; i++) {
    for (let from = rows[i] * dims, end = from + dims; from < end; ) taken[to++] = values[from++];
  }
  return taken;
}

export function takePoints({ ids, values }: Points, dims: number, rows: Int32Array): Points {
  return { ids: takeInts(ids, rows), values: takeVectors(values, dims, rows) };
}

export function joinPoints(parts: readonly Points[]): Points {
  if (parts.length === 1) return parts[0];
  return {
    ids: concatBy(Int32Array, parts, ({ ids }) => ids),
    values: concatBy(Float64Array, parts, ({ values }) => values),
  };
}

/** Up to `size` of the ids below `count`, ascending. */
export function sampleIds(count: number, size: number, seed: number, stream: number): Int32Array {
  return Int32Array.from(new Random(seed, stream).sample(count, size));
}

/** The points that have one of the `wanted` ids, from a block in order of id. */
export function pickPoints(block: Points, dims: number, wanted: Int32Array): Points {
  const { ids } = block;
  const within = wanted.subarray(
    countBelow(wanted, ids[0]),
    countBelow(wanted, ids[ids.length - 1] + 1),
  );
  const rows = within.map((id) => countBelow(ids, id)).filter((row, i) => ids[row] === within[i]);
  return takePoints(block, dims, rows);
}

/** Up to `size` points, the same whatever the partitions. One pass. */
export async function collectSample(
  { blocks, count, dims }: PointSet,
  size: number,
  seed: number,
): Promise<Points> {
  const wanted = sampleIds(count, size, seed, 1);
  return joinPoints(await blocks.map((block) => pickPoints(block, dims, wanted)).collect());
}

/** The length of the `dims` values from `at` on. */
export function lengthAt(values: Float64Array, at: number, dims: number): number {
  let squares = 0;
  for (let i = at; i < at + dims; i++) squares += values[i] * values[i];
  return Math.sqrt(squares);
}

/** The first `dims` of every `stride` values, scaled to length 1. A zero vector becomes NaN. */
export function unitVectors(values: Float64Array, dims: number, stride = dims): Float64Array {
  const units = new Float64Array((values.length / stride) * dims);
  for (let from = 0, to = 0; to < units.length; from += stride) {
    const length = lengthAt(values, from, dims) || Number.NaN;
    for (let j = 0; j < dims; j++) units[to++] = values[from + j] / length;
  }
  return units;
}
