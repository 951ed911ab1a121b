// The experiments with which docs/mopso.md explains its distance from the paper's accuracy.
//   npx tsx bench/mopso-gap.ts FILE...
// A file's last column, cut at its mean, gives two classes.
//
// The authors' code minimises the neighbours in the same cluster, where the paper's equation
// minimises those in another, and it scores solutions by the labels. This tries both changes.
// Picking by the labels explains phoneme, and mozilla4 also needs the reversed objective. kin8nm is
// spread evenly over a cube, so whether a cut follows its classes is chance.
import { basename } from 'node:path';
import { Context } from 'rdd-ts';
import { KMeans, Random, readTable, type Table, VectorAssembler } from 'rdd-ts/mllib';
import { withRowMatrix } from '#mllib/clustering/common/row-matrix.js';
import { compromiseOf, dominates } from '#mllib/clustering/mopso/pareto.js';
import { type Evaluator, evaluatorFor } from '#mllib/clustering/mopso/strategies.js';
import { runSwarm, type SearchSpace, type Solution } from '#mllib/clustering/mopso/swarm.js';
import { nearestCentres } from '#mllib/kernels/nearest.js';
import { joinRows } from '#mllib/linalg/rows.js';

const SEEDS = [...Array(10).keys()];
const SWARM = {
  k: 2,
  particles: 50,
  maxIter: 30,
  archiveSize: 15,
  inertiaStart: 0.9,
  inertiaEnd: 0.4,
  c1: 1.49445,
  c2: 1.49445,
};
const SHARDS = { k: 2, neighbors: 10, partitions: 200, seed: 0, featuresCol: 'features' };

interface Data {
  table: Table;
  space: SearchSpace;
  /** The mean row of each class, as a particle's position. */
  classMeans: Float64Array;
  accuracyOf(position: Float64Array): number;
}

const mean = (values: number[]): number => values.reduce((a, b) => a + b) / values.length;

async function load(sc: Context, file: string): Promise<Data> {
  const read = await readTable(sc, file, { onNote: () => {} });
  const inputCols = read.schema.map(({ name }) => name);
  const labelCol = inputCols.pop() as string;
  const cut = (await read.select(labelCol).describe()).columns[0].mean as number;
  const labelled = read.withColumn('class', (row) => Number(Number(row[labelCol]) > cut));
  const table = new VectorAssembler({ inputCols }).transform(labelled).cache();
  const rows = await table.collect();
  const sample = rows.map((row) => row.features as Float64Array);
  const classes = rows.map((row) => row.class);
  const columns = inputCols.map((_, d) => sample.map((row) => row[d]));
  const ranges = columns.map((column) => ({
    min: column.reduce((a, b) => Math.min(a, b)),
    max: column.reduce((a, b) => Math.max(a, b)),
  }));
  const classMeans = Float64Array.from(
    [0, 1].flatMap((c) => columns.map((column) => mean(column.filter((_, i) => classes[i] === c)))),
  );
  const matrix = joinRows(sample);
  function accuracyOf(position: Float64Array): number {
    const { labels } = nearestCentres(matrix, position, inputCols.length);
    const agreeing = mean(classes.map((c, i) => Number(labels[i] === c)));
    return Math.max(agreeing, 1 - agreeing);
  }
  return { table, space: { sample, ranges }, classMeans, accuracyOf };
}

async function experiments(data: Data, { evaluate }: Evaluator): Promise<Record<string, number>> {
  const { space, classMeans, accuracyOf } = data;
  const fronts = (score: Evaluator['evaluate']): Promise<Solution[][]> =>
    Promise.all(SEEDS.map((seed) => runSwarm(score, space, SWARM, new Random(seed))));
  const stated = await fronts(evaluate);
  // Counting the neighbours in the same cluster gives a constant less the paper's connectivity.
  const reversed = await fronts(async (positions) =>
    (await evaluate(positions)).map((one) => ({ ...one, connectivity: -one.connectivity })),
  );
  const { clusterCenters } = await new KMeans({ k: 2 }).fit(data.table);
  const [kmeans, classes] = await evaluate([Float64Array.from(clusterCenters.flat()), classMeans]);
  const scores = (front: Solution[]): number[] => front.map(({ position }) => accuracyOf(position));
  return {
    'least deviation / k-means': mean(stated.map(([first]) => first.deviation / kmeans.deviation)),
    'class means': accuracyOf(classMeans),
    'fronts that dominate them': stated.filter((f) => f.some((s) => dominates(s, classes))).length,
    'reversed, chosen': mean(reversed.map((front) => scores(front)[compromiseOf(front)])),
    'reversed, oracle': mean(reversed.map((front) => Math.max(...scores(front)))),
  };
}

await using sc = Context.inThread();
const results: Record<string, unknown>[] = [];
for (const file of process.argv.slice(2)) {
  const data = await load(sc, file);
  const { table, space } = data;
  for (const strategy of ['average', 'single', 'label'] as const) {
    const figures = await withRowMatrix(table, 'features', async (points) => {
      const settings = { ...SHARDS, strategy, labelCol: 'class' };
      const evaluator = await evaluatorFor(table, points, space.sample.length, settings);
      return experiments(data, evaluator).finally(evaluator.release);
    });
    const rounded = Object.entries(figures).map(([name, value]) => [name, +value.toFixed(3)]);
    results.push({ data: basename(file), strategy, ...Object.fromEntries(rounded) });
  }
}
console.table(results);
