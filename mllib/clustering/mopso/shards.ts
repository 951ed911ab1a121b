// How each strategy groups the rows. Neighbour lists do not depend on the particle, so they are
// made here, once.
import type { RDD } from '../../../rdd/index.js';
import { DataError } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { findNumericColumn, finiteAt } from '../../core/numeric-columns.js';
import { type Category, categoryAt, categoryColumn } from '../../feature/encoding/categories.js';
import type { NeighborShard } from '../../kernels/swarm.js';
import { groupRows } from '../../linalg/group-rows.js';
import { Random } from '../../linalg/random.js';
import { joinRows, takeVectors } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { neighborLists } from './neighbor-lists.js';

/** Some rows, with the key of the shard that they belong to. */
export type ShardRows = [key: Category, rows: Float64Array];

/** The most rows in a shard. The neighbour search is quadratic, and takes minutes at this size. */
export const MAX_SHARD_ROWS = 100_000;

/** Makes the error for a shard of more than MAX_SHARD_ROWS rows. */
export function tooManyRows(rows: number): DataError {
  return new DataError(
    `Mopso would search ${rows} rows of one partition for neighbours, and its limit is ` +
      `${MAX_SHARD_ROWS}. Use the strategy 'average', with more partitions.`,
  );
}

/** Groups the rows of a block by the key that `keyOf` gives each. */
export function splitByKey(
  rows: Float64Array,
  width: number,
  keyOf: (row: number) => Category,
): ShardRows[] {
  const groups = groupRows(rows.length / width, keyOf);
  return Array.from(groups, ([key, own]) => [key, takeVectors(rows, width, own)]);
}

/** Assigns each row of a partition to one of `shards` at random. */
export function* splitAtRandom(
  blocks: Iterable<Float64Array>,
  width: number,
  shards: number,
  random: Random,
): Generator<ShardRows> {
  for (const rows of blocks) yield* splitByKey(rows, width, () => random.int(shards));
}

/** Keys the rows by a random shard, for every strategy except 'label'. */
export function keyAtRandom(
  { blocks, width }: RowMatrix,
  shards: number,
  seed: number,
): RDD<ShardRows> {
  return blocks.mapPartitionsWithIndex((partition, part) =>
    splitAtRandom(part, width, shards, new Random(seed, partition)),
  );
}

/** Keys the rows by their label, which is the most skewed partitioning there is. */
export function keyByLabel(table: Table, featuresCol: string, labelCol: string): RDD<ShardRows> {
  const features = findNumericColumn(table, featuresCol);
  const label = categoryColumn(table, labelCol);
  return table.blocks.flatMap((block) =>
    splitByKey(finiteAt(block, features), features.width, (row) =>
      categoryAt(block.columns[label], row),
    ),
  );
}

/** Joins the rows of one shard, and finds their neighbour lists. */
export function buildShard(
  groups: Float64Array[],
  width: number,
  neighbors: number,
): NeighborShard {
  const rows = joinRows(groups);
  if (rows.length / width > MAX_SHARD_ROWS) throw tooManyRows(rows.length / width);
  return { rows, width, neighbors: neighborLists(rows, width, neighbors) };
}
