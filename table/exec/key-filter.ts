// A Bloom filter of one side's join keys, with one hash function. It drops most rows of the other
// side that would match nothing, before they are shuffled or looked up.
import type { Broadcast } from '../../rdd/index.js';
import type { EncodedBlock } from '../column/encoded.js';
import { takeColumns, takeRows } from './blocks.js';
import { hashKeys } from './key-words.js';

const BITS_PER_KEY = 64;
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

/** Lists the rows whose keys may be in the filter. */
export function candidatesIn(bits: Int32Array, keys: EncodedBlock): Int32Array {
  if (scratch.length < keys.rows) scratch = new Int32Array(keys.rows);
  const hashes = hashKeys(keys, scratch.subarray(0, keys.rows).fill(0));
  return hashes.slice(0, keepCandidates(bits, hashes));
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
  for (const block of blocks) {
    const rows = candidatesIn(filter.value, takeColumns(block, keys));
    if (rows.length > 0) yield rows.length === block.rows ? block : takeRows(block, rows);
  }
}
