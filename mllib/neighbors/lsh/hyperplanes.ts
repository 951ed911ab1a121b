import type { Hyperplanes } from '../../kernels/cosine.js';
import { dot } from '../../linalg/dot.js';
import { Random, uniformAt } from '../../linalg/random.js';
import { rowAt } from '../../linalg/rows.js';

/**
 * The value that a computed cosine must exceed. It lies just below `minSim`, so that rounding
 * cannot separate two rows whose cosine is exactly `minSim`.
 */
export function cosineThreshold(minSim: number): number {
  return minSim * (1 - 1e-13);
}

/** The random choices of one LSH run: the hyperplanes, and the permutations of their bits. */
export interface HashFamily {
  planes: Hyperplanes;
  /** For each permutation, the position that each bit moves to. */
  permutations: Uint8Array[];
}

/**
 * Draws Gaussian hyperplanes, and then permutations, from one seeded stream. The planes pass through
 * the row-major `anchors` in turn.
 */
export function randomHashFamily(
  anchors: Float64Array,
  dims: number,
  bits: number,
  permutations: number,
  seed: number,
): HashFamily {
  const random = new Random(seed);
  const normals = new Float64Array(bits * dims);
  const offsets = new Float64Array(bits);
  for (let i = 0; i < normals.length; i++) {
    normals[i] = random.normal();
    offsets[Math.floor(i / dims)] += normals[i] * anchors[i % anchors.length];
  }
  const identity = new Uint8Array(bits).map((_, bit) => bit);
  return {
    planes: { dims, normals, offsets },
    permutations: Array.from({ length: permutations }, () => random.shuffle(identity.slice())),
  };
}

/**
 * Makes each run of `dims` planes orthogonal, in place, by Gram-Schmidt. Their bits then repeat less
 * of each other, so Hamming distance tells more about the angle.
 */
export function orthogonalize({ dims, normals, offsets }: Hyperplanes): void {
  for (let plane = 0; plane < offsets.length; plane++) {
    const normal = rowAt(normals, dims, plane);
    for (let earlier = plane - (plane % dims); earlier < plane; earlier++) {
      const other = rowAt(normals, dims, earlier);
      const share = dot(normal, other) / dot(other, other);
      for (let j = 0; j < dims; j++) normal[j] -= share * other[j];
      offsets[plane] -= share * offsets[earlier];
    }
  }
}

/** Repeats each plane at a spacing, from a random phase. */
export function repeatPlanes(planes: Hyperplanes, spacing: number, seed: number): Hyperplanes {
  const offsets = planes.offsets.map((offset, i) => offset + spacing * uniformAt(seed, 0, i));
  return { ...planes, offsets, spacing };
}
