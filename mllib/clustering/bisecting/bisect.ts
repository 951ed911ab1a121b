// Runs 2-means on many leaves at once, so that a whole level of the tree shares its passes over the
// data.
import type { RDD } from '../../../rdd/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { addToNearest, nearestCentres } from '../../kernels/nearest.js';
import { Random } from '../../linalg/random.js';
import { addInto, joinRows, rowAt } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { addLowest, type KeyedRow, mergeLowest, toSamplingKeys } from '../common/sampling.js';
import { CentreStats } from '../kmeans/centre-stats.js';
import { hasConverged } from '../kmeans/lloyd.js';
import { localKMeans } from '../kmeans/local-kmeans.js';
import { groupByLeaf, type LeafRows, type Tree } from './tree.js';

const SAMPLE_ROWS = 256;
const TOLERANCE = 1e-4;

/** Some rows of a leaf: a uniform sample, and the one farthest from its centre. */
interface LeafSample {
  sample: KeyedRow[];
  farthest: KeyedRow[];
}

/** Draws one partition's sample of each leaf. */
export function sampleLeaves(
  groups: Iterable<LeafRows>,
  centres: Float64Array[],
  seed: number,
  partition: number,
): LeafSample[] {
  const samples = centres.map((): LeafSample => ({ sample: [], farthest: [] }));
  let first = 0;
  for (const [position, rows] of groups) {
    const leaf = samples[position];
    const { distances } = nearestCentres(rows, centres[position], centres[position].length);
    const keys = distances.map((distance) => -distance);
    leaf.farthest = addLowest(leaf.farthest, rows, keys, 1);
    toSamplingKeys(keys.fill(1), seed, partition, first);
    leaf.sample = addLowest(leaf.sample, rows, keys, SAMPLE_ROWS);
    first += keys.length;
  }
  return samples;
}

/** Merges two partitions' samples, leaf by leaf. An empty list stands for no samples yet. */
export function mergeSamples(a: LeafSample[], b: LeafSample[]): LeafSample[] {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  return a.map(({ sample, farthest }, i) => ({
    sample: mergeLowest(sample, b[i].sample, SAMPLE_ROWS),
    farthest: mergeLowest(farthest, b[i].farthest, 1),
  }));
}

/** Chooses two initial centres for each leaf. They are equal only if all the leaf's rows are. */
async function initialPairs(
  groups: RDD<LeafRows>,
  centres: Float64Array[],
  random: Random,
): Promise<Float64Array[]> {
  const seed = random.uint32();
  const samples = await groups
    .mapPartitionsWithIndex((partition, part) => [sampleLeaves(part, centres, seed, partition)])
    .treeAggregate<LeafSample[]>([], mergeSamples, mergeSamples);
  return samples.map(({ sample, farthest }, position) => {
    const width = centres[position].length;
    const rows = [...sample, ...farthest].map(({ row }) => row);
    if (rows.length === 0) return joinRows([centres[position], centres[position]]);
    // The farthest row lets a leaf split even if its sampled rows are all equal. Its weight is tiny
    // so that it does not move the centres otherwise.
    const weights = Float64Array.from(rows, (_, i) => (i < sample.length ? 1 : 1e-6));
    const pair = localKMeans({ rows: joinRows(rows), weights, width }, 2, random);
    return pair.length > width ? pair : joinRows([pair, pair]);
  });
}

/** Adds rows of one leaf to the sums of that leaf's two centres. */
export function addGroup(
  total: Float64Array,
  [position, rows]: LeafRows,
  pairs: Float64Array[],
): Float64Array {
  const width = pairs[position].length / 2;
  addToNearest(rows, pairs[position], width, rowAt(total, 2 * (width + 2), position));
  return total;
}

async function assignPairs(groups: RDD<LeafRows>, pairs: Float64Array[]): Promise<CentreStats[]> {
  const width = pairs[0].length / 2;
  const sums = await groups.treeAggregate<Float64Array>(
    new Float64Array(pairs.length * 2 * (width + 2)),
    (total, group) => addGroup(total, group, pairs),
    addInto,
  );
  return pairs.map((pair, i) => new CentreStats(pair, width, rowAt(sums, 2 * (width + 2), i)));
}

/** Finds a split for each of these leaves. A leaf that cannot be split gets an empty half. */
export async function bisect(
  points: RowMatrix,
  tree: Tree,
  leaves: number[],
  { maxIter, seed }: { maxIter: number; seed: number },
): Promise<CentreStats[]> {
  using scope = new CacheScope();
  const groups = scope.cache(points.blocks.flatMap((rows) => groupByLeaf(tree, leaves, rows)));
  const centres = leaves.map((leaf) => rowAt(tree.centres, tree.width, leaf).slice());
  let pairs = await initialPairs(groups, centres, new Random(seed, tree.children.length));
  for (let iteration = 0; ; iteration++) {
    const splits = await assignPairs(groups, pairs);
    pairs = splits.map((split) => split.means());
    const converged = splits.every((split, i) => hasConverged(split, pairs[i], TOLERANCE));
    if (converged || iteration === maxIter) return splits;
  }
}
