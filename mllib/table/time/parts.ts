// What each column of `--time` stands for, and the time that a row's parts add up to.
import type { Block, Column, TimeColumn } from '../block.js';
import { isoTime, quoted } from '../display.js';
import { DataError } from '../errors.js';
import type { DateOrder } from '../read/options.js';
import { compactDate, DAY, HOUR, midnight, parseClock, parseTime, type Time } from './parse.js';

/** Columns that hold a whole date, and perhaps a time of day with it. */
export type DateRole = 'date' | 'serial' | 'epoch-seconds' | 'epoch-millis';
export type Role =
  DateRole | 'year' | 'month' | 'day' | 'day-of-year' | 'clock' | 'hour' | 'minute' | 'second';

export interface Part {
  name: string;
  index: number;
  role: Role;
  order?: DateOrder;
}

/** Spreadsheets count days from 1899-12-30. */
const SERIAL_ZERO = -25_569 * DAY;
const STEPS = { hour: [HOUR, 24], minute: [60_000, 59], second: [1000, 60] } as const;

const plain = (wall: number): Time => ({ wall, offset: Number.NaN });

function dateAt(column: Column, row: number, { role, order }: Part): Time | undefined {
  if (column.type === 'time')
    return { wall: column.values[row], offset: column.offsets?.[row] ?? Number.NaN };
  const value = column.values[row];
  if (role === 'serial') return plain(SERIAL_ZERO + Math.round(Number(value) * 86_400) * 1000);
  if (role === 'date') return parseTime(compactDate(String(value).trim()), order);
  return { wall: Math.round(Number(value) * (role === 'epoch-seconds' ? 1000 : 1)), offset: 0 };
}

function shown(column: Column, row: number): string {
  return column.type === 'time' ? isoTime(column.values[row]) : String(column.values[row]);
}

function timeAt(block: Block, row: number, parts: Part[], defaultYear: number): Time | undefined {
  const calendar = { year: defaultYear, month: 1, day: 1, 'day-of-year': 1 };
  let date: Time | undefined;
  let clock: Time | undefined;
  let extra = 0;
  for (const part of parts) {
    const column = block.columns[part.index];
    const { role } = part;
    const value = column.values[row];
    const number = Number(value);
    if (role === 'year' || role === 'month' || role === 'day' || role === 'day-of-year') {
      if (!Number.isInteger(number) || number < 1) return undefined;
      calendar[role] = number;
    } else if (role === 'clock') {
      clock = parseClock(
        typeof value === 'number' ? String(value).padStart(4, '0') : String(value).trim(),
      );
      if (!clock) return undefined;
    } else if (role === 'hour' || role === 'minute' || role === 'second') {
      const [step, most] = STEPS[role];
      if (!(number >= 0 && number < most + 1)) return undefined;
      if (role === 'hour') clock = plain(Math.round(number * step));
      else extra += Math.round(number * step);
    } else {
      date = dateAt(column, row, part);
      if (!date) return undefined;
    }
  }
  const { year, month, day, 'day-of-year': ordinal } = calendar;
  date ??= plain(midnight(year, month, day) + (ordinal - 1) * DAY);
  if (Number.isNaN(date.wall) || (ordinal > 1 && date.wall >= midnight(year + 1, 1, 1)))
    return undefined;
  if (!clock) return { wall: date.wall + extra, offset: date.offset };
  return {
    wall: Math.floor(date.wall / DAY) * DAY + clock.wall + extra,
    offset: Number.isNaN(clock.offset) ? date.offset : clock.offset,
  };
}

/** The time of each row of a block. A missing part gives a missing time; a wrong one is refused. */
export function timesOf(block: Block, parts: Part[], defaultYear: number): TimeColumn {
  const values = new Float64Array(block.rows).fill(Number.NaN);
  const offsets = values.slice();
  const columns = parts.map(({ index }) => block.columns[index]);
  for (let row = 0; row < block.rows; row++) {
    if (columns.some(({ values }) => values[row] === null || Number.isNaN(values[row]))) continue;
    const time = timeAt(block, row, parts, defaultYear);
    if (!time) {
      const cells = parts.map(
        ({ name, role }, i) =>
          `${quoted(shown(columns[i], row))} (${name === role ? role : `${name}, as the ${role}`})`,
      );
      throw new DataError(
        `There is no time ${cells.join(', ')}. Correct that row, or check --time.`,
      );
    }
    values[row] = time.wall;
    offsets[row] = time.offset;
  }
  return offsets.some(Number.isFinite)
    ? { type: 'time', values, offsets }
    : { type: 'time', values };
}
