// What the driver knows of each series. It grows with the series, and not with their rows.
import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { DAY, weekdayOf } from '../../feature/encoding/calendar.js';
import { indices, median } from '../statistics/descriptive.js';
import type { Schedule } from './horizon.js';
import { isLabelled, numbersAt, seriesOf, TIME } from './rows.js';
import { anchorOf, stepOf, withoutDrift } from './step.js';

/** The step of a series is read from this many of its latest readings. */
const LATEST_READINGS = 25;
/**
 * A weekday with no reading in over two weeks is a day off, if the other weekdays have at least
 * this share of their readings.
 */
const MIN_SHARE = 0.7;

/** The readings of one series, as they are counted. */
export interface SeriesCount {
  /** The readings on each day of the week. */
  counts: number[];
  first: number;
  /** The times of the latest readings. */
  latest: number[];
}

/** The readings of one series. One with a single reading has the others' step, which may be NaN. */
export interface SeriesCensus extends Schedule {
  count: number;
  first: number;
  last: number;
  /** The reading from which later steps are counted, if the step fits the latest dates. */
  anchor?: number;
}

/** Every series that has a reading, by name. */
export type Census = Map<string, SeriesCensus>;

const latestOf = (times: number[]): number[] =>
  [...new Set(times)].sort((a, b) => a - b).slice(-LATEST_READINGS);

/** Counts a partition's readings by series. */
export function countSeries(blocks: Iterable<Block>): [string, SeriesCount][] {
  const census = new Map<string, SeriesCount>();
  for (const block of blocks) {
    const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
    for (let row = 0; row < block.rows; row++) {
      if (Number.isNaN(times[row]) || !isLabelled(block, row)) continue;
      let own = census.get(names[row]);
      if (!own) {
        own = { counts: Array(7).fill(0), first: Infinity, latest: [] };
        census.set(names[row], own);
      }
      own.counts[weekdayOf(times[row])]++;
      own.first = Math.min(own.first, times[row]);
      if (own.latest.push(times[row]) > 40 * LATEST_READINGS) own.latest = latestOf(own.latest);
    }
  }
  return [...census].map(([name, own]) => [name, { ...own, latest: latestOf(own.latest) }]);
}

/** The counts of two parts of one series. */
export function mergeCounts(a: SeriesCount, b: SeriesCount): SeriesCount {
  return {
    counts: a.counts.map((count, day) => count + b.counts[day]),
    first: Math.min(a.first, b.first),
    latest: latestOf([...a.latest, ...b.latest]),
  };
}

/** Takes the census of a history's blocks, in the order of the names. */
export async function takeCensus(blocks: RDD<Block>): Promise<Census> {
  const entries = await blocks.mapPartitions(countSeries).reduceByKey(mergeCounts).collect();
  const usual = median(entries.map(([, { latest }]) => stepOf(latest)));
  const census = entries.map(([name, { counts, first, latest }]): [string, SeriesCensus] => {
    const [step, last] = [stepOf(latest) || usual, latest[latest.length - 1]];
    const daysSeen = (median(counts.filter(Boolean)) * step) / DAY;
    const isWeekly =
      step <= DAY && last - first > 14 * DAY && daysSeen >= ((last - first) / DAY / 7) * MIN_SHARE;
    const daysOff = indices(0, 7).filter((day) => isWeekly && counts[day] === 0);
    const end = (last - first) % step === 0 ? last : withoutDrift(last, step);
    const anchor = step > DAY ? anchorOf(latest, step) : end;
    return [
      name,
      { count: counts.reduce((a, b) => a + b), first, last: end, anchor, step, daysOff },
    ];
  });
  return new Map(census.sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** The schedule of the series with the median step. With no step at all, it is daily. */
export function usualSchedule(census: Census): Schedule {
  const step = median([...census.values()].map((own) => own.step));
  return [...census.values()].find((own) => own.step === step) ?? { step: DAY, daysOff: [] };
}
