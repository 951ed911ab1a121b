// The offsets from UTC of a named time zone.
import { DAY } from './parse.js';

/** Gives a zone's minutes east of UTC at an instant in milliseconds, or NaN for NaN. */
export type ZoneOffsets = (instant: number) => number;

const OFFSET = /([-+−])(\d\d):?(\d\d)?(:\d\d)?$/;
/** The furthest instant that a Date holds. */
const LAST_INSTANT = 8.64e15;

function minutesOf(text: string): number {
  const [, sign, hours = 0, minutes = 0] = OFFSET.exec(text) ?? [];
  const size = +hours * 60 + +minutes;
  return sign === '+' ? size : 0 - size;
}

/** Finds by bisection the first whole time after `from`, up to `to`, whose offset is not `before`. */
export function firstChange(
  offsetAt: ZoneOffsets,
  before: number,
  from: number,
  to: number,
): number {
  let [low, high] = [from, to];
  while (high - low > 1) {
    const middle = low + Math.floor((high - low) / 2);
    if (offsetAt(middle) === before) low = middle;
    else high = middle;
  }
  return high;
}

function namedZone(timeZone: string): ZoneOffsets {
  const format = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
  const ask = (instant: number): number =>
    minutesOf(format.format(Math.max(-LAST_INSTANT, Math.min(instant, LAST_INSTANT))));
  // Intl takes microseconds for each answer, so it is asked about each day once. No zone has changed
  // its offset twice in one day.
  const days = new Map<number, [before: number, change: number, after: number]>();
  return (instant) => {
    if (Number.isNaN(instant)) return Number.NaN;
    const day = Math.floor(instant / DAY);
    let known = days.get(day);
    if (!known) {
      const [low, high] = [day * DAY, (day + 1) * DAY];
      const [before, after] = [ask(low), ask(high)];
      known = [before, before === after ? high : firstChange(ask, before, low, high), after];
      days.set(day, known);
    }
    return instant < known[1] ? known[0] : known[2];
  };
}

const zones = new Map<string, ZoneOffsets>();

/** Returns the offsets of a zone such as Europe/Rome or +05:30, or undefined if it is unknown. */
export function zoneOffsets(name: string): ZoneOffsets | undefined {
  if (/^[-+]\d\d(:?\d\d)?$/.test(name)) {
    const offset = minutesOf(name);
    return (instant) => (Number.isNaN(instant) ? Number.NaN : offset);
  }
  try {
    if (!zones.has(name)) zones.set(name, namedZone(name));
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
  }
  return zones.get(name);
}
