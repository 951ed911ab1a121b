import { loadKernel } from '../kernels/load.js';
import type { Points } from './points.js';

type Exports = Record<'measure' | 'restrict' | 'select', (...values: number[]) => number>;

const PANEL = 32;

/** The rows whose key is from `low` to `high`, or with `inside` false, all the others. */
export interface Filter {
  key: 'group' | 'fold' | 'familiar';
  low: number;
  high: number;
  inside: boolean;
}

/**
 * Finds the rows nearest to a query, by a scan. It lives in the kernel's memory, so a thread can
 * use only the one that it made last, and none across an await.
 */
export class Neighborhood {
  /** A number for each row that filters can test. */
  readonly keys: Record<Filter['key'], Int32Array>;
  /** Each row's squared distance from the last query. */
  readonly distances: Float32Array;
  readonly #kernel: Exports;
  readonly #rows: number;
  readonly #panels: Float32Array;
  readonly #filtered: Float32Array;
  readonly #query: Float32Array;
  readonly #weights: Float32Array;
  readonly #caps: Float32Array;
  readonly #found: Int32Array;

  /** `caps` bound each column's squared difference. */
  constructor({ rows, features, groups, familiar }: Points, caps: Float32Array) {
    const kernel = loadKernel<Exports>('neighborhood');
    const width = caps.length;
    const padded = Math.ceil(rows / PANEL) * PANEL;
    const lengths = [padded * width, width, width, width, ...Array<number>(6).fill(padded)];
    const offsets = kernel.layout(...lengths.map((length) => length * 4));
    const floats = (i: number): Float32Array =>
      new Float32Array(kernel.buffer, offsets[i], lengths[i]);
    const integers = (i: number): Int32Array => new Int32Array(kernel.buffer, offsets[i], padded);
    this.#kernel = kernel.exports;
    this.#rows = rows;
    [this.#panels, this.#query, this.#weights, this.#caps] = [0, 1, 2, 3].map(floats);
    [this.distances, this.#filtered] = [4, 5].map(floats);
    this.#found = integers(6);
    this.keys = { group: integers(7), fold: integers(8), familiar: integers(9) };

    this.#caps.set(caps);
    this.keys.group.set(groups);
    this.keys.familiar.set(familiar);
    const panels = this.#panels.fill(0);
    for (let i = 0; i < rows; i++) {
      const first = (i - (i % PANEL)) * width + (i % PANEL);
      for (let j = 0; j < width; j++) panels[first + j * PANEL] = features[i * width + j];
    }
  }

  /** Measures from row `row` of `queries`. A weight multiplies its column's squared difference. */
  measure(queries: Points, row: number, weights: Float32Array): void {
    const width = weights.length;
    this.#query.set(queries.features.subarray(row * width, (row + 1) * width));
    this.#weights.set(weights);
    this.#kernel.measure(
      this.#panels.byteOffset,
      this.distances.length / PANEL,
      width,
      this.#query.byteOffset,
      this.#weights.byteOffset,
      this.#caps.byteOffset,
      this.distances.byteOffset,
    );
    this.distances.fill(Infinity, this.#rows);
  }

  /** Up to `count` rows nearest to the last query, in row order. Ties go to the earlier row. */
  nearest(count: number, filter?: Filter): number[] {
    const panels = this.distances.length / PANEL;
    let from = this.distances.byteOffset;
    if (filter) {
      const { key, low, high, inside } = filter;
      const to = this.#filtered.byteOffset;
      this.#kernel.restrict(from, panels, this.keys[key].byteOffset, low, high, +inside, to);
      from = to;
    }
    const found = this.#kernel.select(from, panels, count, this.#found.byteOffset);
    const rows: number[] = [];
    for (let i = 0; i < found; i++) rows.push(this.#found[i]);
    return rows;
  }
}
