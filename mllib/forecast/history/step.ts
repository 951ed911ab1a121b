// The time between a series' readings, and what follows from it.
import { parseDuration } from '../../../table/blocks.js';
import { DAY, HOUR, weekdayOf } from '../../feature/encoding/calendar.js';
import { quantileOfSorted } from '../../linalg/sorted.js';
import { MINUTE } from './zone-rules.js';

/** The mean Gregorian year. Monthly rows lie within a few days of multiples of a twelfth of it. */
export const YEAR = Math.round(365.2425 * DAY);
const MONTH = YEAR / 12;
const WEEK = 7 * DAY;

const commonDivisor = (a: number, b: number): number => (b ? commonDivisor(b, a % b) : a);

/** Whether the times keep returning to some days of the week, and leave out the others. */
function isOnFixedWeekdays(times: ArrayLike<number>): boolean {
  const { size } = new Set(Array.from(times, weekdayOf));
  return size < 7 && times.length >= 2 * size;
}

/**
 * The step of ascending times, or NaN if there are not two. It is the median gap, unless most gaps
 * differ from that, as in a log that lacks the days without a sale. Readings on several fixed days
 * of the week have a step of one day.
 */
export function stepOf(times: ArrayLike<number>): number {
  const all = Float64Array.from(times, (time, row) => time - times[row - 1]);
  let gaps = all.filter((gap) => gap > 0).sort();
  const isMonths = (gap: number): boolean =>
    Math.abs(gap - Math.max(1, Math.round(gap / MONTH)) * MONTH) < 4 * DAY;
  const isFixed =
    gaps.every((gap) => gap % WEEK === 0) || (gaps.length > 3 && gaps[0] === gaps.at(-1));
  if (gaps.every(isMonths) && !isFixed) gaps = gaps.map((gap) => Math.round(gap / MONTH) * MONTH);
  const median = quantileOfSorted(gaps, 0.5) ?? Number.NaN;
  const isUsual =
    2 * gaps.filter((gap) => Math.abs(gap - median) <= median / 8).length > gaps.length;
  if (median > DAY && median < WEEK && isOnFixedWeekdays(times)) {
    if (gaps.reduce(commonDivisor, 0) === DAY) return DAY;
  }
  if (!isUsual) {
    const divisor = gaps.reduce(commonDivisor, 0);
    if (divisor >= HOUR) return divisor;
  }
  // A spreadsheet that adds 0.041667 days to each row is a little off the hour.
  const minutes = Math.round(median / MINUTE) * MINUTE;
  return median % MONTH > 0 && Math.abs(median - minutes) < median / 1000 ? minutes : median;
}

/** The step that the option `every` names. */
export function stepOfEvery(every: string): number {
  const { unit, count } = parseDuration(every, 'every');
  return count * { elapsed: 1, days: DAY, months: MONTH }[unit];
}

/** Snaps a time such as 12:59:58 to the nearest whole step, for steps under a day. */
export function withoutDrift(time: number, step: number): number {
  const whole = Math.round(time / step) * step;
  return step < DAY && Math.abs(time - whole) < Math.min(MINUTE, step / 50) ? whole : time;
}

/** The time so many months later. A month's last day stays the last. */
export function addMonths(time: number, months: number): number {
  const date = new Date(time);
  const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
  const daysIn = (later: number): number =>
    new Date(Date.UTC(year, month + later + 1, 0)).getUTCDate();
  const wanted = day === daysIn(0) ? daysIn(months) : Math.min(day, daysIn(months));
  return date.setUTCFullYear(year, month + months, wanted);
}

/** The wall clock so many steps later. */
export const addSteps = (time: number, count: number, step: number): number =>
  step % MONTH === 0 ? addMonths(time, (count * step) / MONTH) : time + count * step;

/**
 * The latest of these ascending times from which whole steps lead to the dates of all the others, or
 * undefined if none does. It need not be the last: 29 February does not tell the 30th from the 31st.
 */
export function anchorOf(times: ArrayLike<number>, step: number): number | undefined {
  const all = Array.from(times);
  const leadsTo = (from: number, time: number): boolean =>
    Math.abs(addSteps(from, Math.round((time - from) / step), step) - time) <= DAY / 2;
  return all.slice(-12).findLast((from) => all.every((time) => leadsTo(from, time)));
}

/** The steps of the shortest season: a day, a week of daily rows, or else a year. 1 is none. */
export const seasonOf = (step: number): number =>
  Math.max(1, Math.round((step < DAY ? DAY : step === DAY ? WEEK : YEAR) / step));

/** How far a time lies after a series' last reading, from 1: in days, or in steps that are longer. */
export const leadOf = (last: number, time: number, step: number): number =>
  Math.max(
    1,
    (step > DAY ? Math.round((time - last) / step) : Math.ceil((time - last) / DAY)) || 1,
  );

/**
 * The days to learn from. Rows under a day apart get 13 weeks, unless they are forecast over a month
 * ahead, where the time of year matters. Others get six years, or 400 steps if that is longer.
 */
export const defaultWindow = (step: number, reach: number): number =>
  step < DAY && reach <= 31 * DAY ? 90 : Math.ceil(Math.max(6 * YEAR, 400 * step) / DAY);
