// Deals a table's rows to folds: at random, by group, or by time.
import type { RDD } from '../../rdd/index.js';
import { DataError, positionsWhere, UsageError } from '../../rdd/internal/common.js';
import { type Block, instantAt, takeRows } from '../../table/blocks.js';
import { Table } from '../../table/index.js';
import { findNumericColumn, finiteAt } from '../core/numeric-columns.js';
import { categoryColumn } from '../feature/encoding/categories.js';
import { codesOf } from '../feature/inputs/inputs.js';
import { valuesAtRanks } from '../feature/order-statistics.js';
import { columnStatistics } from '../feature/statistics.js';
import { uniformAt } from '../linalg/random.js';

/** How rows are dealt to folds. */
export interface FoldOptions {
  folds: number;
  groupCol?: string;
  timeCol?: string;
  seed: number;
}

/** A block, and the fold that holds out each of its rows. Rows before the first period have -1. */
export interface DealtBlock {
  block: Block;
  folds: Int32Array;
}

/** Groups are dealt by their hash's remainder, so the driver holds no more counts than this. */
const GROUP_BUCKETS = 2 ** 18;

/** Each run of `folds` rows gives one to every fold, from a random one on, so the sizes are even. */
function byPosition(table: Table, counts: number[], { folds, seed }: FoldOptions): RDD<DealtBlock> {
  return table.blocks.mapPartitionsWithIndex(function* (partition, blocks) {
    let next = counts.slice(0, partition).reduce((sum, count) => sum + count, 0);
    for (const block of blocks) {
      const own = new Int32Array(block.rows);
      for (let row = 0; row < block.rows; row++, next++) {
        own[row] =
          (next + Math.floor(folds * uniformAt(seed, 0, Math.floor(next / folds)))) % folds;
      }
      yield { block, folds: own };
    }
  });
}

/** The bucket of each row's group. */
export function groupBuckets(block: Block, index: number): Int32Array {
  return new Int32Array(codesOf(block.columns[index].values)).map((code) => code % GROUP_BUCKETS);
}

/** The largest group goes to the smallest fold, and so on, as in scikit-learn's GroupKFold. */
async function byGroup(table: Table, name: string, options: FoldOptions): Promise<RDD<DealtBlock>> {
  const index = categoryColumn(table, name);
  const counts = await table.blocks.flatMap((block) => groupBuckets(block, index)).countByValue();
  if (counts.size < options.folds) {
    throw new DataError(
      `${options.folds} folds need as many groups, and "${name}" has ${counts.size}. Lower folds.`,
    );
  }
  const draw = (bucket: number): number => uniformAt(options.seed, 0, bucket);
  const sizes = new Array<number>(options.folds).fill(0);
  const foldOf = new Map<number, number>();
  for (const [bucket, rows] of [...counts].sort((a, b) => b[1] - a[1] || draw(a[0]) - draw(b[0]))) {
    const smallest = sizes.indexOf(Math.min(...sizes));
    foldOf.set(bucket, smallest);
    sizes[smallest] += rows;
  }
  return table.blocks.map((block) => ({
    block,
    folds: groupBuckets(block, index).map((bucket) => foldOf.get(bucket) as number),
  }));
}

/** A block's times as instants, or its numbers. It refuses missing ones. */
export function instantsOf(block: Block, place: { index: number; name: string }): Float64Array {
  const column = block.columns[place.index];
  const values = finiteAt(block, place);
  return column.type === 'time' ? values.map((_, row) => instantAt(column, row)) : values;
}

/** Cuts the times into `folds + 1` periods of about equal rows. Equal times stay together. */
async function byTime(
  table: Table,
  name: string,
  { folds }: FoldOptions,
): Promise<RDD<DealtBlock>> {
  const place = findNumericColumn(table, name);
  if (place.vector)
    throw new UsageError(`timeCol must name times or numbers, and "${name}" holds vectors.`);
  const instants = Table.fromBlocks(
    table.blocks.map((block) => ({
      rows: block.rows,
      columns: [{ type: 'number', values: instantsOf(block, place) }],
    })),
    [{ name, type: 'number' }],
  );
  const column = { ...place, index: 0 };
  const [{ count, min, max }] = await columnStatistics('CrossValidator', instants, [column]);
  const searches = Array.from({ length: folds }, (_, fold) => {
    return { position: 0, rank: Math.floor(((fold + 1) * count) / (folds + 1)), min, max };
  });
  const starts = await valuesAtRanks(instants, [column], searches);
  if (new Set([min, ...starts]).size <= folds) {
    throw new DataError(
      `"${name}" has too few distinct times to be cut into ${folds + 1} even periods. Lower folds.`,
    );
  }
  return table.blocks.map((block) => ({
    block,
    folds: Int32Array.from(instantsOf(block, place), (time) =>
      starts.findLastIndex((start) => start <= time),
    ),
  }));
}

/** Gives each row its fold. `counts` are the rows of each partition. No fold is left empty. */
export async function dealRows(
  table: Table,
  counts: number[],
  options: FoldOptions,
): Promise<RDD<DealtBlock>> {
  const { folds, groupCol, timeCol } = options;
  const rows = counts.reduce((sum, count) => sum + count, 0);
  if (rows < folds) {
    throw new DataError(
      `${folds} folds need as many rows, and the table has ${rows}. Lower folds.`,
    );
  }
  if (groupCol !== undefined) return await byGroup(table, groupCol, options);
  if (timeCol !== undefined) return await byTime(table, timeCol, options);
  return byPosition(table, counts, options);
}

/** The rows that a fold learns from, and those that it holds out. In time, it learns only the past. */
export function splitFold(
  dealt: RDD<DealtBlock>,
  schema: Table['schema'],
  fold: number,
  isOrdered: boolean,
): [train: Table, test: Table] {
  const part = (isHeldOut: boolean): Table => {
    const blocks = dealt.map(({ block, folds }) => {
      const rows = positionsWhere(block.rows, (row) =>
        isHeldOut ? folds[row] === fold : folds[row] < fold || (!isOrdered && folds[row] > fold),
      );
      return takeRows(block, rows);
    });
    return Table.fromBlocks(blocks, schema);
  };
  return [part(false), part(true)];
}
