// Permutes, sorts and range-partitions LSH signatures. A signature is 64 bits, held as two cells of
// a Uint32Array: the low half, then the high half.
import { type Kernel, loadKernel } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

interface SignatureKernel {
  permute(...args: number[]): void;
  sort(...args: number[]): number;
  route(...args: number[]): void;
}

function signatureKernel(): Kernel<SignatureKernel> {
  return loadKernel<SignatureKernel>(compiled.signatures);
}

/** Signatures, each with an id that orders it among equal signatures. */
export interface Signatures {
  keys: Uint32Array;
  ids: Int32Array;
}

/** Moves bit `b` of every signature to bit `places[b]`. */
export function permute(keys: Uint32Array, positions: Uint8Array): Uint32Array {
  const kernel = signatureKernel();
  const [keysAt, positionsAt, tables, out] = kernel.layout(
    keys.byteLength,
    64,
    16_384,
    keys.byteLength,
  );
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  new Uint8Array(kernel.buffer, positionsAt).set(positions);
  kernel.exports.permute(keysAt, keys.length / 2, positionsAt, positions.length, tables, out);
  return new Uint32Array(kernel.buffer, out, keys.length).slice();
}

/** Returns the positions that sort the signatures, like a stable argsort. */
export function sortOrder(keys: Uint32Array, bits: number): Int32Array {
  const kernel = signatureKernel();
  const count = keys.length / 2;
  const [keysAt, ...scratch] = kernel.layout(count * 8, count * 4, count * 8, count * 4, 8192);
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  const order = kernel.exports.sort(keysAt, count, bits, ...scratch);
  return new Int32Array(kernel.buffer, order, count).slice();
}

/** Returns the index of the range that each signature falls in, given ascending `bounds`. */
export function rangesOf({ keys, ids }: Signatures, bounds: Signatures): Int32Array {
  const kernel = signatureKernel();
  const sizes = [keys, ids, bounds.keys, bounds.ids].map((part) => part.byteLength);
  const [keysAt, idsAt, boundKeys, boundIds] = kernel.layout(...sizes);
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  new Int32Array(kernel.buffer, idsAt).set(ids);
  new Uint32Array(kernel.buffer, boundKeys).set(bounds.keys);
  new Int32Array(kernel.buffer, boundIds).set(bounds.ids);
  kernel.exports.route(keysAt, idsAt, ids.length, boundKeys, boundIds, bounds.ids.length);
  return new Int32Array(kernel.buffer, idsAt, ids.length).slice();
}
