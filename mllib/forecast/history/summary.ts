// Counts of a history's rows by day. The driver plans from these, and never holds the rows.
import { DataError } from '../../../rdd/internal/common.js';
import { type Block, instantAt, type TimeColumn } from '../../../table/blocks.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { extent, sumOf } from '../statistics/descriptive.js';
import { isLabelled, LABEL, numbersAt, TIME, targetCount } from './rows.js';

/** Some rows of one day in UTC that have one offset, which is NaN if they have none. */
export interface DayCount extends Record<'offset' | 'labelled' | 'unlabelled', number> {
  /** The first and the last instant. */
  first: number;
  last: number;
  /** Each target's extremes. */
  min: number[];
  max: number[];
}

/** Counts and ranges of a history. */
export interface HistorySummary {
  /** For each date in order, the number of its rows and of those that have all their targets. */
  days: { day: number; rows: number; labelled: number }[];
  /** Each target's least value and range. */
  min: number[];
  ranges: number[];
}

/** Counts a partition's rows by day and offset. Those with no time are left out. */
export function countDays(blocks: Iterable<Block>): DayCount[] {
  const counts = new Map<number, DayCount>();
  for (const block of blocks) {
    const column = block.columns[TIME] as TimeColumn;
    const [labels, width] = [numbersAt(block, LABEL), targetCount(block)];
    for (let row = 0; row < block.rows; row++) {
      const instant = instantAt(column, row);
      if (Number.isNaN(instant)) continue;
      const offset = column.offsets?.[row] ?? Number.NaN;
      const key = dayOf(instant) * 4096 + (Number.isNaN(offset) ? 2000 : offset);
      let count = counts.get(key);
      if (!count) {
        const [min, max] = [Array(width).fill(Infinity), Array(width).fill(-Infinity)];
        count = { offset, first: instant, last: instant, labelled: 0, unlabelled: 0, min, max };
        counts.set(key, count);
      }
      count.first = Math.min(count.first, instant);
      count.last = Math.max(count.last, instant);
      const hasTargets = isLabelled(block, row);
      count[hasTargets ? 'labelled' : 'unlabelled']++;
      for (let t = 0; hasTargets && t < width; t++) {
        count.min[t] = Math.min(count.min[t], labels[row * width + t]);
        count.max[t] = Math.max(count.max[t], labels[row * width + t]);
      }
    }
  }
  return [...counts.values()];
}

/** Adds up the counts of times with no offset. It refuses a history with nothing to learn from. */
export function summarize(counts: DayCount[]): HistorySummary {
  if (!counts.some(({ labelled }) => labelled > 0))
    throw new DataError('No row has both a time and every target, so there is nothing to learn.');
  const days = groupsOf(counts, ({ first }) => dayOf(first)).map((own) => ({
    day: dayOf(own[0].first),
    rows: sumOf(own, ({ labelled, unlabelled }) => labelled + unlabelled),
    labelled: sumOf(own, ({ labelled }) => labelled),
  }));
  const min = counts[0].min.map((_, t) => extent(counts.map((count) => count.min[t]))[0]);
  const ranges = min.map((least, t) => extent(counts.map(({ max }) => max[t]))[1] - least);
  return { days: days.sort((a, b) => a.day - b.day), min, ranges };
}

/** The dates that have a row with its targets, in order. */
export const labelledDays = ({ days }: HistorySummary): number[] =>
  days.flatMap(({ day, labelled }) => (labelled ? [day] : []));

/** The number of rows from one day to another, both included. */
export const countRows = ({ days }: HistorySummary, from: number, to: number): number =>
  sumOf(days, ({ day, rows }) => (day >= from && day <= to ? rows : 0));
