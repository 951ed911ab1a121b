// Sorts a partition of any size: in memory if it fits, and otherwise by merging spilled runs.

import { type RowsById, rowsById } from '../../rdd/internal/common.js';
import type { OperatorContext, Spill } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import { slice, takeCells, takeColumns, takeRows, takeWhere } from './blocks.js';
import { rowLimit, withoutLast } from './columns.js';
import { firstRows, KeyTable } from './key-table.js';
import { type Memory, reserve, type Spills } from './memory.js';
import { bytesOf, compact, concat, rebatch, slices } from './rebatch.js';
import {
  ascending,
  compareRows,
  rowsBefore,
  type SortColumn,
  type SortKey,
  sortColumns,
  sortOrder,
} from './sort-order.js';

/** A merge holds one piece of each run. */
const PIECE_BYTES = 2 ** 18;
const MOST_MERGED_RUNS = 64;
/** The radix sort's arrays, and the instants of a time key. */
const SORT_BYTES_PER_ROW = 24;

/** The arguments of a sort. */
interface SortArgs extends Spills {
  keys: SortKey[];
  /** Whether the first key ascends and is expected to repeat, as the name of a series does. */
  isGrouped?: boolean;
}

/**
 * Puts the rows in the order of a column of text by hashing, and gives that column a dictionary of
 * its distinct values, which compare without reading their bytes. It gives up if few values repeat.
 */
function groupByText(
  block: EncodedBlock,
  position: number,
): { block: EncodedBlock; groups: RowsById } | undefined {
  if (block.columns[position].type !== 'text') return undefined;
  const [keys, table] = [takeColumns(block, [position]), new KeyTable()];
  const ids = new Int32Array(block.rows);
  let row = 0;
  for (const part of slices(keys)) {
    ids.set(table.idsOf(part, 'add'), row);
    if (table.size > block.rows / 8) return undefined;
    row += part.rows;
  }
  const distinct = compact(takeRows(keys, firstRows(ids, 0, table.size)));
  const columns = block.columns.with(position, takeCells(distinct.columns[0], ids));
  const ranks = new Int32Array(distinct.rows);
  for (const [rank, id] of sortOrder(distinct, ascending([0])).entries()) ranks[id] = rank;
  for (let i = 0; i < ids.length; i++) ids[i] = ranks[ids[i]];
  return { block: { rows: block.rows, columns }, groups: rowsById(ids, distinct.rows) };
}

function* sortedSlices(
  given: EncodedBlock,
  keys: SortKey[],
  isGrouped = false,
): Generator<EncodedBlock> {
  const { block = given, groups } = (isGrouped && groupByText(given, keys[0].position)) || {};
  const order = sortOrder(block, keys, groups);
  const step = rowLimit(block.columns);
  for (let from = 0; from < block.rows; from += step) {
    yield takeRows(block, order.subarray(from, from + step));
  }
}

interface Cursor {
  pieces: Iterator<EncodedBlock>;
  block: EncodedBlock;
  columns: SortColumn[];
}

/**
 * Merges sorted runs a piece at a time. No unread row can precede the earliest of the pieces' last
 * rows, so everything up to that row is taken and sorted. Ties go to the earlier run.
 */
function* merge(runs: Iterator<EncodedBlock>[], keys: SortKey[]): Generator<EncodedBlock> {
  const open = (pieces: Iterator<EncodedBlock>, rest?: EncodedBlock): Cursor[] => {
    const block: EncodedBlock | undefined = rest?.rows ? rest : pieces.next().value;
    return block ? [{ pieces, block, columns: sortColumns(block, keys) }] : [];
  };
  let cursors = runs.flatMap((run) => open(run));
  while (cursors.length > 0) {
    const bound = cursors.reduce((best, other) =>
      compareRows(other.columns, other.block.rows - 1, best.columns, best.block.rows - 1) < 0
        ? other
        : best,
    );
    const boundRun = cursors.indexOf(bound);
    const taken: EncodedBlock[] = [];
    cursors = cursors.flatMap((cursor, run) => {
      const { pieces, block, columns } = cursor;
      const last = bound.block.rows - 1;
      const count = rowsBefore(columns, block.rows, bound.columns, last, run <= boundRun);
      if (count === 0) return [cursor];
      taken.push(compact(slice(block, 0, count)));
      return open(pieces, slice(block, count, block.rows));
    });
    yield* sortedSlices(concat(taken), keys);
  }
}

