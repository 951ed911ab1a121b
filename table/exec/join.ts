// Hash join. One side, the build side, is indexed by key, and the other probes it. The result is in
// the order of the probing rows and then of their matches, whatever was spilled.
import type { Broadcast } from '../../rdd/index.js';
import { positionsWhere, takeInts } from '../../rdd/internal/common.js';
import type { OperatorContext } from '../../rdd/internal/operators.js';
import { blockOf, cellsOf, type DeferredColumn, isDeferred } from '../column/deferred.js';
import type { EncodedBlock, EncodedColumn } from '../column/encoded.js';
import { valuesPerRow } from '../column/rows.js';
import type { Field } from '../column/schema.js';
import { takeCells, takeColumns, takeRows } from './blocks.js';
import { missingColumn, rowLimit } from './columns.js';
import { JoinIndex, type Pairs, rowsWhere } from './join-index.js';
import type { Spills } from './memory.js';
import { slices } from './rebatch.js';
import { type PairFunction, pairSelector } from './row-function.js';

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

const MOST_ADDED_CELLS = 2 ** 21;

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
export function* probeIndex(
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
