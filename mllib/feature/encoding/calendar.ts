// Calendar terms. A time is in wall-clock milliseconds since 1970, so no time zone is involved.

/** The milliseconds in an hour. */
export const HOUR = 3_600_000;
/** The milliseconds in a wall-clock day. */
export const DAY = 24 * HOUR;

/** The date of a time, counted in days from 1970. */
export const dayOf = (time: number): number => Math.floor(time / DAY);

/** The hours since midnight, with their fraction. */
export const hourOf = (time: number): number => (time - dayOf(time) * DAY) / HOUR;

/** The day of the week, from 0 for Monday to 6. */
export const weekdayOf = (time: number): number => (((dayOf(time) + 3) % 7) + 7) % 7;

/** The time of day as an angle in radians. Its sine and cosine put 23:00 next to 00:00. */
export const hourAngleOf = (time: number): number => (hourOf(time) * Math.PI) / 12;

/** Whether a time falls on a Saturday or a Sunday. */
export const isWeekend = (time: number): boolean => weekdayOf(time) > 4;
