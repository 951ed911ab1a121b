// Approximate nearest neighbours among unit vectors, by the hashing that builds the graph.
import type { RDD } from '../../../rdd/index.js';
import { hashVectors, MAX_HYPERPLANES } from '../../kernels/cosine.js';
import { type KdTree, treePoints } from '../../kernels/kd-build.js';
import { kNearestPoints, nearestPoints } from '../../kernels/kd-search.js';
import { nearestCandidates } from '../../kernels/lsh-search.js';
import type { Points } from '../points.js';
import { orthogonalize, randomHashFamily } from './hyperplanes.js';

/** The shards divide a query's WINDOW and CHECKS among them, but each gets LEAST_EFFORT or more. */
const WINDOW = 128;
const CHECKS = 192;
const LEAST_EFFORT = 16;
const LEAST_PERMUTATIONS = 4;
/** More orders than this would take more memory than the rows do. */
const MAX_PERMUTATIONS = 64;
/** With no more rows or dimensions than these, the exact search is as quick. */
const FEW_ROWS = 1024;
const FEW_DIMS = 8;

/** The settings of an approximate search, in an index of so many shards. */
export interface LshSearch {
  permutations: number;
  seed: number;
  shards: number;
}

/**
 * Points a quarter of the way from the mean to some rows, for the hyperplanes to pass through. Planes that all
 * met in the mean could not order rows that vary along few directions.
 */
function anchorsOf(values: Float64Array, dims: number): Float64Array {
  const rows = values.length / dims;
  const sums = new Float64Array(dims);
  for (let at = 0; at < values.length; ) for (let j = 0; j < dims; j++) sums[j] += values[at++];
  return new Float64Array(MAX_HYPERPLANES * dims).map((_, i) => {
    const row = Math.floor(((Math.floor(i / dims) + 0.5) / MAX_HYPERPLANES) * rows);
    return ((3 * sums[i % dims]) / rows + values[row * dims + (i % dims)]) / 4;
  });
}

const isSmall = ({ ids, dims }: KdTree): boolean => ids.length <= FEW_ROWS || dims <= FEW_DIMS;

function searchByHash(
  tree: KdTree,
  queries: { values: Float64Array; limits: Float64Array; excluded?: Int32Array },
  { permutations, seed, shards }: LshSearch,
): { slots: Int32Array; distances: Float64Array } {
  const { ids, dims } = tree;
  const values = treePoints(tree);
  // Finding a query's place in an order costs more than a wider window, so many shards each get fewer.
  const wanted = Math.min(permutations, MAX_PERMUTATIONS);
  const orders = Math.min(wanted, Math.max(LEAST_PERMUTATIONS, Math.ceil((2 * wanted) / shards)));
  const family = randomHashFamily(anchorsOf(values, dims), dims, MAX_HYPERPLANES, orders, seed);
  orthogonalize(family.planes);
  const share = (effort: number): number => Math.max(LEAST_EFFORT, Math.ceil(effort / shards));
  return nearestCandidates(
    { ids, values, keys: hashVectors(values, family.planes) },
    { ...queries, keys: hashVectors(queries.values, family.planes) },
    {
      permutations: family.permutations,
      window: share((WINDOW * wanted) / orders),
      checks: share(CHECKS),
    },
  );
}

/**
 * Like `nearestPoints` under squared distance, but a query may miss its nearest point. It takes
 * O((points + queries) · (dims + permutations · log points)) time, whatever the data.
 */
export function approximateNearest(
  tree: KdTree,
  values: Float64Array,
  limits: Float64Array,
  search: LshSearch,
): { slots: Int32Array; distances: Float64Array } {
  if (isSmall(tree) || limits.length === 0) return nearestPoints(tree, 'squares', values, limits);
  return searchByHash(tree, { values, limits }, search);
}

/** The squared distance from each query to the nearest other point of a shard, by both searches. */
export function searchBothWays(
  tree: KdTree,
  { ids, values }: Points,
  search: LshSearch,
): { exact: Float64Array; found: Float64Array } {
  const { slots, distances } = kNearestPoints(tree, 'squares', values, 2);
  const exact = Float64Array.from(
    ids,
    (id, i) => distances[2 * i + Number(tree.ids[slots[2 * i]] === id)],
  );
  if (isSmall(tree)) return { exact, found: exact };
  const limits = exact.map(() => Infinity);
  return { exact, found: searchByHash(tree, { values, limits, excluded: ids }, search).distances };
}

/**
 * Measures the share of some indexed points for which the approximate search finds the nearest other
 * point. It is undefined if there are no queries.
 */
export async function estimateSearchRecall(
  trees: RDD<KdTree>,
  queries: Points,
  search: LshSearch,
): Promise<number | undefined> {
  if (queries.ids.length === 0) return undefined;
  const least = (a: Float64Array, b: Float64Array): Float64Array =>
    a.map((distance, i) => Math.min(distance, b[i]));
  const { exact, found } = await trees
    .map((tree) => searchBothWays(tree, queries, search))
    .reduce((a, b) => ({ exact: least(a.exact, b.exact), found: least(a.found, b.found) }));
  // The two searches add the same squares in different orders.
  return found.filter((distance, i) => distance <= exact[i] * (1 + 1e-12)).length / found.length;
}
