// Algorithm 2 of Spark-MOPSO-Avg: the fitness of particles on the rows of one partition.
import { nearestCentres } from '../../linalg/nearest.js';
import { rowAt } from '../../linalg/rows.js';
import type { Fitness } from './pareto.js';

/** The rows of one of the paper's partitions, and each row's nearest others among them. */
export interface Shard {
  rows: Float64Array;
  width: number;
  neighbors: Int32Array;
}

/** A particle's sums: its two weighted objectives, then the size of each cluster. */
export const sumsLength = (k: number): number => 2 + k;

/** Adds a shard's objectives to each particle's sums, weighted by its share of `allRows`. */
export function addObjectives(
  sums: Float64Array,
  { rows, width, neighbors }: Shard,
  positions: readonly Float64Array[],
  allRows: number,
): Float64Array {
  const count = rows.length / width;
  const listed = neighbors.length / count;
  const penalties = Float64Array.from({ length: listed }, (_, rank) => 1 / (rank + 1));
  for (const [p, centres] of positions.entries()) {
    const own = rowAt(sums, sumsLength(centres.length / width), p);
    const { labels, distances } = nearestCentres(rows, centres, width);
    let deviation = 0;
    let connectivity = 0;
    for (let i = 0, at = 0; i < count; i++) {
      const label = labels[i];
      own[2 + label]++;
      deviation += Math.sqrt(distances[i]);
      for (let rank = 0; rank < listed; rank++, at++) {
        if (labels[neighbors[at]] !== label) connectivity += penalties[rank];
      }
    }
    own[0] += deviation * (count / allRows);
    own[1] += connectivity * (count / allRows);
  }
  return sums;
}

export function fitnessOf([deviation, connectivity, ...sizes]: Float64Array): Fitness {
  return { deviation, connectivity, empty: sizes.filter((size) => size === 0).length };
}
