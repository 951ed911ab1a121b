import type { ReadOptions } from '../options.js';
import { isMissing, parseNumber } from './values.js';

/** The values that mean "missing": the usual ones, and the user's. */
export class Missing {
  /** Compared by value, so that -200 also stands for -200,0. */
  readonly numbers: number[];
  readonly #texts: Set<string>;

  constructor(values: ReadOptions['missing'] = []) {
    const texts = values.map((value) => String(value).trim());
    this.#texts = new Set(texts);
    this.numbers = texts.flatMap(
      (text) => parseNumber(text, '.', false) ?? parseNumber(text, ',', false) ?? [],
    );
  }

  /** Whether a trimmed cell is missing. */
  has(text: string): boolean {
    return isMissing(text) || this.named(text);
  }

  /** Whether the user named this text. */
  named(text: string): boolean {
    return this.#texts.size > 0 && this.#texts.has(text);
  }
}
