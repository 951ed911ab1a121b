// Algorithm 2 of Spark-MOPSO-Avg: the fitness of particles on the rows of one partition.
import { loadKernel } from '../../kernels/load.js';
import type { Fitness } from './pareto.js';

/** The rows of one of the paper's partitions, and each row's nearest others among them. */
export interface Shard {
  rows: Float64Array;
  width: number;
  neighbors: Int32Array;
}

/** A particle's sums: its two weighted objectives, then the size of each cluster. */
export const sumsLength = (k: number): number => 2 + k;

/** The kernel scores this many particles at once. */
const LANES = 4;

/** Positions as the kernel reads them: in groups of LANES, coordinate by coordinate. */
export interface PackedSwarm {
  particles: number;
  length: number;
  values: Float64Array;
}

export function packSwarm(positions: readonly Float64Array[]): PackedSwarm {
  const { length } = positions[0];
  const values = new Float64Array(Math.ceil(positions.length / LANES) * LANES * length);
  for (const [p, position] of positions.entries()) {
    const first = (p - (p % LANES)) * length + (p % LANES);
    for (let d = 0; d < length; d++) values[first + d * LANES] = position[d];
  }
  return { particles: positions.length, length, values };
}

/** Adds a shard's objectives to each particle's sums, weighted by its share of `allRows`. */
export function addObjectives(
  sums: Float64Array,
  { rows, width, neighbors }: Shard,
  { particles, length, values }: PackedSwarm,
  allRows: number,
): Float64Array {
  const count = rows.length / width;
  const listed = neighbors.length / count;
  const k = length / width;
  const stride = sumsLength(k) * 8;
  const kernel = loadKernel<{ score(...args: number[]): void }>('swarm');
  const [rowsAt, listsAt, swarmAt, labelsAt, sumsAt] = kernel.layout(
    rows.byteLength,
    neighbors.byteLength,
    values.byteLength,
    count * LANES * 4,
    (particles + LANES) * stride,
  );
  const memory = new Float64Array(kernel.buffer);
  memory.set(rows, rowsAt / 8);
  memory.set(values, swarmAt / 8);
  memory.set(sums, sumsAt / 8);
  new Int32Array(kernel.buffer).set(neighbors, listsAt / 4);
  const { score } = kernel.exports;
  for (let p = 0; p < particles; p += LANES) {
    const [group, out] = [swarmAt + p * length * 8, sumsAt + p * stride];
    score(rowsAt, count, width, listsAt, listed, group, k, count / allRows, labelsAt, out);
  }
  sums.set(memory.subarray(sumsAt / 8, sumsAt / 8 + sums.length));
  return sums;
}

export function fitnessOf([deviation, connectivity, ...sizes]: Float64Array): Fitness {
  return { deviation, connectivity, empty: sizes.filter((size) => size === 0).length };
}
