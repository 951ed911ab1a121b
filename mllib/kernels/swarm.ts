// MOPSO's neighbour lists, and Algorithm 2 of Spark-MOPSO-Avg: the fitness of particles on the rows
// of one partition.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type SwarmKernel = Routines<'sweep' | 'score'>;

/** The rows of one of the paper's partitions, and each row's nearest neighbours among them. */
export interface NeighborShard {
  rows: Float64Array;
  width: number;
  neighbors: Int32Array;
}

/** The number of sums that a particle has: two weighted objectives, then each cluster's size. */
export const sumsLength = (k: number): number => 2 + k;

/** The kernel scores this many particles at once. */
const LANES = 4;

/** Positions as the kernel reads them: in groups of LANES, coordinate by coordinate. */
export interface PackedSwarm {
  particles: number;
  length: number;
  values: Float64Array;
}

/** Interleaves the particles' positions once, for all the shards that will score them. */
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
  { rows, width, neighbors }: NeighborShard,
  { particles, length, values }: PackedSwarm,
  allRows: number,
): Float64Array {
  const count = rows.length / width;
  const listed = neighbors.length / count;
  const k = length / width;
  const stride = sumsLength(k) * 8;
  const kernel = loadKernel<SwarmKernel>(compiled.swarm);
  const [rowsAt, listsAt, swarmAt, labelsAt, sumsAt] = kernel.layout(
    rows,
    neighbors,
    values,
    count * LANES * 4,
    (particles + LANES) * stride,
  );
  kernel.write(sums, sumsAt);
  const { score } = kernel.exports;
  for (let p = 0; p < particles; p += LANES) {
    const [group, out] = [swarmAt + p * length * 8, sumsAt + p * stride];
    score(rowsAt, count, width, listsAt, listed, group, k, count / allRows, labelsAt, out);
  }
  sums.set(new Float64Array(kernel.buffer, sumsAt, sums.length));
  return sums;
}

/**
 * Lists each row's `listed` nearest other rows, nearest first and equals in row order. `sorted` must
 * ascend along `axis`, `order` gives its rows' own numbers, and `listed` must be below their count.
 */
export function sweepNeighbors(
  sorted: Float64Array,
  width: number,
  axis: number,
  order: Int32Array,
  listed: number,
): Int32Array {
  const count = order.length;
  const kernel = loadKernel<SwarmKernel>(compiled.swarm);
  const regions = [sorted, order, listed * 8, count * listed * 4];
  const [sortedAt, orderAt, scratchAt, listsAt] = kernel.layout(...regions);
  kernel.exports.sweep(sortedAt, count, width, axis, orderAt, listed, scratchAt, listsAt);
  return new Int32Array(kernel.buffer, listsAt, count * listed).slice();
}
