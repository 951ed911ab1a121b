// What the paper calls objects, in the learned space: a row's coordinates and then its targets.
import { type Points, samplePoints } from '../../feature/inputs/points.js';
import { buildTree } from '../../kernels/kd-build.js';
import { kNearestPoints } from '../../kernels/kd-search.js';
import type { Random } from '../../linalg/random.js';
import { takeVectors } from '../../linalg/rows.js';
import { dimsOf, embed, type LearnedSpace } from './space.js';

/**
 * DENCAST compares objects by angle, so all get one more coordinate, of this many times their
 * spread. The angle between two objects is then proportional to their distance.
 */
const HEIGHT = 20;
/**
 * Each hyperplane repeats at a spacing of this many radii. Rows vary along few axes of the learned
 * space, and single planes cannot order them there.
 */
const PLANE_SPACING = 3;
/** A standard deviation of the target is this far in the space, so clusters have like targets. */
const TARGET_SCALE = 4;
/** The radius is a quantile, over this many rows, of the distance to their 4th neighbour. */
const RADIUS_ROWS = 128;
const NEIGHBOR_RANK = 4;
/**
 * Those neighbours are sought among this many rows. If the radius went on shrinking with more, a
 * large table would have as many more clusters, and a model too large to search quickly.
 */
const MAX_ROWS = 4096;

/** A small table needs most rows as they are, so only its denser half is merged into clusters. */
const radiusQuantile = (rows: number): number => (rows < 256 ? 0.5 : 0.9);

/** The number of values in an object: its coordinates, its targets and the height. */
export const objectWidth = (space: LearnedSpace): number =>
  dimsOf(space) + space.encoding.targets.length + 1;

/** What an object's standardised targets are multiplied by. Many count as much as one. */
export const targetWeight = ({ encoding }: LearnedSpace): number =>
  TARGET_SCALE / Math.sqrt(encoding.targets.length);

/** The objects of some rows, as a row-major matrix. */
export function objectsOf(space: LearnedSpace, points: Points, height: number): Float64Array {
  const [dims, width, weight] = [dimsOf(space), objectWidth(space), targetWeight(space)];
  const objects = embed(space, points, width);
  for (let at = 0, from = 0; at < objects.length; at += width) {
    for (let j = dims; j < width - 1; j++) objects[at + j] = weight * points.labels[from++];
    objects[at + width - 1] = height;
  }
  return objects;
}

/** Which objects are neighbours, as a distance and in the terms of DENCAST's cosine graph. */
export interface Neighborhood {
  radius: number;
  height: number;
  minSim: number;
  spacing: number;
}

/** Chooses the radius within which most rows of a sample have enough neighbours to be cores. */
export function chooseNeighborhood(space: LearnedSpace, all: Points, random: Random): Neighborhood {
  const sample = samplePoints(all, MAX_ROWS, random);
  const { rows } = sample;
  const width = objectWidth(space);
  const values = objectsOf(space, sample, 0);
  const drawn = Int32Array.from(random.sample(rows, Math.min(rows, RADIUS_ROWS)));
  const queries = takeVectors(values, width, drawn);
  const { tree } = buildTree({ ids: new Int32Array(rows), values }, width);
  // A row is its own nearest.
  const k = Math.min(rows, NEIGHBOR_RANK + 1);
  const { distances } = kNearestPoints(tree, 'squares', queries, k);
  const reaches = Float64Array.from(drawn, (_, i) => distances[i * k + k - 1]).sort();
  const spread = Math.sqrt(queries.reduce((sum, x) => sum + x * x, 0) / drawn.length) || 1;
  // A cosine cannot resolve less than this share of the spread.
  const radius = Math.max(
    Math.sqrt(reaches[Math.floor(radiusQuantile(rows) * drawn.length)]),
    1e-4 * spread,
  );
  const height = HEIGHT * Math.max(radius, spread);
  const angle = radius / height;
  return { radius, height, minSim: Math.cos(angle), spacing: PLANE_SPACING * angle };
}
