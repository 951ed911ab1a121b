import { dayOf } from '../../feature/encoding/calendar.js';
import type { Block } from '../../table/block.js';
import { DataError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import { isLabelled, LABEL, numbersAt, rowsWhere, seriesOf, TIME, targetsOf } from './rows.js';

/** All that the driver knows of the rows. */
export interface Survey {
  /** For each date: its rows, and those of them that have their targets. */
  days: Map<number, { rows: number; labelled: number }>;
  /** Each target's extremes. */
  min: number[];
  max: number[];
  undated: number;
  /** The series of the first row that has its targets. */
  firstSeries: string | undefined;
}

const blank = (targets: number): Survey => ({
  days: new Map(),
  min: new Array(targets).fill(Infinity),
  max: new Array(targets).fill(-Infinity),
  undated: 0,
  firstSeries: undefined,
});

export function surveyBlock(block: Block): Survey {
  const targets = targetsOf(block);
  const [times, labels, series] = [
    numbersAt(block, TIME),
    numbersAt(block, LABEL),
    seriesOf(block),
  ];
  const survey = blank(targets);
  for (let row = 0; row < block.rows; row++) {
    const day = dayOf(times[row]);
    if (Number.isNaN(day)) {
      survey.undated++;
      continue;
    }
    const counts = survey.days.get(day) ?? { rows: 0, labelled: 0 };
    if (counts.rows++ === 0) survey.days.set(day, counts);
    if (!isLabelled(block, row)) continue;
    counts.labelled++;
    survey.firstSeries ??= series[row];
    for (let t = 0; t < targets; t++) {
      survey.min[t] = Math.min(survey.min[t], labels[row * targets + t]);
      survey.max[t] = Math.max(survey.max[t], labels[row * targets + t]);
    }
  }
  return survey;
}

export function mergeSurveys(total: Survey, other: Survey): Survey {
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

export async function surveyRows(table: Table, targets: number): Promise<Survey> {
  const survey = await table.blocks.map(surveyBlock).fold(blank(targets), mergeSurveys);
  if (survey.firstSeries === undefined) {
    throw new DataError('No row has both a time and every target, so there is nothing to learn.');
  }
  return survey;
}

/** The dates that have a row with its targets, in order. */
export function labelledDays({ days }: Survey): number[] {
  return [...days].flatMap(([day, { labelled }]) => (labelled ? [day] : [])).sort((a, b) => a - b);
}

/** The number of rows from one day to another, both included. */
export function countRows(
  { days }: Survey,
  from = -Infinity,
  to = Infinity,
  kind: 'rows' | 'labelled' = 'rows',
): number {
  let count = 0;
  for (const [day, counts] of days) if (day >= from && day <= to) count += counts[kind];
  return count;
}

export function stampsOn(block: Block, day: number): string[] {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  return rowsWhere(block, (row) => dayOf(times[row]) === day).map(
    (row) => `${times[row]} ${series[row]}`,
  );
}

/** How many rows share each pair of series and time, on a day in the middle of the history. */
export async function rowsPerStamp(table: Table, survey: Survey): Promise<number> {
  const days = labelledDays(survey);
  const day = days[days.length >> 1];
  const stamps = table.blocks.flatMap((block) => stampsOn(block, day));
  return countRows(survey, day, day) / (await stamps.distinct().count());
}
