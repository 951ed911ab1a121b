// Distances along a column of times or numbers.
import { UsageError } from '../../rdd/internal/common.js';
import { describeType, type Field } from '../column/schema.js';
import { type Duration, parseDuration } from '../time/duration.js';
import { DAY } from '../time/parse.js';

/** Reads a distance along a column: a length of time for times, and a number for numbers. */
export function distanceAlong(
  field: Field,
  given: unknown,
  what: string,
  allowsZero: boolean,
): Duration {
  if (field.type === 'time') return parseDuration(given, what, { allowsZero });
  if (typeof given === 'number' && (given > 0 || (allowsZero && given === 0)))
    return { unit: 'elapsed', count: given };
  throw new UsageError(
    `${what} must be a positive number, because "${field.name}" holds numbers and not times.`,
  );
}

/** Throws unless a column holds times or numbers. */
export function checkOrdered(verb: string, field: Field): void {
  if (field.type === 'time' || field.type === 'number') return;
  throw new UsageError(
    `${verb} needs a column of times or numbers, but "${field.name}" holds ${describeType(field)}. Convert it with withColumn.`,
  );
}

/** Reads a distance as a number, in which a day has 24 hours. */
export function elapsedAlong(
  field: Field,
  given: unknown,
  what: string,
  allowsZero: boolean,
): number {
  const { unit, count } = distanceAlong(field, given, what, allowsZero);
  if (unit !== 'months') return unit === 'days' ? count * DAY : count;
  throw new UsageError(`Months differ in length. ${what} must be in days, such as '31d'.`);
}
