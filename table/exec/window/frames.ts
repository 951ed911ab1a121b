// The stages of a window that aggregate the rows of a frame, which ends at the current row. Each
// takes constant time for a row, whatever the frame's length.
import { grown } from '../../../rdd/internal/common.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { takeColumns, takeRows } from '../blocks.js';
import { isText, nanosOf, numbersOf, remaindersOf, withNumbers } from '../columns.js';
import { compact } from '../rebatch.js';
import { ascending, compareRows, isMissingAt, type SortKey, sortColumns } from '../sort-order.js';
import { after, type Blocks, numbersAt, withCells } from './stage.js';

/** The rows that an aggregate covers. With no member, those from the first to the current one. */
export interface Frame {
  rows?: number;
  /** The rows that are less than this far before the current one, along the sort key. */
  span?: number;
  isWhole?: boolean;
}

interface Framed {
  name: string;
  input: number;
  frame: Frame;
  place: number;
  order: SortKey;
}

/** Where each row lies along its frame, in ascending order. Missing times lie together at the end. */
function stampsOf(block: EncodedBlock, { frame, place, order }: Framed): Float64Array {
  if (frame.span === undefined) return numbersAt(block, place);
  const sign = order.descending ? -1 : 1;
  return numbersOf(block.columns[order.position]).map((at) =>
    Number.isNaN(at) ? Infinity : Math.min(sign * at, Number.MAX_VALUE),
  );
}

/** The fraction of a millisecond that each stamp lacks. Added to it, it would be rounded. */
function fractionsOf(block: EncodedBlock, { frame, order }: Framed): Float64Array | undefined {
  if (frame.span === undefined) return undefined;
  const sign = order.descending ? -1 : 1;
  return nanosOf(block.columns[order.position])?.map((nanos) => (sign * (nanos || 0)) / 1e6);
}

/** The sum of squared deviations of two sets together, by the formula of Chan, Golub and LeVeque. */
function deviation(
  n: number,
  sum: number,
  squares: number,
  m: number,
  more: number,
  others: number,
): number {
  return squares + others + (n && m && ((sum / n - more / m) ** 2 * n * m) / (n + m));
}

const CELLS = 5;

/**
 * The sums of a queue of values, by the two-stacks method of Tangwongsan, Hirzel and Schneider. It
 * never subtracts, so a huge or infinite value leaves no trace once it has left the frame.
 */
class MovingSums {
  /** For each value: its stamp, itself, the front stack's sum and squares from it on, and its fraction. */
  #cells = new Float64Array(16 * CELLS);
  #head = 0;
  #middle = 0;
  #tail = 0;
  #count = 0;
  #sum = 0;
  #squares = 0;

  constructor(
    private readonly name: string,
    private readonly length: number,
  ) {}

  clear(): void {
    this.#head = this.#middle = this.#tail = this.#count = this.#sum = this.#squares = 0;
  }

