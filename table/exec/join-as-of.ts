// Matches each probing row with the build side's latest row at or before its time, among those with
// the same keys. Of several rows at that time, the last one is taken.

import type { Broadcast } from '../../rdd/index.js';
import { type RowsById, rowsById } from '../../rdd/internal/common.js';
import type { OperatorContext } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import { slice, takeColumns, takeRows } from './blocks.js';
import { emptyBlock } from './columns.js';
import { type JoinLayout, joinRows } from './join.js';
import { KeyTable } from './key-table.js';
import { compact, concat } from './rebatch.js';
import { sortPartition } from './sort.js';
import {
  ascending,
  compareRows,
  isMissingAt,
  nanosAt,
  type SortColumn,
  sortColumns,
  sortOrder,
} from './sort-order.js';

/** The arguments of an as-of join. The last key of each side is its time. */
export interface AsOfArgs extends JoinLayout {
  /** How much earlier a match may be. */
  tolerance: number;
}

interface AsOfIndex extends RowsById {
  table: KeyTable;
  block: EncodedBlock;
  times: SortColumn;
}

const indexes = new WeakMap<EncodedBlock, AsOfIndex>();

const timesOf = (block: EncodedBlock, keys: number[]): SortColumn =>
  sortColumns(block, ascending(keys.slice(-1)))[0];

/** Whether row `j` of `earlier` is more than `tolerance` before row `i` of `own`. */
function isTooEarly(
  own: SortColumn,
  i: number,
  earlier: SortColumn,
  j: number,
  tolerance: number,
): boolean {
  const gap = own.numbers[i] - earlier.numbers[j];
  return gap > tolerance || (gap === tolerance && nanosAt(own, i) > nanosAt(earlier, j));
}

function indexOf(given: EncodedBlock, keys: number[]): AsOfIndex {
  const block = takeRows(given, sortOrder(given, ascending(keys.slice(-1))));
  const table = new KeyTable();
  const ids = table.idsOf(takeColumns(block, keys.slice(0, -1)), 'add');
  return { table, block, times: timesOf(block, keys), ...rowsById(ids, table.size) };
}

function latestRows(
  { starts, rows, times }: AsOfIndex,
  ids: Int32Array,
  wanted: SortColumn,
  tolerance: number,
): Int32Array {
  const matches = new Int32Array(ids.length).fill(-1);
  const { numbers } = times;
  for (let i = 0; i < ids.length; i++) {
    if (ids[i] < 0) continue;
    const first = starts[ids[i]];
    const own = wanted.numbers[i];
    let low = first;
    for (let high = starts[ids[i] + 1]; low < high; ) {
      const middle = (low + high) >>> 1;
      const time = numbers[rows[middle]];
      if (time === own ? nanosAt(times, rows[middle]) <= nanosAt(wanted, i) : time < own)
        low = middle + 1;
      else high = middle;
    }
    if (low > first && !isTooEarly(wanted, i, times, rows[low - 1], tolerance))
      matches[i] = rows[low - 1];
  }
  return matches;
}

/** Joins a partition to a broadcast side, and keeps the partition's order. */
export function* joinAsOfBroadcast(
  args: AsOfArgs & { build: Broadcast<EncodedBlock> },
  [probe = []]: Iterable<EncodedBlock>[],
): Generator<EncodedBlock> {
  const { probeKeys, build } = args;
  const index = indexes.get(build.value) ?? indexOf(build.value, args.buildKeys);
  indexes.set(build.value, index);
  for (const block of probe) {
    const keys = takeColumns(block, probeKeys.slice(0, -1));
    const ids = index.table.idsOf(keys, 'match');
    const matches = latestRows(index, ids, timesOf(block, probeKeys), args.tolerance);
    yield joinRows(args.output, block, undefined, index.block, matches);
  }
}

/** Sorts two partitions that were shuffled by their keys, and merges them. */
export function* joinAsOfPartitions(
  args: AsOfArgs,
  [probe = [], build = []]: Iterable<EncodedBlock>[],
  context: OperatorContext,
): Generator<EncodedBlock> {
  const { memoryLimit, tolerance, output } = args;
  const [probeKeys, buildKeys] = [ascending(args.probeKeys), ascending(args.buildKeys)];
  const time = probeKeys.length - 1;
  const builds = sortPartition({ keys: buildKeys, memoryLimit }, [build], context);
  let right = emptyBlock(args.buildFields);
  let rightKeys = sortColumns(right, buildKeys);
  let following: EncodedBlock | undefined = builds.next().value;
  /** The first row of `right` that is after the probing row. */
  let after = 0;
  for (const block of sortPartition({ keys: probeKeys, memoryLimit }, [probe], context)) {
    const keys = sortColumns(block, probeKeys);
    const matches = new Int32Array(block.rows);
    const joined = (from: number, to: number): EncodedBlock =>
      joinRows(output, slice(block, from, to), undefined, right, matches.subarray(from, to));
    let from = 0;
    for (let i = 0; i < block.rows; i++) {
      for (;;) {
        while (after < right.rows && compareRows(rightKeys, after, keys, i) <= 0) after++;
        if (after < right.rows || !following) break;
        if (from < i) yield joined(from, i);
        from = i;
        // The last row stays, because it may be the match.
        const last = slice(right, Math.max(0, after - 1), after);
        right = concat([compact(last), compact(following)]);
        rightKeys = sortColumns(right, buildKeys);
        after = last.rows;
        following = builds.next().value;
      }
      const isMatch =
        after > 0 &&
        compareRows(rightKeys, after - 1, keys, i, 0, time) === 0 &&
        !isTooEarly(keys[time], i, rightKeys[time], after - 1, tolerance) &&
        !keys.some((column) => isMissingAt(column, i));
      matches[i] = isMatch ? after - 1 : -1;
    }
    yield joined(from, block.rows);
  }
}
