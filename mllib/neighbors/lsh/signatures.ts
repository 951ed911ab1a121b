// A signature is 64 bits, held as two cells of a Uint32Array: the low half, then the high one.
import { loadKernel } from '../../kernels/load.js';

type Call = (...args: number[]) => number;
const load = () => loadKernel<Record<'permute' | 'sort' | 'route', Call>>('signatures');

/** Signatures with the numbers that break their ties. */
export interface Keyed {
  keys: Uint32Array;
  ids: Int32Array;
}

export function takeKeys(keys: Uint32Array, positions: Int32Array): Uint32Array {
  const taken = new Uint32Array(positions.length * 2);
  for (let i = 0; i < positions.length; i++) {
    taken[2 * i] = keys[2 * positions[i]];
    taken[2 * i + 1] = keys[2 * positions[i] + 1];
  }
  return taken;
}

/** Moves bit `b` of every signature to bit `places[b]`. */
export function permute(keys: Uint32Array, places: Uint8Array): Uint32Array {
  const kernel = load();
  const [keysAt, placesAt, tables, out] = kernel.layout(
    keys.byteLength,
    64,
    16_384,
    keys.byteLength,
  );
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  new Uint8Array(kernel.buffer, placesAt).set(places);
  kernel.exports.permute(keysAt, keys.length / 2, placesAt, places.length, tables, out);
  return new Uint32Array(kernel.buffer, out, keys.length).slice();
}

/** The signatures' positions in ascending order. Equal ones keep their order. */
export function sortOrder(keys: Uint32Array, bits: number): Int32Array {
  const kernel = load();
  const count = keys.length / 2;
  const [keysAt, ...spare] = kernel.layout(count * 8, count * 4, count * 8, count * 4, 8192);
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  const order = kernel.exports.sort(keysAt, count, bits, ...spare);
  return new Int32Array(kernel.buffer, order, count).slice();
}

/** Bounds that cut a sample, given in order of id, into ranges of about equal size. */
export function rangeBounds(sample: Keyed, bits: number, ranges: number): Keyed {
  const order = sortOrder(sample.keys, bits);
  const cuts = Int32Array.from(
    { length: ranges - 1 },
    (_, i) => order[Math.floor(((i + 1) * order.length) / ranges)],
  );
  return { keys: takeKeys(sample.keys, cuts), ids: cuts.map((cut) => sample.ids[cut]) };
}

/** The range that each signature falls in. */
export function rangesOf({ keys, ids }: Keyed, bounds: Keyed): Int32Array {
  const kernel = load();
  const sizes = [keys, ids, bounds.keys, bounds.ids].map((part) => part.byteLength);
  const [keysAt, idsAt, boundKeys, boundIds] = kernel.layout(...sizes);
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  new Int32Array(kernel.buffer, idsAt).set(ids);
  new Uint32Array(kernel.buffer, boundKeys).set(bounds.keys);
  new Int32Array(kernel.buffer, boundIds).set(bounds.ids);
  kernel.exports.route(keysAt, idsAt, ids.length, boundKeys, boundIds, bounds.ids.length);
  return new Int32Array(kernel.buffer, idsAt, ids.length).slice();
}

/** The bounds of a single range. */
export const NO_BOUNDS: Keyed = { keys: new Uint32Array(0), ids: new Int32Array(0) };
