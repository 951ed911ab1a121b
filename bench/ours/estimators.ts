// The table workloads, through mllib's public estimators.
import type { Context } from 'rdd-ts';
import {
  Dbscan,
  Dencast,
  GaussianMixture,
  GradientBoostedTrees,
  KMeans,
  LinearRegression,
  LogisticRegression,
  logLoss,
  readTable,
  rmse,
  Table,
} from 'rdd-ts/mllib';
import type { BoostingInput } from '../workloads/boosting.js';
import type { DbscanInput } from '../workloads/dbscan.js';
import type { DencastInput } from '../workloads/dencast-graph.js';
import type { SearchInput } from '../workloads/dencast-search.js';
import type { Iterated } from '../workloads/estimators.js';
import { CHUNK_ROWS, type MatrixFile, readMatrix } from '../workloads/files.js';
import type { Job, Outcome, Program } from './program.js';

const PARTITION_BYTES = 64e6;

interface Layout {
  /** Whether the file's last column is the label. */
  labelled?: boolean;
  partitions: number;
}

function tableOf(sc: Context, file: MatrixFile, options: Layout): Promise<Table> {
  const size = options.labelled ? file.width - 1 : file.width;
  // An even count that depends on the size alone, so that one core and two give the same answer.
  const pairs = Math.ceil((8 * file.rows * file.width) / (2 * PARTITION_BYTES));
  const rows = sc
    .range(0, file.rows, CHUNK_ROWS, options.partitions || 2 * pairs)
    .flatMap((start) => readMatrix(file, start, CHUNK_ROWS))
    .map((row) => ({ features: row.subarray(0, size), label: row[size] }));
  return Table.fromRdd(rows, [
    { name: 'features', type: 'vector', size },
    ...(options.labelled ? [{ name: 'label', type: 'number' } as const] : []),
  ]);
}

/** Caches the file as a table, and times `fit`. */
async function onTable(
  sc: Context,
  file: MatrixFile,
  options: Layout,
  fit: (table: Table) => Promise<Outcome>,
): Promise<Job> {
  const table = await tableOf(sc, file, options);
  await table.cache().count();
  return { run: () => fit(table), release: () => table.unpersist() };
}

export const kMeans: Program<Iterated> = (sc, input, partitions) => {
  const initialCenters = readMatrix(input, 0, input.k).map((row) => [...row]);
  const estimator = new KMeans({ k: input.k, initialCenters, maxIter: input.iterations, tol: 0 });
  return onTable(sc, input, { partitions }, async (table) => {
    const model = await estimator.fit(table);
    return {
      answer: () => ({ iterations: model.iterations, centres: model.clusterCenters.flat() }),
    };
  });
};

export const linear: Program<MatrixFile> = (sc, file, partitions) =>
  onTable(sc, file, { labelled: true, partitions }, async (table) => {
    const model = await new LinearRegression().fit(table);
    const error = await rmse(model.transform(table));
    const { coefficients, intercept } = model;
    return { answer: () => ({ coefficients, intercept, rmse: error }) };
  });

export const logistic: Program<MatrixFile> = (sc, file, partitions) =>
  onTable(sc, file, { labelled: true, partitions }, async (table) => {
    const model = await new LogisticRegression().fit(table);
    return { answer: async () => ({ loss: await logLoss(model.transform(table)) }) };
  });

export const mixture: Program<Iterated> = (sc, input, partitions) =>
  onTable(sc, input, { partitions }, async (table) => {
    const options = { k: input.k, maxIter: input.iterations, tol: 0, seed: 1 };
    const { iterations, logLikelihood } = await new GaussianMixture(options).fit(table);
    return { answer: () => ({ iterations, logLikelihood: logLikelihood / input.rows }) };
  });

export const boosting: Program<BoostingInput> = (sc, input, partitions) => {
  const layout = { labelled: true, partitions };
  const estimator = new GradientBoostedTrees({
    maxIter: input.trees,
    maxDepth: input.depth,
    maxBins: input.bins,
    minInstancesPerNode: input.minRows,
    stepSize: input.stepSize,
  });
  return onTable(sc, input, layout, async (table) => {
    const model = await estimator.fit(table);
    return {
      async answer() {
        const test = await tableOf(sc, input.test, layout);
        return { trees: model.numTrees, rmse: await rmse(model.transform(test)) };
      },
    };
  });
};

/** scikit-learn's fit leaves every row's label in memory, so ours is timed until it has as well. */
export const dbscan: Program<DbscanInput> = (sc, input, partitions) =>
  onTable(sc, input, { partitions }, async (table) => {
    const model = await new Dbscan({ eps: input.eps, minPts: input.minPts }).fit(table);
    const labelled = model.transform(table).select('prediction', 'core').cache();
    await labelled.count();
    return {
      async answer() {
        const rows = await labelled.collect<{ prediction: number; core: boolean }>();
        return { labels: rows.map((row) => row.prediction), core: rows.map((row) => +row.core) };
      },
      release: () => [labelled.unpersist(), model.unpersist()],
    };
  });

function fitDencast(
  sc: Context,
  input: DencastInput,
  partitions: number,
  estimator: Dencast,
): Promise<Job> {
  const { count, period } = input.watched;
  return onTable(sc, input, { labelled: true, partitions }, async (table) => {
    const model = await estimator.fit(table);
    return {
      async answer() {
        const labels = await model
          .assignments(sc)
          .rdd.zipWithIndex()
          .filter(([, id]) => id % period < count)
          .map(([row]) => Number(row.cluster))
          .collect();
        const { edges, rounds, clusters } = model.summary;
        return { edges, rounds, clusters, labels };
      },
      release: () => model.unpersist(),
    };
  });
}

export const dencastWithDefaults: Program<DencastInput> = (sc, input, partitions) =>
  fitDencast(sc, input, partitions, new Dencast({ labelCol: 'label' }));

export const dencast: Program<DencastInput> = (sc, input, partitions) => {
  const { minSim, minPts, hyperplanes, window } = input;
  const estimator = new Dencast({
    minSim,
    minPts,
    hyperplanes,
    window,
    permutations: input.numPerm,
    // Stopping early, as the Spark side may, leaves these blobs in pieces.
    labelChangeRate: 0,
    labelCol: 'label',
    // The harness measures the recall of both sides, on the input as it is.
    scale: false,
    recallSample: 0,
  });
  return fitDencast(sc, input, partitions, estimator);
};

/** Only the prediction is timed. The warm-up run builds the model's trees. */
export const dencastSearch: Program<SearchInput> = async (sc, input, partitions) => {
  const { search, watched } = input;
  const training = await tableOf(sc, input, { partitions });
  const queries = await tableOf(sc, input.queries, { partitions });
  await queries.cache().count();
  const model = await new Dencast({ search, scale: false, similarityCol: 'cosine' }).fit(training);
  return {
    async run() {
      const matched = model.transform(queries).select('cosine').cache();
      await matched.count();
      return {
        async answer() {
          const all = (await matched.collect<{ cosine: number }>()).map(({ cosine }) => cosine);
          const mean = all.reduce((a, b) => a + b) / all.length;
          const { searchRecall = 1 } = model.summary;
          return { similarities: all.slice(0, watched), mean, searchRecall };
        },
        release: () => matched.unpersist(),
      };
    },
    release: () => [model.unpersist(), queries.unpersist()],
  };
};

export const csv: Program<{ path: string }> = (sc, { path }) => ({
  async run() {
    const { rows, columns } = await (await readTable(sc, path)).describe();
    return { answer: () => ({ rows, means: columns.map(({ mean }) => Number(mean)) }) };
  },
});
