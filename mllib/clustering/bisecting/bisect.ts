// 2-means on many leaves at once, so that a level of the tree shares its passes.
import type { RDD } from '../../../rdd/index.js';
import { addToNearest, nearestCentres } from '../../linalg/nearest.js';
import { Random } from '../../linalg/random.js';
import { addInto, joinRows, rowAt } from '../../linalg/rows.js';
import { isSettled } from '../kmeans/lloyd.js';
import { clusterLocally } from '../kmeans/local.js';
import { Totals } from '../kmeans/totals.js';
import { addPicks, mergePicks, type PickedRow, raceKeys } from '../picks.js';
import type { Points } from '../points.js';
import { type Group, groupByLeaf, type Tree } from './tree.js';

const SAMPLE = 256;
const TOLERANCE = 1e-4;

/** Some rows of a leaf: a uniform sample, and the one farthest from its centre. */
interface Sketch {
  sample: PickedRow[];
  farthest: PickedRow[];
}

export function sketchLeaves(
  groups: Iterable<Group>,
  centres: Float64Array[],
  seed: number,
  partition: number,
): Sketch[] {
  const sketches = centres.map((): Sketch => ({ sample: [], farthest: [] }));
  let first = 0;
  for (const [position, rows] of groups) {
    const sketch = sketches[position];
    const { distances } = nearestCentres(rows, centres[position], centres[position].length);
    const keys = distances.map((distance) => -distance);
    sketch.farthest = addPicks(sketch.farthest, rows, keys, 1);
    raceKeys(keys.fill(1), seed, partition, first);
    sketch.sample = addPicks(sketch.sample, rows, keys, SAMPLE);
    first += keys.length;
  }
  return sketches;
}

export function mergeSketches(a: Sketch[], b: Sketch[]): Sketch[] {
  if (a.length === 0 || b.length === 0) return a.length === 0 ? b : a;
  return a.map(({ sample, farthest }, i) => ({
    sample: mergePicks(sample, b[i].sample, SAMPLE),
    farthest: mergePicks(farthest, b[i].farthest, 1),
  }));
}

/** Two centres for each leaf. They are equal only if all its rows are. */
async function startPairs(
  groups: RDD<Group>,
  centres: Float64Array[],
  random: Random,
): Promise<Float64Array[]> {
  const seed = random.uint32();
  const sketches = await groups
    .mapPartitionsWithIndex((partition, part) => [sketchLeaves(part, centres, seed, partition)])
    .treeAggregate<Sketch[]>([], mergeSketches, mergeSketches);
  return sketches.map(({ sample, farthest }, position) => {
    const width = centres[position].length;
    const rows = [...sample, ...farthest].map(({ row }) => row);
    if (rows.length === 0) return joinRows([centres[position], centres[position]]);
    // The farthest row is there for a leaf whose sample holds one value, and must not sway others.
    const weights = Float64Array.from(rows, (_, i) => (i < sample.length ? 1 : 1e-6));
    const pair = clusterLocally({ rows: joinRows(rows), weights, width }, 2, random);
    return pair.length > width ? pair : joinRows([pair, pair]);
  });
}

export function addGroup(
  total: Float64Array,
  [position, rows]: Group,
  pairs: Float64Array[],
): Float64Array {
  const width = pairs[position].length / 2;
  addToNearest(rows, pairs[position], width, rowAt(total, 2 * (width + 2), position));
  return total;
}

async function assignPairs(groups: RDD<Group>, pairs: Float64Array[]): Promise<Totals[]> {
  const width = pairs[0].length / 2;
  const sums = await groups.treeAggregate<Float64Array>(
    new Float64Array(pairs.length * 2 * (width + 2)),
    (total, group) => addGroup(total, group, pairs),
    addInto,
  );
  return pairs.map((pair, i) => new Totals(pair, width, rowAt(sums, 2 * (width + 2), i)));
}

/** The best split found for each of these leaves. One that cannot be split has an empty half. */
export async function bisect(
  points: Points,
  tree: Tree,
  leaves: number[],
  { maxIter, seed }: { maxIter: number; seed: number },
): Promise<Totals[]> {
  const groups = points.blocks
    .flatMap((rows) => groupByLeaf(tree, leaves, rows))
    .cache({ readOnly: true });
  try {
    const centres = leaves.map((leaf) => rowAt(tree.centres, tree.width, leaf).slice());
    let pairs = await startPairs(groups, centres, new Random(seed, tree.children.length));
    for (let iteration = 0; ; iteration++) {
      const splits = await assignPairs(groups, pairs);
      pairs = splits.map((split) => split.means());
      const settled = splits.every((split, i) => isSettled(split, pairs[i], TOLERANCE));
      if (settled || iteration === maxIter) return splits;
    }
  } finally {
    groups.unpersist();
  }
}
