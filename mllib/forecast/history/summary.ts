import { DataError } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, TIME, targetCount } from './rows.js';

/** Counts and ranges of a history. The driver plans from these, and never holds the rows. */
export interface HistorySummary {
  /** For each date, the number of its rows and of those that have all their targets. */
  days: Map<number, { rows: number; labelled: number }>;
  /** Each target's extremes. */
  min: number[];
  max: number[];
  /** The number of rows with no time. */
  undated: number;
  /** The series of the first row that has its targets. */
  firstSeries: string | undefined;
}

const emptySummary = (targets: number): HistorySummary => ({
  days: new Map(),
  min: new Array(targets).fill(Infinity),
  max: new Array(targets).fill(-Infinity),
  undated: 0,
  firstSeries: undefined,
});

/** Counts a block's rows by date, and finds the range of each target. */
export function summarizeBlock(block: Block): HistorySummary {
  const targets = targetCount(block);
  const [times, labels, series] = [
    numbersAt(block, TIME),
    numbersAt(block, LABEL),
    seriesOf(block),
  ];
  const summary = emptySummary(targets);
  for (let row = 0; row < block.rows; row++) {
    const day = dayOf(times[row]);
    if (Number.isNaN(day)) {
      summary.undated++;
      continue;
    }
    const counts = summary.days.get(day) ?? { rows: 0, labelled: 0 };
    if (counts.rows++ === 0) summary.days.set(day, counts);
    if (!isLabelled(block, row)) continue;
    counts.labelled++;
    summary.firstSeries ??= series[row];
    for (let t = 0; t < targets; t++) {
      summary.min[t] = Math.min(summary.min[t], labels[row * targets + t]);
      summary.max[t] = Math.max(summary.max[t], labels[row * targets + t]);
    }
  }
  return summary;
}

/** The summary of two sets of rows together. It changes `total.days`. */
export function mergeSummaries(total: HistorySummary, other: HistorySummary): HistorySummary {
  for (const [day, { rows, labelled }] of other.days) {
    const before = total.days.get(day) ?? { rows: 0, labelled: 0 };
    total.days.set(day, { rows: before.rows + rows, labelled: before.labelled + labelled });
  }
  return {
    days: total.days,
    min: total.min.map((value, t) => Math.min(value, other.min[t])),
    max: total.max.map((value, t) => Math.max(value, other.max[t])),
    undated: total.undated + other.undated,
    firstSeries: total.firstSeries ?? other.firstSeries,
  };
}

/** Summarises a history in one job. It refuses one with no row that has a time and every target. */
export async function summarizeHistory(table: Table, targets: number): Promise<HistorySummary> {
  const summary = await table.blocks
    .map(summarizeBlock)
    .fold(emptySummary(targets), mergeSummaries);
  if (summary.firstSeries === undefined) {
    throw new DataError('No row has both a time and every target, so there is nothing to learn.');
  }
  return summary;
}

/** The dates that have a row with its targets, in order. */
export function labelledDays({ days }: HistorySummary): number[] {
  return [...days].flatMap(([day, { labelled }]) => (labelled ? [day] : [])).sort((a, b) => a - b);
}

/** The number of rows from one day to another, both included. */
export function countRows(
  { days }: HistorySummary,
  from = -Infinity,
  to = Infinity,
  kind: 'rows' | 'labelled' = 'rows',
): number {
  let count = 0;
  for (const [day, counts] of days) if (day >= from && day <= to) count += counts[kind];
  return count;
}

/** A key made of the time and the series, for each of a block's rows on this day. */
export function timestampKeysOn(block: Block, day: number): string[] {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  return rowsWhere(block, (row) => dayOf(times[row]) === day).map(
    (row) => `${times[row]} ${series[row]}`,
  );
}

/** How many rows share each pair of series and time, on a day in the middle of the history. */
export async function rowsPerTimestamp(table: Table, summary: HistorySummary): Promise<number> {
  const days = labelledDays(summary);
  const day = days[days.length >> 1];
  const keys = table.blocks.flatMap((block) => timestampKeysOn(block, day));
  const rows = countRows(summary, day, day);
  // One day gets its share of the partitions. With all of them, the shuffle would cost their square.
  const partitions = Math.ceil((keys.getNumPartitions() * rows) / countRows(summary));
  return rows / (await keys.distinct(partitions).count());
}
