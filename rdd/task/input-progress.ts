import type { InputRead } from '../wire/messages.js';

const BYTES = 0;
const EXPECTED_BYTES = 1;
const ROWS = 2;
const EXPECTED_ROWS = 3;

/** Returns counters that a task thread writes while its worker's main thread reads them. */
export const sharedCounters = (): Float64Array =>
  new Float64Array(new SharedArrayBuffer(4 * Float64Array.BYTES_PER_ELEMENT));

/** Returns the present values of a task's counters. */
export function inputReadOf(counters: Float64Array | number[]): InputRead {
  return {
    bytes: counters[BYTES],
    expectedBytes: counters[EXPECTED_BYTES],
    rows: counters[ROWS],
    expectedRows: counters[EXPECTED_ROWS],
  };
}

/**
 * Counts how much of its input a task has read: in bytes, or in rows where the input is generated.
 * A busy thread sends no messages, so the counts are kept where another thread can read them.
 */
export class InputProgress {
  readonly #counters: Float64Array | number[];
  #announced = 0;
  #leftInFile = 0;

  constructor(counters: Float64Array | number[] = [0, 0, 0, 0]) {
    this.#counters = counters;
  }

  /** Announces bytes that the task will read. */
  expectBytes(count: number): void {
    this.#announced += count;
    this.addBytes(0);
  }

  /** `leftInFile` is what a reader that goes through a file in order has yet to read of it. */
  addBytes(count: number, leftInFile = this.#leftInFile): void {
    const counters = this.#counters;
    this.#leftInFile = leftInFile;
    counters[EXPECTED_BYTES] = Math.max(this.#announced, counters[BYTES] + count + leftInFile);
    counters[BYTES] += count;
  }

  /** Announces rows that the task will generate. */
  expectRows(count: number): void {
    this.#counters[EXPECTED_ROWS] += count;
  }

  addRows(count: number): void {
    this.#counters[ROWS] += count;
  }
}
