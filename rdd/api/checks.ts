// Checks of the arguments that many operators take.
import { RddError } from '../errors.js';
import { previewValue } from '../task/preview-value.js';

/**
 * The limit exists because the driver holds a few hundred bytes for each task and shuffle block.
 */
export const MAX_PARTITIONS = 1_000_000;

/**
 * Returns `value` if it is a whole number within the inclusive range, and otherwise throws an error
 * that calls it `name`.
 */
export function checkWhole(name: string, value: unknown, least: number, most = Infinity): number {
  if (typeof value === 'number' && Number.isInteger(value) && value >= least && value <= most)
    return value;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new RddError(`${name} must be a whole number ${range}, but is ${previewValue(value)}.`);
}

/**
 * Returns `count` if it is a valid number of partitions, and otherwise throws.
 */
export function checkPartitions(count: unknown): number {
  return checkWhole('The number of partitions', count, 1, MAX_PARTITIONS);
}

/**
 * Returns `fn` if it is a function, and otherwise throws an error that names the operator.
 */
export function checkFunction<T>(operator: string, fn: T): T {
  if (typeof fn === 'function') return fn;
  throw new RddError(`${operator} needs a function, but got ${previewValue(fn)}.`);
}
