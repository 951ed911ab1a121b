// Hash join. One side, the build side, is indexed by key, and the other probes it. The result is in
// the order of the probing rows and then of their matches, whatever was spilled.
import type { Broadcast } from '../../rdd/index.js';
import { positionsWhere, type RowsById, rowsById, takeInts } from '../../rdd/internal/common.js';
import type { OperatorContext } from '../../rdd/internal/operators.js';
import { blockOf, cellsOf, type DeferredColumn, isDeferred } from '../column/deferred.js';
import type { EncodedBlock, EncodedColumn } from '../column/encoded.js';
import { valuesPerRow } from '../column/rows.js';
import type { Field } from '../column/schema.js';
import {
  bytesOf,
  compact,
  concat,
  emptyBlock,
  isText,
  missingColumn,
  rowLimit,
  slices,
  takeCells,
  takeColumns,
  takeRows,
  withRowNumbers,
} from './blocks.js';
import { candidatesIn, keyFilter } from './key-filter.js';
import { KeyTable } from './key-table.js';
import { hashKeys } from './key-words.js';
import { type Memory, reserve, type Spills } from './memory.js';
import { HashSpill, SPILL_BUCKETS } from './partition.js';
import { type PairFunction, pairSelector } from './row-function.js';
import { inRowOrder } from './sort.js';

/** A column of the result, and its position on either side. A key is on both. */
interface JoinColumn {
  field: Field;
  probe?: number;
  build?: number;
}

/** What every kind of join is told. */
export interface JoinLayout extends Spills {
  probeKeys: number[];
  buildKeys: number[];
  buildFields: Field[];
  output: JoinColumn[];
}

/** The arguments of a hash join. 'outer' keeps probing rows that match nothing, 'full' any row. */
export interface JoinArgs extends JoinLayout {
  kind: 'inner' | 'outer' | 'full' | 'semi' | 'anti';
  probeWidth: number;
  condition?: JoinCondition;
}

/** The `where` of a join. Its lists have the left table first, whichever side probes. */
export interface JoinCondition {
  test: Broadcast<PairFunction>;
  /** The positions of the columns that it reads. */
  inputs: number[][];
  /** Whether the right table probes. */
  isSwapped: boolean;
}

/** The hash table, the ids and the lists of rows. */
const INDEX_BYTES_PER_KEY = 80;
const MOST_ADDED_CELLS = 2 ** 21;
/** Unmatched rows of the build side are numbered from here, so that they sort after all others. */
const AFTER_PROBE = 2 ** 52;

/** Puts together pairs of rows. `probeRows` is undefined for all in order, and -1 is no row. */
export function joinRows(
  output: JoinColumn[],
  probe: EncodedBlock,
  probeRows: Int32Array | undefined,
  build: EncodedBlock,
  buildRows: Int32Array,
): EncodedBlock {
  const kept = takeColumns(
    probe,
    output.flatMap((column) => column.probe ?? []),
  );
  const own = cellsOf(probeRows ? takeRows(kept, probeRows) : kept);
  const isLate = own.some(isDeferred);
  let next = 0;
  const cells = output.map((column): EncodedColumn | DeferredColumn => {
    if (column.probe !== undefined) return own[next++];
    const source = build.columns[column.build as number];
    if (!isLate) return takeCells(source, buildRows);
    return {
      type: 'deferred',
      rows: buildRows,
      read: (rows) => takeCells(source, rows as Int32Array),
    };
  });
  return blockOf(buildRows.length, cells);
}

function countMatches(ids: Int32Array): number {
  let count = ids.length;
  for (let i = 0; i < ids.length; i++) count += ids[i] >> 31;
  return count;
}

