// The hash index of a join's build side, which pairs each probing row with the rows of its key.
import { type RowsById, rowsById, takeInts } from '../../rdd/internal/common.js';
import type { EncodedBlock } from '../column/encoded.js';
import { takeColumns } from './blocks.js';
import { isText } from './columns.js';
import { candidatesIn, keyFilter } from './key-filter.js';
import { KeyTable } from './key-table.js';
import { hashKeys } from './key-words.js';

function countMatches(ids: Int32Array): number {
  let count = ids.length;
  for (let i = 0; i < ids.length; i++) count += ids[i] >> 31;
  return count;
}

/** Lists the rows that have an id, or else those that have none. A branch here would be mispredicted. */
export function rowsWhere(ids: Int32Array, hasId: boolean): Int32Array {
  const matches = countMatches(ids);
  const rows = new Int32Array((hasId ? matches : ids.length - matches) + 1);
  const flip = hasId ? 1 : 0;
  let count = 0;
  for (let i = 0; i < ids.length; i++) {
    rows[count] = i;
    count += (ids[i] >>> 31) ^ flip;
  }
  return rows.subarray(0, count);
}

/** The build side, or as much of it as fits in memory. */
export class JoinIndex {
  readonly #table: KeyTable;
  /** The rows of each key. Undefined if no key repeats, since a key's id is then its row. */
  readonly #lists: RowsById | undefined;
  readonly #keys: EncodedBlock;
  #filter: Int32Array | undefined;
  /** The filter is used for as long as it drops most rows. */
  #isSelective: boolean;

  constructor(
    readonly block: EncodedBlock,
    keys: number[],
    isBroadcast = false,
  ) {
    // The rows of a shuffled side have been filtered before their shuffle.
    this.#isSelective = isBroadcast;
    this.#table = new KeyTable(block.rows);
    this.#keys = takeColumns(block, keys);
    const ids = this.#table.idsOf(this.#keys, 'add');
    if (this.#table.size < block.rows) this.#lists = rowsById(ids, this.#table.size);
  }

  get hasRepeats(): boolean {
    return this.#lists !== undefined;
  }

  /** Drops most rows that match nothing, if that is quicker than looking them all up. */
  candidates(block: EncodedBlock, keys: number[]): EncodedBlock {
    if (!this.#isSelective || this.#keys.columns.some(isText)) return block;
    this.#filter ??= keyFilter([hashKeys(this.#keys)]);
    const kept = candidatesIn(this.#filter, block, keys);
    this.#isSelective = 2 * kept.rows < block.rows;
    return kept;
  }

  idsOf(keys: EncodedBlock): Int32Array {
    return this.#table.idsOf(keys, 'match');
  }

  /** Pairs probing rows with their matches, at most `most` pairs at a time. */
  *pairs(
    ids: Int32Array,
    keepsUnmatched: boolean,
    most: number,
  ): Generator<[probeRows: Int32Array | undefined, buildRows: Int32Array]> {
    const lists = this.#lists;
    const rows = keepsUnmatched || !ids.includes(-1) ? undefined : rowsWhere(ids, true);
    const own = rows ? takeInts(ids, rows) : ids;
    if (!lists) return yield [rows, own];
    for (const cursor = { row: 0, match: 0 }; cursor.row < own.length; ) {
      const [probeRows, buildRows] = nextPairs(lists, own, most, cursor);
      yield [rows ? takeInts(rows, probeRows) : probeRows, buildRows];
    }
  }
}

function nextPairs(
  { starts, rows }: RowsById,
  ids: Int32Array,
  most: number,
  cursor: { row: number; match: number },
): [Int32Array, Int32Array] {
  const probeRows = new Int32Array(most);
  const buildRows = new Int32Array(most);
  let { row, match } = cursor;
  let count = 0;
  while (row < ids.length && count < most) {
    const id = ids[row];
    const at = id < 0 ? -1 : starts[id] + match++;
    probeRows[count] = row;
    buildRows[count++] = id < 0 ? -1 : rows[at];
    if (id >= 0 && at + 1 < starts[id + 1]) continue;
    row++;
    match = 0;
  }
  cursor.row = row;
  cursor.match = match;
  return [probeRows.subarray(0, count), buildRows.subarray(0, count)];
}

/** Batches of matching rows. `probeRows` is undefined for all in order, and -1 is no row. */
export type Pairs = Iterable<[probeRows: Int32Array | undefined, buildRows: Int32Array]>;
