// A Bloom filter of one side's join keys, with one hash function. It drops most rows of the other
// side that would match nothing, before they are shuffled or looked up.
import type { Broadcast } from '../../rdd/index.js';
import type { EncodedBlock } from '../column/encoded.js';
import { selectRows, takeColumns } from './blocks.js';
import { hashKeys } from './key-words.js';

const BITS_PER_KEY = 32;
const MOST_BITS = 2 ** 26;

/** With more keys than this, a filter would let too many rows pass. */
export const MOST_FILTERED_KEYS = MOST_BITS / 16;

/** Hashes that are close get bits that are close, so that sorted ids stay in the processor's cache. */
const bitOf = (hash: number, log: number): number =>
  (hash ^ Math.imul(hash >>> log, 0x9e3779b1)) & ((1 << log) - 1);

/** Makes the filter of some results of `hashKeys`. */
export function keyFilter(parts: Int32Array[]): Int32Array {
  const keys = parts.reduce((sum, { length }) => sum + length, 1);
  const log = Math.ceil(Math.log2(Math.min(MOST_BITS, BITS_PER_KEY * keys)));
  const bits = new Int32Array(2 ** (log - 5));
  for (const hashes of parts) {
    for (let i = 0; i < hashes.length; i++) {
      const bit = bitOf(hashes[i], log);
      bits[bit >> 5] |= 1 << bit;
    }
  }
  return bits;
}

let scratch = new Int32Array(0);

function keepCandidates(bits: Int32Array, hashes: Int32Array): number {
  const log = 36 - Math.clz32(bits.length);
  let count = 0;
  for (let i = 0; i < hashes.length; i++) {
    const bit = bitOf(hashes[i], log);
    hashes[count] = i;
    count += (bits[bit >> 5] >>> bit) & 1;
  }
  return count;
}

/** Does the work of `hashKeys` and `keepCandidates` in one pass. It gives -1 unless all are 32-bit integers. */
function listIntegerCandidates(bits: Int32Array, values: Float64Array, rows: Int32Array): number {
  const log = 36 - Math.clz32(bits.length);
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    const whole = values[i] | 0;
    if (whole !== values[i]) return -1;
    const bit = bitOf(whole, log);
    rows[count] = i;
    count += (bits[bit >> 5] >>> bit) & 1;
  }
  return count;
}

/** Keeps the rows whose values at the positions `keys` may be in the filter. */
export function candidatesIn(bits: Int32Array, block: EncodedBlock, keys: number[]): EncodedBlock {
  return selectRows(block, keys, (own) => {
    if (scratch.length < own.rows) scratch = new Int32Array(own.rows);
    const rows = scratch.subarray(0, own.rows);
    const [first] = own.columns;
    const isNumber = keys.length === 1 && first.type === 'number';
    const count = isNumber ? listIntegerCandidates(bits, first.values, rows) : -1;
    return rows.slice(0, count >= 0 ? count : keepCandidates(bits, hashKeys(own, rows.fill(0))));
  });
}

/** Gives the hashes of a partition's keys. */
export function* keyHashes(
  keys: number[],
  [blocks]: Iterable<EncodedBlock>[],
): Generator<Int32Array> {
  for (const block of blocks) yield hashKeys(takeColumns(block, keys));
}

/** Keeps the rows whose keys may be in the filter. */
export function* filterByKeys(
  { filter, keys }: { filter: Broadcast<Int32Array> | undefined; keys: number[] },
  [blocks]: Iterable<EncodedBlock>[],
): Generator<EncodedBlock> {
  if (!filter) return yield* blocks;
  for (const block of blocks) yield candidatesIn(filter.value, block, keys);
}
