import { type Signatures, sortOrder } from '../../kernels/signatures.js';

/** Copies the 64-bit signatures at these positions, in that order. */
export function takeKeys(keys: Uint32Array, positions: Int32Array): Uint32Array {
  const taken = new Uint32Array(positions.length * 2);
  for (let i = 0; i < positions.length; i++) {
    taken[2 * i] = keys[2 * positions[i]];
    taken[2 * i + 1] = keys[2 * positions[i] + 1];
  }
  return taken;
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
