import { option, type Rule } from '../../core/options.js';
import { DAY, HOUR } from '../../feature/encoding/calendar.js';

const UNITS: Record<string, number> = { m: 60_000, min: 60_000, h: HOUR, d: DAY, w: 7 * DAY };
const LONGEST = 3660 * DAY;

/** The milliseconds in a span such as 48h or 7d, or NaN if the text is none. */
export function horizonLength(text: string): number {
  const [, count, unit] = /^(\d+(?:\.\d+)?) ?(m|min|h|d|w)$/.exec(text.trim()) ?? [];
  return Math.round(Number(count) * UNITS[unit]);
}

/** The rule of the option that says how far ahead to forecast. */
export const horizonRule: Rule<string | undefined> = option.custom<string>(
  'a span such as 90min, 48h, 7d or 2w, of up to ten years',
  (text) => typeof text === 'string' && horizonLength(text) > 0 && horizonLength(text) <= LONGEST,
);
