import type { Run } from '../run.js';

/** A run as JSON that no name or message in it can break out of, inside a script element. */
export function embed(run: Run): string {
  return JSON.stringify(run).replaceAll('<', '\\u003c');
}
