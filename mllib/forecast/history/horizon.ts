import { option, type Rule, UsageError } from '../../../rdd/internal/common.js';
import { parseDuration } from '../../../table/blocks.js';
import { DAY, weekdayOf } from '../../feature/encoding/calendar.js';
import { addMonths, addSteps } from './step.js';

const UNIT_LENGTHS = { elapsed: 1, days: DAY, months: 31 * DAY };
const LONGEST = 120 * UNIT_LENGTHS.months;
/** The most steps of one series that a horizon may hold. */
export const MAX_STEPS = 1_000_000;

/** How far ahead to forecast. 'elapsed' counts milliseconds. */
export interface Horizon {
  unit: 'steps' | keyof typeof UNIT_LENGTHS;
  count: number;
}

/** When a series has readings. */
export interface Schedule {
  step: number;
  /** The days of the week on which it has none, from 0 for Monday. */
  daysOff: number[];
}

/** The rule of the option. `parseHorizon` checks its text. */
export const horizonRule: Rule<string | number | undefined> = option.custom<string | number>(
  "a number of steps, or a length of time such as '48h' or '7d'",
  (value) => typeof value === 'string' || Number.isInteger(value),
);

/** Reads a horizon such as 12, 48h or 7d, and refuses a length of over ten years. */
export function parseHorizon(given: string | number): Horizon {
  if (/^-?\d+$/.test(String(given))) {
    if (+given >= 1 && +given <= MAX_STEPS) return { unit: 'steps', count: +given };
    throw new UsageError(`The horizon is ${given} steps. Give from 1 to ${MAX_STEPS}.`);
  }
  const { unit, count } = parseDuration(given, 'The horizon');
  if (count * UNIT_LENGTHS[unit] <= LONGEST) return { unit, count };
  throw new UsageError(`The horizon is ${given}. Give at most ten years, or a number of steps.`);
}

/** The wall clock at which a horizon from `start` ends. Days off do not count as steps. */
export function horizonEnd(start: number, { unit, count }: Horizon, schedule: Schedule): number {
  if (unit === 'months') return addMonths(start, count);
  if (unit !== 'steps') return start + count * UNIT_LENGTHS[unit];
  let end = start;
  for (let i = 1, left = count; left > 0; i++) {
    end = addSteps(start, i, schedule.step);
    if (!schedule.daysOff.includes(weekdayOf(end))) left--;
  }
  return end;
}