/** Lists the rows that have an id, or else those that have none. A branch here would be mispredicted. */
function rowsWhere(ids: Int32Array, hasId: boolean): Int32Array {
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
class JoinIndex {
  readonly #table: KeyTable;
  /** Undefined if no key repeats, when a key's id is its row. */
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

type Pairs = Iterable<[probeRows: Int32Array | undefined, buildRows: Int32Array]>;

function mark(marks: Uint8Array, rows: Int32Array): void {
  for (let i = 0; i < rows.length; i++) if (rows[i] >= 0) marks[rows[i]] = 1;
}

/** Pairs with no row each probing row from `first` on that is skipped before the last of these pairs. */
function withUnmatched(
  probeRows: Int32Array,
  buildRows: Int32Array,
  first: number,
): [Int32Array, Int32Array] {
  const most = probeRows.length + probeRows[probeRows.length - 1] + 1 - first;
  const [probes, builds] = [new Int32Array(most), new Int32Array(most).fill(-1)];
  let count = 0;
  for (let i = 0, next = first; i < probeRows.length; i++) {
    while (next < probeRows[i]) probes[count++] = next++;
    next = probeRows[i] + 1;
    probes[count] = probeRows[i];
    builds[count++] = buildRows[i];
  }
  return [probes.subarray(0, count), builds.subarray(0, count)];
}

/**
 * Keeps the pairs that meet the condition, and marks their probing rows in `isMatched`. With
 * `keepsUnmatched`, each other probing row takes its place among them, paired with no row.
 */
function* pairsWhere(
  { inputs, isSwapped }: JoinCondition,
  select: (sides: EncodedBlock[]) => Int32Array,
  blocks: EncodedBlock[],
  pairs: Pairs,
  isMatched: Uint8Array,
  keepsUnmatched: boolean,
): Pairs {
  let next = 0;
  for (const [given, buildRows] of pairs) {
    const sides = inputs.map((columns, s) => {
      const side = Number(isSwapped) ^ s;
      const [own, rows] = [takeColumns(blocks[side], columns), side ? buildRows : given];
      return rows ? takeRows(own, rows) : own;
    });
    const passed = select(sides);
    const probeRows = given ? takeInts(given, passed) : passed;
    const matches = takeInts(buildRows, passed);
    mark(isMatched, probeRows);
    if (!keepsUnmatched) yield [probeRows, matches];
    else if (passed.length > 0) yield withUnmatched(probeRows, matches, next);
    if (passed.length > 0) next = probeRows[passed.length - 1] + 1;
  }
  const rest = positionsWhere(keepsUnmatched ? isMatched.length : 0, (row) => row >= next);
  yield [rest, new Int32Array(rest.length).fill(-1)];
}

/**
 * Drops rows that surely match nothing. A block stays whole, with its columns deferred, only if it
 * gives one batch of pairs whose further columns are not too large.
 */
function* probingBlocks(
  { kind, probeKeys, buildFields, condition }: JoinArgs,
  index: JoinIndex,
  blocks: Iterable<EncodedBlock>,
): Generator<EncodedBlock> {
  const isFilter = kind === 'semi' || kind === 'anti';
  const mostRows =
    condition || (index.hasRepeats && !isFilter) ? 0 : MOST_ADDED_CELLS / valuesPerRow(buildFields);
  for (const given of blocks) {
    if (given.rows === 0) continue;
    const block = kind === 'inner' || kind === 'semi' ? index.candidates(given, probeKeys) : given;
    if (block.rows > mostRows) yield* slices(block);
    else if (block.rows > 0) yield block;
  }
}

/**
 * Joins the probing rows to an index. If the index is only a part of the build side, `isMatched`
 * remembers which probing rows any part has matched, and the last part settles the others.
 */
function* probeIndex(
  args: JoinArgs,
  { note }: OperatorContext,
  index: JoinIndex,
  blocks: Iterable<EncodedBlock>,
  part?: { isMatched: Uint8Array; isLast: boolean },
): Generator<EncodedBlock> {
  const { kind, probeKeys, output, condition } = args;
  const build = index.block;
  const isUsed = new Uint8Array(kind === 'full' ? build.rows : 0);
  const keepsUnmatched = kind === 'outer' || kind === 'full';
  const select = condition && pairSelector(condition.test.value, note);
  const isFilter = kind === 'semi' || kind === 'anti';
  let first = 0;
  for (const block of part ? blocks : probingBlocks(args, index, blocks)) {
    const ids = index.idsOf(takeColumns(block, probeKeys));
    const seen =
      part?.isMatched.subarray(first, first + block.rows) ??
      (condition && new Uint8Array(block.rows));
    first += block.rows;
    const pads = keepsUnmatched && !part;
    let pairs: Pairs = index.pairs(
      ids,
      pads && !condition,
      rowLimit([...cellsOf(block), ...build.columns]),
    );
    if (select && seen) pairs = pairsWhere(condition, select, [block, build], pairs, seen, pads);
    else if (seen) for (let i = 0; i < ids.length; i++) if (ids[i] >= 0) seen[i] = 1;
    for (const [probeRows, buildRows] of isFilter && !condition ? [] : pairs) {
      if (kind === 'full') mark(isUsed, buildRows);
      if (!isFilter) yield joinRows(output, block, probeRows, build, buildRows);
    }
    if (!isFilter && (!part || !keepsUnmatched)) continue;
    if (part?.isLast === false) continue;
    const rows = seen
      ? positionsWhere(block.rows, (i) => (seen[i] === 1) === (kind === 'semi'))
      : rowsWhere(ids, kind === 'semi');
    yield joinRows(output, block, rows, build, new Int32Array(rows.length).fill(-1));
  }
  const unused = positionsWhere(isUsed.length, (row) => isUsed[row] === 0);
  for (let from = 0, step = rowLimit(build.columns); from < unused.length; from += step) {
    const rows = unused.subarray(from, from + step);
    const columns = output.map(({ field, build: position }) =>
      position === undefined
        ? missingColumn(field, rows.length)
        : takeCells(build.columns[position], rows),
    );
    yield { rows: rows.length, columns };
  }
}

/** Reads blocks until memory is full. It always takes one, if there is one. */
function readWhatFits(
  blocks: Iterator<EncodedBlock>,
  keys: number,
  memory: Memory,
): { held: EncodedBlock[]; isAll: boolean } {
  const held: EncodedBlock[] = [];
  let bytes = 0;
  for (let next = blocks.next(); !next.done; next = blocks.next()) {
    const block = compact(next.value);
    held.push(block);
    // The blocks are copied into one before they are indexed.
    bytes += 2 * bytesOf(block) + INDEX_BYTES_PER_KEY * keys * block.rows;
    if (!memory.fits(bytes)) return { held, isAll: false };
  }
  return { held, isAll: true };
}

function indexOf({ buildKeys, buildFields }: JoinArgs, held: EncodedBlock[]): JoinIndex {
  return new JoinIndex(
    held.length > 0 ? concat(held.splice(0)) : emptyBlock(buildFields),
    buildKeys,
  );
}

function spillAll(
  blocks: Iterable<EncodedBlock>,
  keys: number[],
  level: number,
  context: OperatorContext,
): HashSpill {
  const spill = new HashSpill(context, keys, level);
  for (const block of blocks) spill.add(block);
  spill.flush();
  return spill;
}

function* chain(held: EncodedBlock[], rest: Iterator<EncodedBlock>): Generator<EncodedBlock> {
  while (held.length > 0) yield held.shift() as EncodedBlock;
  for (let next = rest.next(); !next.done; next = rest.next()) yield next.value;
}

/** Joins two spilled sides bucket by bucket, as a Grace hash join does. */
function* joinSpilled(
  args: JoinArgs,
  probe: HashSpill,
  build: HashSpill,
  level: number,
  context: OperatorContext,
): Generator<EncodedBlock> {
  const memory = reserve(context, args);
  const buildRows = build.rows.reduce((a, b) => a + b);
  for (let bucket = 0; bucket < SPILL_BUCKETS; bucket++) {
    if (probe.rows[bucket] === 0 && (args.kind !== 'full' || build.rows[bucket] === 0)) continue;
    const blocks = build.read(bucket)[Symbol.iterator]();
    let { held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory);
    const heldRows = held.reduce((sum, { rows }) => sum + rows, 0);
    if (heldRows === build.rows[bucket]) {
      yield* probeIndex(args, context, indexOf(args, held), probe.read(bucket));
    } else if (4 * heldRows < build.rows[bucket] && 2 * build.rows[bucket] < buildRows) {
      const builds = spillAll(chain(held, blocks), args.buildKeys, level, context);
      memory.release();
      const probes = spillAll(probe.read(bucket), args.probeKeys, level, context);
      yield* joinSpilled(args, probes, builds, level + 1, context);
    } else {
      // Dividing again is not worth it, or cannot help because one key has most of the rows.
      const isMatched = new Uint8Array(probe.rows[bucket]);
      for (;;) {
        const part = { isMatched, isLast: isAll };
        yield* probeIndex(args, context, indexOf(args, held), probe.read(bucket), part);
        if (isAll) break;
        ({ held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory));
      }
    }
  }
  memory.release();
  probe.remove();
  build.remove();
}

function* numbered(blocks: Iterable<EncodedBlock>, first: number): Generator<EncodedBlock> {
  let next = first;
  for (const block of blocks) {
    yield withRowNumbers(block, next);
    next += block.rows;
  }
}

function* sliced(blocks: Iterable<EncodedBlock>): Generator<EncodedBlock> {
  for (const block of blocks) yield* slices(block);
}

/** Joins two partitions that were shuffled by their keys. */
export function* joinPartitions(
  args: JoinArgs,
  [probe = [], build = []]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const memory = reserve(context, args);
  const blocks = build[Symbol.iterator]();
  const { held, isAll } = readWhatFits(blocks, args.buildKeys.length, memory);
  if (isAll) {
    yield* probeIndex(args, context, indexOf(args, held), sliced(probe));
    return memory.release();
  }
  // Rows carry their numbers through the spill, and the result is sorted by them.
  const builds = spillAll(numbered(chain(held, blocks), AFTER_PROBE), args.buildKeys, 0, context);
  memory.release();
  const probes = spillAll(numbered(probe, 0), args.probeKeys, 0, context);
  const field: Field = { name: '', type: 'number' };
  const number = { field, probe: args.probeWidth, build: args.buildFields.length };
  const withNumber = {
    ...args,
    buildFields: [...args.buildFields, field],
    output: [...args.output, number],
  };
  const rows = joinSpilled(withNumber, probes, builds, 1, context);
  yield* inRowOrder(rows, args.output.length, memory, context);
}

const indexes = new WeakMap<EncodedBlock, JoinIndex>();

/** Joins a partition to a broadcast side, which each thread indexes once. */
export function* joinBroadcast(
  args: JoinArgs & { build: Broadcast<EncodedBlock> },
  [probe = []]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const block = args.build.value;
  const index = indexes.get(block) ?? new JoinIndex(block, args.buildKeys, true);
  indexes.set(block, index);
  yield* probeIndex(args, context, index, probe);
}