/** Takes blocks, and gives their rows back in order. Rows that tie keep their order. */
export class Sorter {
  readonly #keys: SortKey[];
  readonly #isGrouped: boolean | undefined;
  readonly #context: OperatorContext;
  readonly #memory: Memory;
  #held: EncodedBlock[] = [];
  #bytes = 0;
  #spill: Spill<EncodedBlock> | undefined;
  #runs = 0;

  constructor(args: SortArgs, context: OperatorContext) {
    this.#keys = args.keys;
    this.#isGrouped = args.isGrouped;
    this.#context = context;
    this.#memory = reserve(context, args);
  }

  add(given: EncodedBlock): void {
    if (given.rows === 0) return;
    const block = compact(given);
    this.#held.push(block);
    // The blocks are copied into one before they are sorted.
    this.#bytes += 2 * bytesOf(block) + SORT_BYTES_PER_ROW * block.rows;
    if (!this.#memory.fits(this.#bytes)) this.#writeRun(this.#sortHeld());
  }

  *sorted(): Generator<EncodedBlock> {
    if (!this.#spill) {
      if (this.#held.length > 0) yield* this.#sortHeld();
      this.#memory.release();
      return;
    }
    if (this.#held.length > 0) this.#writeRun(this.#sortHeld());
    while (this.#runs > MOST_MERGED_RUNS) {
      const [spill, runs] = [this.#spill as Spill<EncodedBlock>, this.#runs];
      this.#spill = undefined;
      this.#runs = 0;
      for (let first = 0; first < runs; first += MOST_MERGED_RUNS) {
        this.#writeRun(this.#merged(spill, first, Math.min(runs, first + MOST_MERGED_RUNS)));
      }
      spill.remove();
    }
    const spill = this.#spill as Spill<EncodedBlock>;
    this.#memory.fits(this.#runs * PIECE_BYTES);
    yield* this.#merged(spill, 0, this.#runs);
    spill.remove();
    this.#memory.release();
  }

  #merged(spill: Spill<EncodedBlock>, first: number, end: number): Iterable<EncodedBlock> {
    return merge(
      Array.from({ length: end - first }, (_, i) => spill.read(first + i)),
      this.#keys,
    );
  }

  #sortHeld(): Iterable<EncodedBlock> {
    const block = concat(this.#held);
    this.#held = [];
    this.#bytes = 0;
    return sortedSlices(block, this.#keys, this.#isGrouped);
  }

  #writeRun(blocks: Iterable<EncodedBlock>): void {
    this.#spill ??= this.#context.createSpill();
    for (const piece of rebatch(blocks, PIECE_BYTES)) this.#spill.add(this.#runs, piece);
    this.#runs++;
    this.#memory.release();
  }
}

/** Sorts a partition. */
export function* sortPartition(
  args: SortArgs,
  [blocks]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const sorter = new Sorter(args, context);
  for (const block of blocks) sorter.add(block);
  yield* sorter.sorted();
}

/**
 * Sorts a spilled operator's output by the row numbers in its last column, at `position`, and drops
 * that column. The operator is still running and short of `memory`, so the sort may use only a part
 * of what the operator held at its peak.
 */
export function* inRowOrder(
  blocks: Iterable<EncodedBlock>,
  position: number,
  memory: Memory,
  context: OperatorContext,
): Generator<EncodedBlock> {
  const args = {
    keys: ascending([position]),
    memoryLimit: Math.min(memory.limit, memory.peak * 0.4),
  };
  for (const block of sortPartition(args, [blocks], context)) yield withoutLast(block);
}

/** Gives the first `limit` rows of a partition in sorted order, and holds few more than those. */
export function* topRows(
  { keys, limit }: { keys: SortKey[]; limit: number },
  [blocks = []]: Iterable<EncodedBlock>[],
): Generator<EncodedBlock> {
  let held: EncodedBlock[] = [];
  let rows = 0;
  let best: SortColumn[] | undefined;
  const trim = (): void => {
    const all = concat(held);
    held = [compact(takeRows(all, sortOrder(all, keys).subarray(0, limit)))];
    rows = held[0].rows;
    best = sortColumns(held[0], keys);
  };
  for (let block of blocks) {
    if (best) {
      const [own, bound] = [sortColumns(block, keys), best];
      block = takeWhere(block, (row) => compareRows(own, row, bound, limit - 1) < 0);
    }
    if (block.rows === 0) continue;
    held.push(compact(block));
    rows += block.rows;
    if (rows >= 2 * limit) trim();
  }
  if (rows === 0) return;
  trim();
  yield held[0];
}
