// Permutes, sorts and range-partitions LSH signatures. A signature is 64 bits, held as two cells of
// a Uint32Array: the low half, then the high half.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type SignatureKernel = Routines<'permute' | 'sort' | 'route'>;

/** Signatures, each with an id that orders it among equal signatures. */
export interface Signatures {
  keys: Uint32Array;
  ids: Int32Array;
}

/** Copies the 64-bit signatures at these positions, in that order. */
export function takeKeys(keys: Uint32Array, positions: Int32Array): Uint32Array {
  const taken = new Uint32Array(positions.length * 2);
  for (let i = 0; i < positions.length; i++) {
    taken[2 * i] = keys[2 * positions[i]];
    taken[2 * i + 1] = keys[2 * positions[i] + 1];
  }
  return taken;
}

/** Moves bit `b` of every signature to bit `positions[b]`. */
export function permute(keys: Uint32Array, positions: Uint8Array): Uint32Array {
  const kernel = loadKernel<SignatureKernel>(compiled.signatures);
  const [keysAt, positionsAt, tables, out] = kernel.layout(
    keys,
    positions,
    16_384,
    keys.byteLength,
  );
  kernel.exports.permute(keysAt, keys.length / 2, positionsAt, positions.length, tables, out);
  return new Uint32Array(kernel.buffer, out, keys.length).slice();
}

/** Returns the positions that sort the signatures, like a stable argsort. */
export function sortOrder(keys: Uint32Array, bits: number): Int32Array {
  const kernel = loadKernel<SignatureKernel>(compiled.signatures);
  const count = keys.length / 2;
  const [keysAt, ...scratch] = kernel.layout(keys, count * 4, count * 8, count * 4, 8192);
  const order = kernel.exports.sort(keysAt, count, bits, ...scratch);
  return new Int32Array(kernel.buffer, order, count).slice();
}

/** Returns the index of the range that each signature falls in, given ascending `bounds`. */
export function rangesOf({ keys, ids }: Signatures, bounds: Signatures): Int32Array {
  const kernel = loadKernel<SignatureKernel>(compiled.signatures);
  const [keysAt, idsAt, boundKeys, boundIds] = kernel.layout(keys, ids, bounds.keys, bounds.ids);
  kernel.exports.route(keysAt, idsAt, ids.length, boundKeys, boundIds, bounds.ids.length);
  return new Int32Array(kernel.buffer, idsAt, ids.length).slice();
}

/** Finds bounds that cut a sample, given in order of id, into ranges of about equal size. */
export function rangeBounds(sample: Signatures, bits: number, ranges: number): Signatures {
  const order = sortOrder(sample.keys, bits);
  const cuts = Int32Array.from(
    { length: ranges - 1 },
    (_, i) => order[Math.floor(((i + 1) * order.length) / ranges)],
  );
  return { keys: takeKeys(sample.keys, cuts), ids: cuts.map((cut) => sample.ids[cut]) };
}

/** The bounds of a single range, which holds every signature. */
export const NO_BOUNDS: Signatures = { keys: new Uint32Array(0), ids: new Int32Array(0) };
