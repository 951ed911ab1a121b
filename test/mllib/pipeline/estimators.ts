// The conformance cases: every estimator of the registry, on the small table below. A new one gets
// its fixture with: node --import=tsx test/mllib/persistence/add-fixtures.ts
import * as ml from 'rdd-ts/mllib';
import { ESTIMATORS as REGISTERED } from '#mllib/registry.js';
import { blobs, tableOf } from '../../support/tables.js';

const withIsHigh = (table) => table.withColumn('isHigh', (row) => row.index > 1, 'boolean');

/**
 * Cases by class name, for estimators that need more than one case with the default options. `name`
 * names the fixture, and `reads` is the input column that gets a NaN, 'features' by default.
 * `prepare` adds to the table that is fitted, and `leastRows` are needed for a fit.
 */
const CASES = {
  Imputer: [{ options: { strategy: 'median' } }],
  StringIndexer: [{ options: { inputCol: 'index', outputCol: 'out' }, reads: 'index' }],
  OneHotEncoder: [{ options: { inputCol: 'index' }, reads: 'index' }],
  KMeans: [{ options: { k: 5, seed: 3 } }],
  BisectingKMeans: [{ options: { k: 4, seed: 3 } }],
  GaussianMixture: [{ options: { k: 2, seed: 3 } }],
  Mopso: ['average', 'single', 'particle', 'label'].map((strategy) => ({
    name: `Mopso-${strategy}`,
    options: { strategy, partitions: 4, particles: 5, maxIter: 3, labelCol: 'index', seed: 3 },
  })),
  Dencast: [
    { name: 'Dencast-clusters', options: { seed: 3 } },
    { options: { labelCol: 'label', seed: 3 } },
  ],
  LearnedDencast: [
    { options: { timeCol: 'time', seed: 3 } },
    {
      name: 'LearnedDencast-classes',
      options: { labelCol: 'isHigh', seed: 3 },
      prepare: withIsHigh,
    },
  ],
  LogisticRegression: [{ options: { labelCol: 'index', regParam: 0.1, elasticNetParam: 0.5 } }],
  GradientBoostedTreesClassifier: [
    { options: { labelCol: 'index', maxIter: 3, minInstancesPerNode: 5 } },
  ],
  Pca: [{ options: { k: 2 } }],
  LocalGaussianProcess: [{ name: 'AdaptiveDencast', options: { timeCol: 'time', seed: 3 } }],
  PredictiveKMeans: [{ options: { k: 4, seed: 3 } }],
  Average: [{ reads: 'label' }],
  SameHour: [{ reads: 'label' }],
  Arima: [{ reads: 'label' }],
  Lstm: [{ options: { timeCol: 'time', hiddenSize: 4, epochs: 3, seed: 3 } }],
};

export const ESTIMATORS = [
  ...Object.values(REGISTERED).flatMap(({ estimator: Class }) =>
    (CASES[Class.name] ?? [{}]).map((testCase) => ({ name: Class.name, Class, ...testCase })),
  ),
  {
    name: 'Pipeline',
    Class: ml.Pipeline,
    options: [
      new ml.VectorAssembler({ inputCols: ['features', 'index'] }),
      new ml.Normalizer(),
      new ml.KMeans({ k: 4 }),
    ],
  },
  {
    name: 'CrossValidator',
    Class: ml.CrossValidator,
    options: {
      estimator: (options) => new ml.LinearRegression(options),
      grid: { regParam: [1, 0.01] },
      metric: (scored) => ml.rmse(scored),
      folds: 3,
    },
    leastRows: 3,
  },
];

export function create({ Class, options, prepare = (table) => table }) {
  const estimator = new Class(options);
  return { fit: (table) => estimator.fit(prepare(table)) };
}

const SCHEMA = [
  { name: 'features', type: 'vector', size: 3 },
  { name: 'label', type: 'number' },
  { name: 'index', type: 'number' },
  { name: 'time', type: 'time' },
];

/** Simulated: four days of hours, in four blobs. */
export const ROWS = blobs({ rows: 96, k: 4, width: 3, spread: 0.3 }).map((features, i) => ({
  features,
  label: features[0] + 2 * features[1] + Math.sin(i),
  index: i % 4,
  time: new Date(Date.UTC(2024, 0, 1, i)),
}));

export const tableWith = (sc, rows) => tableOf(sc, rows, 6, SCHEMA);

/** Every cell that the model writes for these rows, as numbers. */
export async function outputOf(model, sc, rows) {
  const table = model.transform(await tableWith(sc, rows));
  const cells = (await table.collect()).map(Object.values);
  return cells.map((row) =>
    row.flatMap((cell) => (ArrayBuffer.isView(cell) ? [...cell] : Number(cell ?? Number.NaN))),
  );
}
