import { inspect } from 'node:util';
import { UsageError } from '../../../rdd/internal/common.js';
import { DAY, dayOf, hourOf as hoursSinceMidnight } from '../../feature/encoding/calendar.js';

/** The hour on the clock, a whole number from 0 to 23. */
export const clockHourOf = (time: number): number => Math.floor(hoursSinceMidnight(time));

/** Writes a day, counted from 1970, as a date such as 2012-03-01. */
export const dateText = (day: number): string => new Date(day * DAY).toISOString().slice(0, 10);

/** Reads a date such as 2012-03-01 as a day counted from 1970. It refuses any other form. */
export function parseDay(text: string): number {
  const day = dayOf(Date.parse(`${text}T00:00:00Z`));
  if (Number.isNaN(day) || dateText(day) !== text) {
    throw new UsageError(`${inspect(text)} is not a date. Write it as 2012-03-01.`);
  }
  return day;
}

/** Writes a wall-clock time for a message, such as 2012-03-01 13:00. */
export const timeText = (time: number): string =>
  new Date(time).toISOString().slice(0, 19).replace('T', ' ').replace(/:00$/, '');
