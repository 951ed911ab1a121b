// Builds a time column from columns that each hold a part of a time, such as a date and an hour.

import { DataError, quoted } from '../../rdd/internal/common.js';
import { isoTime, nanosIn } from '../time/format.js';
import {
  DAY,
  type DateOrder,
  expandCompactDate,
  HOUR,
  midnight,
  type ParsedTime,
  parseClock,
  parseTime,
  splitClockRange,
} from '../time/parse.js';
import type { Block, Column, TimeColumn } from './block.js';

/** The ways in which one column can hold a whole date. `serial` is a spreadsheet's day number. */
export type DateRole = 'date' | 'serial' | 'epoch-seconds' | 'epoch-millis';
/** The part of a time that a column holds. `clock` is a time of day such as 18:30. */
export type TimeRole =
  DateRole | 'year' | 'month' | 'day' | 'day-of-year' | 'clock' | 'hour' | 'minute' | 'second';

/** One input column of a time: its name, its position in the block and the part that it holds. */
export interface TimePart {
  name: string;
  index: number;
  role: TimeRole;
  order?: DateOrder;
}

/** Spreadsheets count days from 1899-12-30. */
const SPREADSHEET_EPOCH = -25_569 * DAY;
const STEPS = { hour: [HOUR, 24], minute: [60_000, 59], second: [1000, 60] } as const;

/** A time, with any nanoseconds after its millisecond. */
type FineTime = ParsedTime & { nanos?: number };

const withoutOffset = (wall: number): ParsedTime => ({ wall, offset: Number.NaN });

/** Rounds to the microsecond, which is about all that a double keeps of a time since 1970. */
function fromEpoch(millis: number): FineTime {
  const wall = Math.floor(millis + 0.0005);
  return { wall, offset: 0, nanos: 1000 * Math.max(0, Math.round(1000 * (millis - wall))) };
}

function dateAt(column: Column, row: number, { role, order }: TimePart): FineTime | undefined {
  if (column.type === 'time') {
    const { values, offsets, remainders } = column;
    return { wall: values[row], offset: offsets?.[row] ?? Number.NaN, nanos: remainders?.[row] };
  }
  const value = column.values[row];
  if (role === 'serial')
    return withoutOffset(SPREADSHEET_EPOCH + Math.round(Number(value) * 86_400) * 1000);
  if (role !== 'date') return fromEpoch(Number(value) * (role === 'epoch-seconds' ? 1000 : 1));
  const time = parseTime(expandCompactDate(String(value).trim()), order);
  return time && { ...time, nanos: nanosIn(String(value)) };
}

function cellText(column: Column, row: number): string {
  return column.type === 'time' ? isoTime(column.values[row]) : String(column.values[row]);
}

function timeAt(
  block: Block,
  row: number,
  parts: TimePart[],
  defaultYear: number,
): FineTime | undefined {
  const calendar = { year: defaultYear, month: 1, day: 1, 'day-of-year': 1 };
  let date: FineTime | undefined;
  let clock: ParsedTime | undefined;
  let [extra, nanos] = [0, 0];
  for (const part of parts) {
    const column = block.columns[part.index];
    const { role } = part;
    const value = column.values[row];
    const number = Number(value);
    if (role === 'year' || role === 'month' || role === 'day' || role === 'day-of-year') {
      if (!Number.isInteger(number) || number < 1) return undefined;
      calendar[role] = number;
    } else if (role === 'clock') {
      const text =
        typeof value === 'number' ? String(value).padStart(4, '0') : String(value).trim();
      clock = parseClock(splitClockRange(text)?.start ?? text);
      if (!clock) return undefined;
      nanos ||= nanosIn(text);
    } else if (role === 'hour' || role === 'minute' || role === 'second') {
      const [step, most] = STEPS[role];
      if (!(number >= 0 && number < most + 1)) return undefined;
      if (role === 'hour') clock = withoutOffset(Math.round(number * step));
      else if (role === 'minute') extra += Math.round(number * step);
      else {
        const all = Math.round(number * 1e9);
        extra += Math.floor(all / 1e6);
        nanos ||= all % 1e6;
      }
    } else {
      date = dateAt(column, row, part);
      if (!date) return undefined;
    }
  }
  const { year, month, day, 'day-of-year': ordinal } = calendar;
  date ??= withoutOffset(midnight(year, month, day) + (ordinal - 1) * DAY);
  if (Number.isNaN(date.wall) || (ordinal > 1 && date.wall >= midnight(year + 1, 1, 1)))
    return undefined;
  if (!clock) return { wall: date.wall + extra, offset: date.offset, nanos: nanos || date.nanos };
  return {
    nanos,
    wall: Math.floor(date.wall / DAY) * DAY + clock.wall + extra,
    offset: Number.isNaN(clock.offset) ? date.offset : clock.offset,
  };
}

/** Computes each row's time. A missing part gives a missing time; an invalid one throws. */
export function assembleTimes(block: Block, parts: TimePart[], defaultYear: number): TimeColumn {
  const values = new Float64Array(block.rows).fill(Number.NaN);
  const [offsets, remainders] = [values.slice(), values.slice()];
  const columns = parts.map(({ index }) => block.columns[index]);
  for (let row = 0; row < block.rows; row++) {
    if (columns.some(({ values }) => values[row] === null || Number.isNaN(values[row]))) continue;
    const time = timeAt(block, row, parts, defaultYear);
    if (!time) {
      const cells = parts.map(
        ({ name, role }, i) =>
          `${quoted(cellText(columns[i], row))} (${name === role ? role : `${name}, as the ${role}`})`,
      );
      const isHour25 = parts.some(
        ({ role }, i) =>
          /hour|clock/.test(role) && /^25(:?00)?$/.test(String(columns[i].values[row])),
      );
      const hint = isHour25
        ? ' Hour 25 is read only on the day of a clock change, among whole hours from 1 to 25.'
        : '';
      throw new DataError(
        `There is no time ${cells.join(', ')}.${hint} Correct that row, or check --time.`,
      );
    }
    values[row] = time.wall;
    offsets[row] = time.offset;
    remainders[row] = time.nanos ?? 0;
  }
  return {
    ...{ type: 'time', values },
    ...(offsets.some(Number.isFinite) && { offsets }),
    ...(remainders.some(Boolean) && { remainders }),
  };
}
