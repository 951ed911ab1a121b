// Every estimator, with options that suit the small table below. A new estimator adds one row here,
// and its model's fixture with: node --import=tsx test/pipeline/add-fixtures.ts
import * as ml from 'rdd-ts/mllib';
import { blobs, tableOf } from '../support/tables.js';

/** `reads` is the input column that gets a NaN; 'features' by default. */
export const ESTIMATORS = [
  { name: 'MinMaxScaler', Class: ml.MinMaxScaler },
  { name: 'StandardScaler', Class: ml.StandardScaler },
  { name: 'Imputer', Class: ml.Imputer, options: { strategy: 'median' } },
  {
    name: 'StringIndexer',
    Class: ml.StringIndexer,
    options: { inputCol: 'index', outputCol: 'out' },
    reads: 'index',
  },
  {
    name: 'OneHotEncoder',
    Class: ml.OneHotEncoder,
    options: { inputCol: 'index' },
    reads: 'index',
  },
  { name: 'KMeans', Class: ml.KMeans, options: { k: 5, seed: 3 } },
  { name: 'BisectingKMeans', Class: ml.BisectingKMeans, options: { k: 4, seed: 3 } },
  { name: 'GaussianMixture', Class: ml.GaussianMixture, options: { k: 2, seed: 3 } },
  ...['average', 'single', 'particle', 'label'].map((strategy) => ({
    name: `Mopso-${strategy}`,
    Class: ml.Mopso,
    options: { strategy, partitions: 4, particles: 5, maxIter: 3, labelCol: 'index', seed: 3 },
  })),
  { name: 'Dbscan', Class: ml.Dbscan },
  { name: 'Dencast-clusters', Class: ml.Dencast, options: { seed: 3 } },
  { name: 'Dencast', Class: ml.Dencast, options: { labelCol: 'label', seed: 3 } },
  { name: 'AdaptiveDencast', Class: ml.AdaptiveDencast, options: { timeCol: 'time', seed: 3 } },
  { name: 'PredictiveKMeans', Class: ml.PredictiveKMeans, options: { k: 4, seed: 3 } },
  { name: 'Average', Class: ml.Average, reads: 'label' },
  { name: 'SameHour', Class: ml.SameHour, reads: 'label' },
  { name: 'LinearRegression', Class: ml.LinearRegression },
  { name: 'IsotonicRegression', Class: ml.IsotonicRegression },
  { name: 'Arima', Class: ml.Arima, reads: 'label' },
  { name: 'Lstm', Class: ml.Lstm, options: { timeCol: 'time', hiddenSize: 4, epochs: 3, seed: 3 } },
  {
    name: 'Pipeline',
    Class: ml.Pipeline,
    options: [
      new ml.VectorAssembler({ inputCols: ['features', 'index'] }),
      new ml.Normalizer(),
      new ml.KMeans({ k: 4 }),
    ],
  },
];

export const create = ({ Class, options }) => new Class(options);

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
