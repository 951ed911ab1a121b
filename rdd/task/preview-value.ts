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

const RECORD_CHARACTERS = 300;
/** Formatting is given up after this many keys and values. */
const MOST_PARTS = 10_000;

/**
 * Formats a record on one line, more fully than `previewValue`. It never throws, and calls no
 * custom inspect method, since the task has failed already and its own error matters more.
 */
export function previewRecord(record: unknown): string {
  let parts = 0;
  const options = {
    depth: 2,
    maxArrayLength: 10,
    maxStringLength: 200,
    breakLength: Infinity,
    compact: true,
    customInspect: false,
    // `inspect` has no limit on an object's keys, but calls this for each.
    stylize(part: string): string {
      if (++parts > MOST_PARTS) throw new RangeError('The record is too large.');
      return part;
    },
  };
  try {
    const text = inspect(record, options).replace(/\n\s*/g, ' ');
    return text.length > RECORD_CHARACTERS ? `${text.slice(0, RECORD_CHARACTERS)}…` : text;
  } catch {
    return '(which cannot be shown)';
  }
}
