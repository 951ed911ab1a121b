// What the driver knows of each series. It grows with the series, and not with their rows.
import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { isLabelled, numbersAt, seriesOf, TIME } from '../history/rows.js';

/** The step of a series is read from this many of its latest readings. */
const LATEST_READINGS = 25;

/** The readings of one series. */
export interface SeriesCensus {
  count: number;
  first: number;
  /** The times of the latest readings, ascending. */
  latest: number[];
}

/** Every series that has a reading, by name. */
export type Census = Map<string, SeriesCensus>;

const latestOf = (times: number[]): number[] =>
  [...new Set(times)].sort((a, b) => a - b).slice(-LATEST_READINGS);

/** Counts a partition's readings by series. */
export function countSeries(blocks: Iterable<Block>): [string, SeriesCensus][] {
  const census: Census = new Map();
  for (const block of blocks) {
    const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
    for (let row = 0; row < block.rows; row++) {
      if (Number.isNaN(times[row]) || !isLabelled(block, row)) continue;
      const own = census.get(names[row]) ?? { count: 0, first: Infinity, latest: [] };
      if (own.count++ === 0) census.set(names[row], own);
      own.first = Math.min(own.first, times[row]);
      if (own.latest.push(times[row]) > 40 * LATEST_READINGS) own.latest = latestOf(own.latest);
    }
  }
  return [...census].map(([name, own]) => [name, { ...own, latest: latestOf(own.latest) }]);
}

/** The census of two parts of one series. */
export function mergeCensus(a: SeriesCensus, b: SeriesCensus): SeriesCensus {
  const latest = latestOf([...a.latest, ...b.latest]);
  return { count: a.count + b.count, first: Math.min(a.first, b.first), latest };
}

/** Takes the census of a history's blocks, in the order of the names. */
export async function takeCensus(blocks: RDD<Block>): Promise<Census> {
  const entries = await blocks.mapPartitions(countSeries).reduceByKey(mergeCensus).collect();
  return new Map(entries.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The days within a range that a series spans, and about how many readings it has in them. */
export function shareOf(
  { count, first, latest }: SeriesCensus,
  from: number,
  to: number,
): { days: number; rows: number } {
  const [start, end] = [dayOf(first), dayOf(latest[latest.length - 1])];
  const days = Math.max(0, Math.min(to, end) - Math.max(from, start) + 1);
  return { days, rows: (count * days) / (end - start + 1) };
}
