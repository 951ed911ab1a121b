// Checks of the centres or components that a user gives to start from.
import { OptionError } from '../../../rdd/internal/common.js';
import { isVector } from '../../../table/blocks.js';

/** Whether this is a list of one or more finite numbers, none too large to square. */
export function isPoint(value: unknown): value is ArrayLike<number> {
  const usable = (x: number): boolean => Number.isFinite(x * x) && x !== null;
  return isVector(value) && value.length > 0 && Array.from(value).every(usable);
}

/** Whether this is a list of one or more equally long points. */
export function isMatrix(value: unknown): value is ArrayLike<number>[] {
  return (
    Array.isArray(value) &&
    value.length > 0 &&
    Array.from(value).every((row) => isPoint(row) && row.length === value[0].length)
  );
}

/** Makes the error for initial values whose width is not that of the features. */
export function wrongWidth(what: string, given: number, width: number): OptionError {
  return new OptionError(`${what} has ${given} values a point, and the features have ${width}.`);
}
