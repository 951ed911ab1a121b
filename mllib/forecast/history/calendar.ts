import { inspect } from 'node:util';
import { UsageError } from '../../table/errors.js';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

/** A date as written in the file, counted in days from 1970. */
export const dayOf = (wall: number): number => Math.floor(wall / DAY);

/** The hour on the clock, from 0 to 23. */
export const hourOf = (wall: number): number => Math.floor((wall - dayOf(wall) * DAY) / HOUR);

/** A day as 2012-03-01. */
export const dateText = (day: number): string => new Date(day * DAY).toISOString().slice(0, 10);

/** The day of a date such as 2012-03-01. */
export function parseDay(text: string): number {
  const day = dayOf(Date.parse(`${text}T00:00:00Z`));
  if (Number.isNaN(day) || dateText(day) !== text) {
    throw new UsageError(`${inspect(text)} is not a date. Write it as 2012-03-01.`);
  }
  return day;
}
