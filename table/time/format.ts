import { DAY } from './parse.js';

/** Returns the nanoseconds that a time's text has beyond its milliseconds. */
export const nanosIn = (text: string): number =>
  Number((/(?::\d\d|T\d{6})[.,]\d{3}(\d{1,6})/.exec(text)?.[1] ?? '').padEnd(6, '0'));

/** Adds nanoseconds to the milliseconds of what `toISOString` gives, as three or six more digits. */
export const withNanos = (iso: string, nanos: number): string =>
  nanos ? `${iso.slice(0, -1)}${String(nanos).padStart(6, '0').replace(/000$/, '')}Z` : iso;

const TWO_DIGITS = Array.from({ length: 60 }, (_, n) => String(n).padStart(2, '0'));
let last = { day: Number.NaN, text: '' };

/** Formats a wall clock. `toISOString` is most of a writer's time, so rows of one day share one call. */
function clockText(wall: number, nanos: number): string {
  if (wall % 1000 !== 0 || nanos)
    return withNanos(new Date(wall).toISOString(), nanos).replace(/(\.000)?Z$/, '');
  const day = Math.floor(wall / DAY);
  if (day !== last.day) last = { day, text: new Date(wall).toISOString().slice(0, -13) };
  const seconds = (wall - day * DAY) / 1000;
  const [hour, minute] = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60];
  return `${last.text}${TWO_DIGITS[hour]}:${TWO_DIGITS[minute]}:${TWO_DIGITS[seconds % 60]}`;
}

/** Formats a wall clock and its offset in minutes as ISO 8601: 2012-04-01T13:00:00+02:00. */
export function isoTime(wall: number, offset = Number.NaN, nanos = 0): string {
  const clock = clockText(wall, nanos);
  if (Number.isNaN(offset)) return clock;
  if (offset === 0) return `${clock}Z`;
  const size = new Date(Math.abs(offset) * 60_000).toISOString().slice(11, 16);
  return `${clock}${offset < 0 ? '-' : '+'}${size}`;
}
