// The typed wrapper of assembly/neighborhood.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type NeighborhoodExports = Routines<'squaredDistances' | 'maskByKey' | 'selectNearest'>;

/** The kernel stores rows in panels of this many, column after column. */
const PANEL = 32;

/** Keeps the rows whose key is from `low` to `high`; with `inside` false, all the other rows. */
export interface KeyFilter<Key extends string> {
  key: Key;
  low: number;
  high: number;
  inside: boolean;
}

/**
 * Finds the rows nearest to a query under a diagonal metric, by a scan of O(rows · columns).
 *
 * The rows live in the kernel's memory. A thread may therefore use only the instance that it
 * created last, and must not keep it across an await.
 */
export class Neighborhood<Key extends string> {
  /** The integers that filters test, one for each row under each key. Callers may write to them. */
  readonly keys: Record<Key, Int32Array>;
  /** Each row's squared distance from the last query. */
  readonly distances: Float32Array;
  readonly #kernel: NeighborhoodExports;
  readonly #rows: number;
  readonly #panels: Float32Array;
  readonly #masked: Float32Array;
  readonly #query: Float32Array;
  readonly #weights: Float32Array;
  readonly #caps: Float32Array;
  readonly #found: Int32Array;

  /** `features` is row-major. `caps` has an upper bound on each column's squared difference. */
  constructor(
    { rows, features }: { rows: number; features: Float32Array },
    caps: Float32Array,
    keyNames: readonly Key[],
  ) {
    const kernel = loadKernel<NeighborhoodExports>(compiled.neighborhood);
    const width = caps.length;
    const padded = Math.ceil(rows / PANEL) * PANEL;
    const perRow = Array<number>(3 + keyNames.length).fill(padded);
    const lengths = [padded * width, width, width, width, ...perRow];
    const offsets = kernel.layout(...lengths.map((length) => length * 4));
    const floats = (i: number): Float32Array =>
      new Float32Array(kernel.buffer, offsets[i], lengths[i]);
    const integers = (i: number): Int32Array => new Int32Array(kernel.buffer, offsets[i], padded);
    this.#kernel = kernel.exports;
    this.#rows = rows;
    [this.#panels, this.#query, this.#weights, this.#caps] = [0, 1, 2, 3].map(floats);
    [this.distances, this.#masked] = [4, 5].map(floats);
    this.#found = integers(6);
    const keys = keyNames.map((name, i) => [name, integers(7 + i)]);
    this.keys = Object.fromEntries(keys) as Record<Key, Int32Array>;

    this.#caps.set(caps);
    const panels = this.#panels.fill(0);
    for (let i = 0; i < rows; i++) {
      const first = (i - (i % PANEL)) * width + (i % PANEL);
      for (let j = 0; j < width; j++) panels[first + j * PANEL] = features[i * width + j];
    }
  }

  /**
   * Makes row `row` of the row-major `queries` the query, and computes `distances`. Each weight
   * multiplies its column's squared difference.
   */
  setQuery(queries: Float32Array, row: number, weights: Float32Array): void {
    const width = weights.length;
    this.#query.set(queries.subarray(row * width, (row + 1) * width));
    this.#weights.set(weights);
    this.#kernel.squaredDistances(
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

  /** Up to `count` rows nearest to the query, in row order. Ties go to the earlier row. */
  nearest(count: number, filter?: KeyFilter<Key>): number[] {
    const panels = this.distances.length / PANEL;
    let from = this.distances.byteOffset;
    if (filter) {
      const { key, low, high, inside } = filter;
      const to = this.#masked.byteOffset;
      this.#kernel.maskByKey(from, panels, this.keys[key].byteOffset, low, high, +inside, to);
      from = to;
    }
    const found = this.#kernel.selectNearest(from, panels, count, this.#found.byteOffset);
    const rows: number[] = [];
    for (let i = 0; i < found; i++) rows.push(this.#found[i]);
    return rows;
  }
}
