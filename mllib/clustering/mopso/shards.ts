// How each strategy groups the rows. Neighbour lists do not depend on the particle, so they are
// made here, once.
import type { RDD } from '../../../rdd/index.js';
import { type Category, categoryAt, categoryColumn } from '../../feature/categories.js';
import { Random } from '../../linalg/random.js';
import { joinRows, rowAt } from '../../linalg/rows.js';
import { finiteAt, placeOf } from '../../pipeline/columns.js';
import { DataError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import type { Points } from '../points.js';
import { neighborLists } from './neighbor-lists.js';
import type { Shard } from './objectives.js';

/** Some rows on their way to the shard of this key. */
export type Piece = [key: Category, rows: Float64Array];

/** The neighbour search is quadratic, and takes minutes at this size. */
export const MOST_SHARD_ROWS = 100_000;

export function tooManyRows(rows: number): DataError {
  return new DataError(
    `Mopso would search ${rows} rows of one partition for neighbours, and its limit is ` +
      `${MOST_SHARD_ROWS}. Use the strategy 'average', with more partitions.`,
  );
}

export function splitByKey(
  rows: Float64Array,
  width: number,
  keyOf: (row: number) => Category,
): Piece[] {
  const pieces = new Map<Category, Float64Array[]>();
  for (let i = 0; i * width < rows.length; i++) {
    const key = keyOf(i);
    const piece = pieces.get(key) ?? [];
    piece.push(rowAt(rows, width, i));
    pieces.set(key, piece);
  }
  return Array.from(pieces, ([key, piece]) => [key, joinRows(piece)]);
}

export function* dealRows(
  blocks: Iterable<Float64Array>,
  width: number,
  shards: number,
  random: Random,
): Generator<Piece> {
  for (const rows of blocks) yield* splitByKey(rows, width, () => random.int(shards));
}

/** Deals the rows at random among `shards`. */
export function randomPieces({ blocks, width }: Points, shards: number, seed: number): RDD<Piece> {
  return blocks.mapPartitionsWithIndex((partition, part) =>
    dealRows(part, width, shards, new Random(seed, partition)),
  );
}

/** One shard for each label: the most skewed partitioning there is. */
export function labelPieces(table: Table, featuresCol: string, labelCol: string): RDD<Piece> {
  const features = placeOf(table, featuresCol);
  const label = categoryColumn(table, labelCol);
  return table.blocks.flatMap((block) =>
    splitByKey(finiteAt(block, features), features.width, (row) =>
      categoryAt(block.columns[label], row),
    ),
  );
}

export function shardOf(pieces: Float64Array[], width: number, neighbors: number): Shard {
  const rows = joinRows(pieces);
  if (rows.length / width > MOST_SHARD_ROWS) throw tooManyRows(rows.length / width);
  return { rows, width, neighbors: neighborLists(rows, width, neighbors) };
}
