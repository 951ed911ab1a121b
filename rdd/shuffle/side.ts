import type { Pairs } from '../task/batches.js';
import { Column } from './column.js';
import type { KeyIndex } from './key-index.js';

/** The values of one input, each with its key's number. */
export class Side {
  readonly values = new Column();
  numbers = new Int32Array(0);

  add(pairs: Pairs, index: KeyIndex): void {
    const { length } = this.values;
    if (length + pairs.keys.length > this.numbers.length) {
      const grown = new Int32Array(Math.max(length * 2, length + pairs.keys.length));
      grown.set(this.numbers);
      this.numbers = grown;
    }
    index.addAll(pairs.keys, this.numbers, length);
    this.values.append(pairs.values);
  }

  /** A counting sort of the values by their key's rank. */
  arrange(ranks: Uint32Array): Arranged {
    const { numbers, values } = this;
    const starts = new Uint32Array(ranks.length + 2);
    const { length, items } = values;
    // Separate passes, in each of which the processor can overlap the cache misses.
    lookUp(numbers, length, ranks);
    countAt(numbers, length, starts);
    claim(numbers, length, starts);
    if (!items) return { starts, values: scatter(values.numbers, numbers, length) };
    const arranged = new Array<unknown>(length);
    for (let i = 0; i < length; i++) arranged[numbers[i]] = items[i];
    return { starts, values: arranged };
  }
}

function lookUp(numbers: Int32Array, length: number, ranks: Uint32Array): void {
  for (let i = 0; i < length; i++) numbers[i] = ranks[numbers[i]];
}

/** Leaves each rank's first position at `starts[rank + 1]`. */
function countAt(ranks: Int32Array, length: number, starts: Uint32Array): void {
  for (let i = 0; i < length; i++) starts[ranks[i] + 2]++;
  for (let rank = 2; rank < starts.length; rank++) starts[rank] += starts[rank - 1];
}

/** Turns ranks into positions, which moves each rank's first position to `starts[rank]`. */
function claim(ranks: Int32Array, length: number, starts: Uint32Array): void {
  for (let i = 0; i < length; i++) ranks[i] = starts[ranks[i] + 1]++;
}

function scatter(values: Float64Array, positions: Int32Array, length: number): Float64Array {
  const scattered = new Float64Array(length);
  for (let i = 0; i < length; i++) scattered[positions[i]] = values[i];
  return scattered;
}

/** The values of key `i` are those from `starts[i]` up to `starts[i + 1]`. */
export interface Arranged {
  starts: Uint32Array;
  values: ArrayLike<unknown>;
}
