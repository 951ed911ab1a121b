// Exact medians and modes of columns that the driver never holds.
import { addInto } from '../linalg/rows.js';
import { type Place, valuesAt } from '../pipeline/columns.js';
import type { Block } from '../table/block.js';
import type { Table } from '../table/table.js';
import type { Statistics } from './statistics.js';

const BINS = 256;

/** The values present at each position of the columns. */
export function presentValues(block: Block, places: Place[]): Float64Array[] {
  return places.flatMap((place) => {
    const values = valuesAt(block, place);
    return Array.from({ length: place.width }, (_, c) => {
      const present = new Float64Array(block.rows);
      let count = 0;
      for (let at = c; at < values.length; at += place.width) {
        if (!Number.isNaN(values[at])) present[count++] = values[at];
      }
      return present.subarray(0, count);
    });
  });
}

/** The value of this rank, among those from `min` to `max`, is being looked for. */
interface Search {
  position: number;
  rank: number;
  min: number;
  max: number;
}

/** For each search and bin: how many values fall in it, and their least and greatest. */
interface Bins {
  counts: Float64Array;
  min: Float64Array;
  max: Float64Array;
}

export function fillBins(bins: Bins, columns: Float64Array[], searches: Search[]): Bins {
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

export function mergeBins(a: Bins, b: Bins): Bins {
  return {
    counts: addInto(a.counts, b.counts),
    min: a.min.map((value, bin) => Math.min(value, b.min[bin])),
    max: a.max.map((value, bin) => Math.max(value, b.max[bin])),
  };
}

/** Each pass narrows the range around a middle value 255-fold; a million values take about three. */
export async function medians(
  table: Table,
  places: Place[],
  seen: Statistics[],
): Promise<number[]> {
  const searches = seen.flatMap(({ count, min, max }, position) =>
    [Math.floor((count - 1) / 2), Math.floor(count / 2)].map(
      (rank): Search => ({ position, rank, min, max }),
    ),
  );
  const columns = table.blocks.map((block) => presentValues(block, places)).cache();
  try {
    for (;;) {
      const open = searches.filter(({ min, max }) => min < max);
      if (open.length === 0) break;
      const filled = (value: number): Float64Array =>
        new Float64Array(open.length * BINS).fill(value);
      const bins = await columns.treeAggregate<Bins>(
        { counts: filled(0), min: filled(Infinity), max: filled(-Infinity) },
        (total, part) => fillBins(total, part, open),
        mergeBins,
      );
      for (const [s, search] of open.entries()) {
        let bin = s * BINS;
        while (search.rank >= bins.counts[bin]) search.rank -= bins.counts[bin++];
        search.min = bins.min[bin];
        search.max = bins.max[bin];
      }
    }
  } finally {
    columns.unpersist();
  }
  return seen.map((_, i) => (searches[2 * i].min + searches[2 * i + 1].min) / 2);
}

type ValueCount = [key: [position: number, value: number], count: number];

export function* countValues(columns: Float64Array[]): Generator<ValueCount> {
  for (const [position, values] of columns.entries()) {
    const counts = new Map<number, number>();
    for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
    for (const [value, count] of counts) yield [[position, value], count];
  }
}

/** The most frequent value at each position, the least of equals. It costs a shuffle. */
export async function modes(table: Table, places: Place[]): Promise<number[]> {
  const best = await table.blocks
    .flatMap((block) => countValues(presentValues(block, places)))
    .reduceByKey((a, b) => a + b)
    .map(([[position, value], count]) => [position, { value, count }] as const)
    .reduceByKey((a, b) => ((a.count - b.count || b.value - a.value) > 0 ? a : b))
    .collect();
  const found: number[] = [];
  for (const [position, { value }] of best) found[position] = value;
  return found;
}
