// One series' rows in time order: the form in which they are cleaned and scaled.

import { type Block, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf, HOUR } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { FIRST_FEATURE, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { median, quantile } from '../statistics/descriptive.js';

/** What is known of some rows in advance. */
export interface Inputs {
  times: Float64Array;
  /** Text is numbered from 0 for its most frequent value, and NaN is missing. */
  features: { values: Float64Array; isText: boolean }[];
  /** 1 on a public holiday, if holidays were asked for. It is not among `features`. */
  holidays?: Float64Array;
}

/** One target's history in one series. Cleaning changes `values`, and NaN is a reading set aside. */
export interface Readings extends Inputs {
  values: Float64Array;
  /** The usual time between two readings. */
  step: number;
}

/** The rows from `start` up to, but without, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** A copy of the block in order of series and time. */
export function sortBySeries(block: Block): Block {
  const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
  const order = [...groupRows(block.rows, (row) => names[row])]
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .flatMap(([, rows]) => rows.sort((a, b) => times[a] - times[b]));
  return takeRows(block, order);
}

/** Splits the rows into runs whose neighbours have the same key. */
export function runsOf(rows: number, keyOf: (row: number) => unknown): Span[] {
  const runs: Span[] = [];
  let key: unknown;
  for (let row = 0; row < rows; row++) {
    const next = keyOf(row);
    if (row > 0 && next === key) runs[runs.length - 1].end++;
    else runs.push({ start: row, end: row + 1 });
    key = next;
  }
  return runs;
}

/** The rows of each series in a sorted block. */
export function spansBySeries(block: Block): Map<string, Span> {
  const names = seriesOf(block);
  return new Map(runsOf(block.rows, (row) => names[row]).map((span) => [names[span.start], span]));
}

/** The rows of each date, for times in order. */
export const spansByDay = (times: Float64Array): Span[] =>
  runsOf(times.length, (row) => dayOf(times[row]));

/** A block's inputs. Numbers share the block's memory. With `hasHolidays`, those are its last column. */
export function inputsOf(block: Block, hasHolidays: boolean): Inputs {
  const features = block.columns.slice(FIRST_FEATURE).map((column) => {
    if (column.type !== 'string') return { values: column.values, isText: false };
    const levels = [...groupRows(block.rows, (row) => column.values[row])];
    levels.sort((a, b) => b[1].length - a[1].length);
    const codes = new Map(levels.map(([text], code) => [text, code]));
    const values = Float64Array.from(column.values, (text) =>
      text === null ? Number.NaN : (codes.get(text) as number),
    );
    return { values, isText: true };
  });
  const holidays = hasHolidays ? features.pop()?.values : undefined;
  return { times: numbersAt(block, TIME), features, holidays };
}

/** A view of some of the rows. */
export function sliceInputs({ times, features, holidays }: Inputs, { start, end }: Span): Inputs {
  return {
    times: times.subarray(start, end),
    features: features.map(({ values, isText }) => ({
      values: values.subarray(start, end),
      isText,
    })),
    holidays: holidays?.subarray(start, end),
  };
}

/** Whole numbers are "small counts" if the median of those above 0 is below this. */
const SMALL_COUNT = 20;

/** Whether the readings are small counts, such as the sales of one item. */
export const isCounts = ({ values }: Readings): boolean =>
  !values.some((value) => value < 0 || value % 1 > 0) &&
  median(values.filter(Boolean)) < SMALL_COUNT;

/** Whether zeros are ordinary: in small counts, or if a tenth of daily or longer steps are 0. */
export const isSparse = (readings: Readings): boolean =>
  isCounts(readings) ||
  (readings.step >= DAY && quantile(readings.values.map(Math.abs), 0.1) === 0);

const slotWidth = (step: number): number => Math.min(DAY, Math.max(HOUR / 4, step));

/** The number of slots in a day. A slot is one step long, but at least a quarter of an hour. */
export const slotCount = (step: number): number => Math.ceil(DAY / slotWidth(step));

/** The slot of the day in which a time falls. */
export const slotOf = (time: number, step: number): number =>
  Math.floor((time - dayOf(time) * DAY) / slotWidth(step));
