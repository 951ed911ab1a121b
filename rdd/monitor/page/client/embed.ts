import type { PageState } from './page-state.js';

/**
 * Serialises the state as JSON for a script element, escaped so that no name or message can close
 * that element.
 */
export function embed(run: PageState): string {
  return JSON.stringify(run).replaceAll('<', '\\u003c');
}