  /** Moves the frame's end to `stamp`, adds the value unless it is missing, and returns the result. */
  next(stamp: number, fraction: number, value: number): number {
    while (this.#head < this.#tail) {
      const at = CELLS * this.#head;
      if (!(stamp - this.#cells[at] - this.length >= this.#cells[at + 4] - fraction)) break;
      if (this.#head === this.#middle) this.#flip();
      this.#head++;
    }
    const isDeviation = this.name === 'stddev';
    if (!Number.isNaN(value)) {
      if (isDeviation)
        this.#squares = deviation(this.#count, this.#sum, this.#squares, 1, value, 0);
      this.#count++;
      this.#sum += value;
      if (this.length < Infinity) this.#push(stamp, fraction, value);
    }
    const front = this.#middle - this.#head;
    const frontSum = front > 0 ? this.#cells[CELLS * this.#head + 2] : 0;
    const count = front + this.#count;
    if (this.name === 'count') return count;
    if (count === 0) return Number.NaN;
    if (!isDeviation) return (frontSum + this.#sum) / (this.name === 'mean' ? count : 1);
    // A frame with an infinite value has no standard deviation, as in `groupBy`.
    if (!Number.isFinite(frontSum + this.#sum)) return Number.NaN;
    const squares = front > 0 ? this.#cells[CELLS * this.#head + 3] : 0;
    return Math.sqrt(
      deviation(front, frontSum, squares, this.#count, this.#sum, this.#squares) / (count - 1),
    );
  }

  #push(stamp: number, fraction: number, value: number): void {
    if (CELLS * this.#tail === this.#cells.length)
      this.#cells = grown(this.#cells, 2 * this.#cells.length);
    this.#cells[CELLS * this.#tail] = stamp;
    this.#cells[CELLS * this.#tail + 4] = fraction;
    this.#cells[CELLS * this.#tail++ + 1] = value;
  }

  #flip(): void {
    const [cells, size] = [this.#cells, this.#tail - this.#head];
    cells.copyWithin(0, CELLS * this.#head, CELLS * this.#tail);
    for (let i = size - 1, sum = 0, squares = 0; i >= 0; i--) {
      if (this.name === 'stddev')
        squares = deviation(size - 1 - i, sum, squares, 1, cells[CELLS * i + 1], 0);
      cells[CELLS * i + 2] = sum += cells[CELLS * i + 1];
      cells[CELLS * i + 3] = squares;
    }
    this.clear();
    this.#middle = this.#tail = size;
  }
}

const lengthOf = ({ rows, span }: Frame): number => rows ?? span ?? Infinity;

/** The numbers to add up. To count rows or texts, any number will do for each that is present. */
function termsOf(block: EncodedBlock, input: number): Float64Array {
  if (input < 0) return new Float64Array(block.rows);
  if (!isText(block.columns[input])) return numbersAt(block, input);
  return Float64Array.from(sortColumns(block, ascending([input]))[0].codes, (code) =>
    code < 0 ? Number.NaN : 0,
  );
}

/** Appends the `count`, `sum`, `mean` or `stddev` of each row's frame. */
export function* framedSum(blocks: Blocks, fn: Framed): Blocks {
  const sums = new MovingSums(fn.name, lengthOf(fn.frame));
  for (const block of blocks) {
    const [places, stamps, terms] = [
      numbersAt(block, fn.place),
      stampsOf(block, fn),
      termsOf(block, fn.input),
    ];
    const fractions = fractionsOf(block, fn);
    const results = new Float64Array(block.rows);
    for (let i = 0; i < block.rows; i++) {
      if (places[i] === 0) sums.clear();
      results[i] = sums.next(stamps[i], fractions?.[i] ?? 0, terms[i]);
    }
    yield withNumbers(block, results);
  }
}

/** Appends the `min`, `max`, `first` or `last` value of each row's frame, from a monotonic queue. */
export function* framedChoice(blocks: Blocks, fn: Framed): Blocks {
  const [{ name }, length] = [fn, lengthOf(fn.frame)];
  let kept: EncodedBlock | undefined;
  for (const block of blocks) {
    const own = withNumbers(takeColumns(block, [fn.input]), stampsOf(block, fn));
    const pool = after(
      kept,
      withNumbers(own, fractionsOf(block, fn) ?? new Float64Array(block.rows)),
    );
    const [cells] = pool.columns;
    const columns =
      cells.type === 'number' && cells.remainders ? [cells, remaindersOf(cells)] : [cells];
    const keys = columns.map((_, position) => ({ position, descending: name === 'max' }));
    const values = sortColumns({ rows: pool.rows, columns }, keys);
    const [first, places, stamps] = [
      pool.rows - block.rows,
      numbersAt(block, fn.place),
      numbersAt(pool, 1),
    ];
    const fractions = numbersAt(pool, 2);
    const hasLeft = (old: number, row: number): boolean =>
      stamps[row] - stamps[old] - length >= fractions[old] - fractions[row];
    const isBetter = (row: number, old: number): boolean =>
      name === 'last' || (name !== 'first' && compareRows(values, row, values, old) < 0);
    // It holds the rows that are or may become the choice, the present one at its head.
    const queue = new Int32Array(pool.rows).map((_, row) => row);
    const rows = new Int32Array(block.rows);
    let [head, tail] = [0, first];
    for (let row = first; row < pool.rows; row++) {
      if (places[row - first] === 0) head = tail;
      while (head < tail && hasLeft(queue[head], row)) head++;
      if (!isMissingAt(values[0], row)) {
        while (head < tail && isBetter(row, queue[tail - 1])) tail--;
        if (head === tail || length < Infinity) queue[tail++] = row;
      }
      rows[row - first] = head < tail ? queue[head] : -1;
    }
    yield withCells(block, pool.columns[0], rows);
    kept = compact(takeRows(pool, queue.subarray(head, tail)));
  }
}
