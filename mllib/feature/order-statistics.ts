// Exact medians and modes, computed on the workers so that the driver never holds a column.

import type { Block } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { type ColumnRef, valuesAt } from '../core/numeric-columns.js';
import { addInto } from '../linalg/rows.js';
import type { ColumnStatistics } from './encoding/statistics.js';

const BINS = 256;

/** For each position of the columns, a block's values that are not missing. */
export function presentValues(block: Block, inputs: ColumnRef[]): Float64Array[] {
  return inputs.flatMap((input) => {
    const values = valuesAt(block, input);
    return Array.from({ length: input.width }, (_, c) => {
      const present = new Float64Array(block.rows);
      let count = 0;
      for (let at = c; at < values.length; at += input.width) {
        if (!Number.isNaN(values[at])) present[count++] = values[at];
      }
      return present.subarray(0, count);
    });
  });
}

/** A search for the value that has this rank among a position's values from `min` to `max`. */
interface RankSearch {
  position: number;
  rank: number;
  min: number;
  max: number;
}

/**
 * A histogram for each search. Each bin has the count, the least and the greatest of its values.
 */
interface Histograms {
  counts: Float64Array;
  min: Float64Array;
  max: Float64Array;
}

/** Adds a block's values to the histogram of each search, in place. */
export function addToHistograms(
  bins: Histograms,
  columns: Float64Array[],
  searches: RankSearch[],
): Histograms {
  for (const [s, { position, min, max }] of searches.entries()) {
    for (const value of columns[position]) {
      if (value < min || value > max) continue;
      const bin = s * BINS + Math.floor(((value - min) / (max - min)) * (BINS - 1));
      bins.counts[bin]++;
      if (value < bins.min[bin]) bins.min[bin] = value;
      if (value > bins.max[bin]) bins.max[bin] = value;
    }
  }
  return bins;
}

/** Merges the histograms of two sets of rows. It may change `a`. */
export function mergeHistograms(a: Histograms, b: Histograms): Histograms {
  return {
    counts: addInto(a.counts, b.counts),
    min: a.min.map((value, bin) => Math.min(value, b.min[bin])),
    max: a.max.map((value, bin) => Math.max(value, b.max[bin])),
  };
}

/**
 * The exact median at each position of the columns. Each job narrows the range around a middle
 * value 255-fold, so a million values take about three jobs.
 */
export async function medians(
  table: Table,
  inputs: ColumnRef[],
  statistics: ColumnStatistics[],
): Promise<number[]> {
  const searches = statistics.flatMap(({ count, min, max }, position) =>
    [Math.floor((count - 1) / 2), Math.floor(count / 2)].map(
      (rank): RankSearch => ({ position, rank, min, max }),
    ),
  );
  const values = await valuesAtRanks(table, inputs, searches);
  return statistics.map((_, i) => (values[2 * i] + values[2 * i + 1]) / 2);
}

/** The value that each search is for, exactly. It narrows the searches in place, a job at a time. */
export async function valuesAtRanks(
  table: Table,
  inputs: ColumnRef[],
  searches: RankSearch[],
): Promise<number[]> {
  using scope = new CacheScope();
  const columns = scope.cache(table.blocks.map((block) => presentValues(block, inputs)));
  for (;;) {
    const unresolved = searches.filter(({ min, max }) => min < max);
    if (unresolved.length === 0) break;
    const filled = (value: number): Float64Array =>
      new Float64Array(unresolved.length * BINS).fill(value);
    const bins = await columns.treeAggregate<Histograms>(
      { counts: filled(0), min: filled(Infinity), max: filled(-Infinity) },
      (total, part) => addToHistograms(total, part, unresolved),
      mergeHistograms,
    );
    for (const [s, search] of unresolved.entries()) {
      let bin = s * BINS;
      while (search.rank >= bins.counts[bin]) search.rank -= bins.counts[bin++];
      search.min = bins.min[bin];
      search.max = bins.max[bin];
    }
  }
  return searches.map(({ min }) => min);
}

type ValueCount = [key: [position: number, value: number], count: number];

/** Counts how often each value occurs at each position of one block. */
export function* countValues(columns: Float64Array[]): Generator<ValueCount> {
  for (const [position, values] of columns.entries()) {
    const counts = new Map<number, number>();
    for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
    for (const [value, count] of counts) yield [[position, value], count];
  }
}

/** The most frequent value at each position; among ties, the least. It costs a shuffle. */
export async function modes(table: Table, inputs: ColumnRef[]): Promise<number[]> {
  const best = await table.blocks
    .flatMap((block) => countValues(presentValues(block, inputs)))
    .reduceByKey((a, b) => a + b)
    .map(([[position, value], count]) => [position, { value, count }] as const)
    .reduceByKey((a, b) => ((a.count - b.count || b.value - a.value) > 0 ? a : b))
    .collect();
  const found: number[] = [];
  for (const [position, { value }] of best) found[position] = value;
  return found;
}
