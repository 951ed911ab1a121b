import { type Kernel, loadKernel } from '../../kernels/load.js';
import { Random } from '../../linalg/random.js';

type Call = (...args: number[]) => number;
type Cosine = Record<'measure' | 'sides' | 'tally' | 'indexChain' | 'link', Call>;

export function cosineKernel(): Kernel<Cosine> {
  return loadKernel<Cosine>('cosine');
}

/** What a cosine must exceed. Rounding must not part two rows whose cosine is exactly `minSim`. */
export function cosineFloor(minSim: number): number {
  return minSim * (1 - 1e-13);
}

export const MOST_PLANES = 64;
const GROUP = 8;
/** Rows are hashed in pieces that stay in the processor's cache. */
const PIECE_CELLS = 16_384;

/** A vector is above plane `p` when its unit vector's product with normal `p` exceeds offset `p`. */
export interface Hyperplanes {
  dims: number;
  /** Normal after normal. */
  normals: Float64Array;
  offsets: Float64Array;
}

export interface HashFamily {
  planes: Hyperplanes;
  /** For each permutation, the place that each bit moves to. */
  permutations: Uint8Array[];
}

/** Draws Gaussian hyperplanes through `centre`, and then permutations, from one seeded stream. */
export function drawFamily(
  centre: Float64Array,
  bits: number,
  permutations: number,
  seed: number,
): HashFamily {
  const random = new Random(seed);
  const dims = centre.length;
  const normals = new Float64Array(bits * dims);
  const offsets = new Float64Array(bits);
  for (let i = 0; i < normals.length; i++) {
    normals[i] = random.normal();
    offsets[Math.floor(i / dims)] += normals[i] * centre[i % dims];
  }
  const identity = new Uint8Array(bits).map((_, bit) => bit);
  return {
    planes: { dims, normals, offsets },
    permutations: Array.from({ length: permutations }, () => random.shuffle(identity.slice())),
  };
}

/** Each vector's signature: bit `p` says whether it is above plane `p`. */
export function hash(values: Float64Array, { dims, normals, offsets }: Hyperplanes): Uint32Array {
  const kernel = cosineKernel();
  const groups = Math.ceil(offsets.length / GROUP);
  const piece = Math.ceil(PIECE_CELLS / dims);
  const padded = piece + 1;
  const [rows, norms, out, planesAt, offsetsAt] = kernel.layout(
    padded * dims * 8,
    padded * 8,
    padded * 8,
    groups * GROUP * dims * 8,
    groups * GROUP * 8,
  );
  // No vector is above the zero planes that fill the last group.
  const planes = new Float64Array(kernel.buffer, planesAt, groups * GROUP * dims).fill(0);
  for (let plane = 0; plane < offsets.length; plane++) {
    const first = (plane - (plane % GROUP)) * dims + (plane % GROUP);
    for (let j = 0; j < dims; j++) planes[first + j * GROUP] = normals[plane * dims + j];
  }
  new Float64Array(kernel.buffer, offsetsAt, groups * GROUP).fill(0).set(offsets);
  const total = values.length / dims;
  const keys = new Uint32Array(total * 2);
  for (let first = 0; first < total; first += piece) {
    const count = Math.min(piece, total - first);
    new Float64Array(kernel.buffer, rows).set(
      values.subarray(first * dims, (first + count) * dims),
    );
    kernel.exports.measure(rows, count, dims, norms);
    kernel.exports.sides(rows, norms, count, dims, planesAt, offsetsAt, groups, out);
    keys.set(new Uint32Array(kernel.buffer, out, count * 2), first * 2);
  }
  return keys;
}

/** How many of the vectors are above each plane. */
export function countAbove(values: Float64Array, planes: Hyperplanes): Int32Array {
  const keys = hash(values, planes);
  const kernel = cosineKernel();
  const [keysAt, totalsAt] = kernel.layout(keys.byteLength, MOST_PLANES * 4);
  new Uint32Array(kernel.buffer, keysAt).set(keys);
  const totals = new Int32Array(kernel.buffer, totalsAt, planes.offsets.length).fill(0);
  kernel.exports.tally(keysAt, keys.length / 2, totalsAt);
  return totals.slice();
}
