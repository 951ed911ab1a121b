// Markets number the hours of a day from 1, so the days on which the clocks change have 23 or 25.
// This turns those numbers into the clock's hours.

import { DAY } from '../time/parse.js';
import { type Block, setColumns } from './block.js';
import { assembleTimes, type TimePart } from './time-parts.js';

/** For the midnight of each day, a bit for each hour that it has. */
type HoursByDay = Map<number, number>;

/** For the midnight of each day of a clock change, the hours to add from its third hour on. */
export type HourShifts = Map<number, number>;

/** The first hour that ends after the change, in Europe and in North America alike. */
const FIRST_SHIFTED_HOUR = 3;
const HOURS_1_TO_23 = 2 ** 24 - 2;
const HOURS_24_AND_25 = 2 ** 24 + 2 ** 25;

function daysAndHours(block: Block, parts: TimePart[], year: number): [Float64Array, TimePart] {
  const dates = parts.filter(({ role }) => !/^(hour|minute|second)$/.test(role));
  const days = assembleTimes(block, dates, year).values.map((wall) => Math.floor(wall / DAY) * DAY);
  return [days, parts.find(({ role }) => role === 'hour') as TimePart];
}

/** Finds the whole hours that each day of a block has. One of `parts` must be the hour. */
export function hoursByDay(block: Block, parts: TimePart[], year: number): HoursByDay {
  const [days, { index }] = daysAndHours(block, parts, year);
  const found: HoursByDay = new Map();
  for (const [row, day] of days.entries()) {
    const hour = Number(block.columns[index].values[row]);
    if (Number.isInteger(hour)) found.set(day, (found.get(day) ?? 0) | (1 << hour));
  }
  return found;
}

/** Adds the hours of `b` to `a`, and returns `a`. */
export function mergeHoursByDay(a: HoursByDay, b: HoursByDay): HoursByDay {
  for (const [day, hours] of b) a.set(day, (a.get(day) ?? 0) | hours);
  return a;
}

/** Whether clocks go forward on this day in North America or Europe. */
function isSpringChange(day: number): boolean {
  const date = new Date(day);
  const dayOfMonth = date.getUTCDate();
  const isSecondOrLast = (dayOfMonth > 7 && dayOfMonth <= 14) || dayOfMonth > 24;
  return date.getUTCMonth() === 2 && date.getUTCDay() === 0 && isSecondOrLast;
}

/** Finds the days of 25 hours, and those of 23 hours that more data follows. */
export function findHourShifts(found: HoursByDay): HourShifts {
  const shifts: HourShifts = new Map();
  for (const [day, hours] of found) {
    if ((hours & HOURS_24_AND_25) === HOURS_24_AND_25) shifts.set(day, -1);
    else if (hours === HOURS_1_TO_23 && isSpringChange(day) && found.has(day + DAY))
      shifts.set(day, 1);
  }
  return shifts;
}

/** The midnight of each day of a block with each of its numbers. One of `parts` must be the hour. */
export function periodsByDay(block: Block, parts: TimePart[], year: number): [number, number][] {
  const [days, { index }] = daysAndHours(block, parts, year);
  const pairs = Array.from(days, (day, row): [number, number] => [
    day,
    Number(block.columns[index].values[row]),
  ]);
  return pairs.filter(([day, period]) => !Number.isNaN(day + period));
}

/**
 * Returns the block with the hour at which each settlement period starts in place of its number, which
 * counts from `first`. `last` has each day's highest number, which shows a change of the clocks.
 */
export function withPeriodStarts(
  block: Block,
  parts: TimePart[],
  year: number,
  { perHour, first, last }: { perHour: number; first: number; last: Map<number, number> },
): Block {
  const [days, { index }] = daysAndHours(block, parts, year);
  // Britain and Ireland settle in half hours and change clocks at 1:00. Other markets do so at
  // 2:00.
  const change = perHour === 2 ? 1 : 2;
  const values = days.map((day, row) => {
    const hour = (Number(block.columns[index].values[row]) - first) / perHour;
    const hours = (Number(last.get(day)) - first + 1) / perHour;
    if (hours > 24) return hour >= change + 1 ? hour - 1 : hour;
    const isShort = hours === 23 && isSpringChange(day) && last.has(day + DAY);
    return isShort && hour >= change ? hour + 1 : hour;
  });
  return setColumns(block, [index], [{ type: 'number', values }]);
}

/** Returns the block with the clock's hours in place of the numbers on the days of `shifts`. */
export function withClockHours(
  block: Block,
  parts: TimePart[],
  year: number,
  shifts: HourShifts,
): Block {
  if (shifts.size === 0) return block;
  const [days, { index }] = daysAndHours(block, parts, year);
  const values = days.map((day, row) => {
    const hour = Number(block.columns[index].values[row]);
    return hour >= FIRST_SHIFTED_HOUR ? hour + (shifts.get(day) ?? 0) : hour;
  });
  return setColumns(block, [index], [{ type: 'number', values }]);
}
