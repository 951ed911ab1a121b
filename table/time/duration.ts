import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { DAY, HOUR } from './parse.js';

/**
 * A length of time. 'elapsed' counts milliseconds that pass. 'days' and 'months' count on the
 * calendar, where a day has 23 or 25 hours when the clocks change.
 */
export interface Duration {
  unit: 'elapsed' | 'days' | 'months';
  count: number;
}

const UNITS = new Map<string, [Duration['unit'], number]>([
  ['ms', ['elapsed', 1]],
  ['s', ['elapsed', 1000]],
  ['m', ['elapsed', 60_000]],
  ['min', ['elapsed', 60_000]],
  ['h', ['elapsed', HOUR]],
  ['d', ['days', 1]],
  ['w', ['days', 7]],
  ['mo', ['months', 1]],
  ['y', ['months', 12]],
]);
/** Dates end about here, so nothing longer can be computed with. */
const MOST = { elapsed: 3e14, days: 3e6, months: 1e5 };

/** Parses a text such as '15m' or '1d'. `what` names it in the UsageError for any other. */
export function parseDuration(text: unknown, what: string, { allowsZero = false } = {}): Duration {
  const [, digits, name] =
    (typeof text === 'string' && /^(\d+(?:\.\d+)?) ?([a-z]+)$/.exec(text)) || [];
  const [unit = 'elapsed', size = Number.NaN] = UNITS.get(name ?? '') ?? [];
  const exact = Number(digits) * size;
  const count = Math.round(exact);
  if (Math.abs(exact - count) < 1e-6 && count <= MOST[unit] && (count > 0 || allowsZero)) {
    return { unit, count };
  }
  throw new UsageError(
    `${what} must be a length of time such as '15m', '1h' or '1d', and is ${inspect(text)}. ` +
      'The units are ms, s, m, h, d, w, mo and y.',
  );
}

/** Returns the wall clock that is `duration` earlier. A day that the month lacks becomes its last. */
export function clockBefore(wall: number, { unit, count }: Duration): number {
  if (unit !== 'months') return wall - count * (unit === 'days' ? DAY : 1);
  const date = new Date(wall);
  const day = date.getUTCDate();
  date.setUTCMonth(date.getUTCMonth() - count + 1, 0);
  return date.setUTCDate(Math.min(day, date.getUTCDate()));
}

/** 1970 began on a Thursday. */
const FIRST_MONDAY = 4 * DAY;

/** Returns the start of the bucket that holds a wall clock. Weeks start on Monday. */
export function clockFloor(wall: number, { unit, count }: Duration): number {
  if (unit === 'months') {
    const date = new Date(Math.floor(wall / DAY) * DAY);
    const months = Math.floor((12 * date.getUTCFullYear() + date.getUTCMonth()) / count) * count;
    const year = Math.floor(months / 12);
    return date.setUTCFullYear(year, months - 12 * year, 1);
  }
  const step = unit === 'days' ? count * DAY : count;
  const origin = unit === 'days' && count % 7 === 0 ? FIRST_MONDAY : 0;
  return Math.floor((wall - origin) / step) * step + origin;
}
