import { option, type Rule, UsageError } from '../../../rdd/internal/common.js';
import { parseDuration } from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';

const UNIT_LENGTHS = { elapsed: 1, days: DAY, months: 31 * DAY };
const LONGEST = 120 * UNIT_LENGTHS.months;

/** How far ahead to forecast. */
export interface Horizon {
  /** In milliseconds. A month counts as the longest. */
  length: number;
  /** The number of months, if it was given in months or years. */
  months: number | undefined;
}

/** The rule of the option. `parseHorizon` checks its text. */
export const horizonRule: Rule<string | undefined> = option.custom<string>(
  "a length of time such as '48h' or '7d'",
  (text) => typeof text === 'string',
);

/** Reads a horizon such as 48h or 7d, and refuses one of over ten years. */
export function parseHorizon(text: string): Horizon {
  const { unit, count } = parseDuration(text, 'The horizon');
  const length = count * UNIT_LENGTHS[unit];
  if (length > LONGEST) throw new UsageError(`The horizon is ${text}. Give at most ten years.`);
  return { length, months: unit === 'months' ? count : undefined };
}
