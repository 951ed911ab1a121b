import { inspect } from 'node:util';

/** Formats a user's value briefly and on one line, for an error message. */
export function previewValue(value: unknown): string {
  return inspect(value, {
    depth: 1,
    maxArrayLength: 4,
    maxStringLength: 40,
    breakLength: Infinity,
  });
}
