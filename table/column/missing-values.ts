import { isMissingMarker, parseNumber } from './cell-text.js';

/** The values that mean "missing": the built-in markers and those of the `missing` option. */
export class MissingValues {
  /** The user's markers that are numbers. They match by value, so -200 also matches -200,0. */
  readonly numbers: number[];
  readonly #texts: Set<string>;

  constructor(values: readonly (string | number)[] = []) {
    const texts = values.map((value) => String(value).trim());
    this.#texts = new Set(texts);
    this.numbers = texts.flatMap(
      (text) => parseNumber(text, '.', false) ?? parseNumber(text, ',', false) ?? [],
    );
  }

  /** Whether a trimmed cell is missing. */
  has(text: string): boolean {
    return isMissingMarker(text) || this.isUserDefined(text);
  }

  /** Replaces the user's missing numbers by NaN. */
  mask(values: Float64Array): void {
    for (const number of this.numbers)
      for (let i = 0; i < values.length; i++) if (values[i] === number) values[i] = Number.NaN;
  }

  /** Whether the `missing` option lists this text. */
  isUserDefined(text: string): boolean {
    return this.#texts.size > 0 && this.#texts.has(text);
  }
}
