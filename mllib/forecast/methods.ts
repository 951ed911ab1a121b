// Every forecasting method by its name, with the journal paper's grids.
import { AdaptiveDencast } from '../adaptive/index.js';
import { Dencast, type DencastModel } from '../dencast/index.js';
import type { Estimator, Transformer } from '../pipeline/model.js';
import { Arima, IsotonicRegression, Lstm } from '../regression/index.js';
import type { Table } from '../table/table.js';
import { Average } from './baselines/average.js';
import { fitEachTarget } from './baselines/each-target.js';
import { PredictiveKMeans } from './baselines/predictive-kmeans.js';
import { fitRidge } from './baselines/ridge.js';
import { SameHour } from './baselines/same-hour.js';
import type { Window } from './window/window.js';

export const METHOD_NAMES = [
  'dencast',
  'dencast-representative',
  'dencast-adaptive',
  'kmeans',
  'linear',
  'isotonic',
  'arima',
  'lstm',
  'avg',
  'same-hour',
] as const;

/** A forecasting method. */
export type MethodName = (typeof METHOD_NAMES)[number];

/** One point of a method's grid. */
export type Choice = Readonly<Record<string, number>>;

export interface Fitted {
  model: Transformer;
  clusters?: number;
  /** By the name of a column of the window, or of a feature that the method derived. */
  scales?: readonly { name: string; scale: number }[];
  /** Frees what the model keeps on the workers. */
  release?(): void;
}

interface Method {
  /** The values that tuning tries. An undefined one leaves the option to the estimator. */
  grid?: Record<string, (number | undefined)[]>;
  /** It follows each series hour by hour, so both settings are the same forecast. */
  ignoresSetting?: boolean;
  slow?: boolean;
  /** `choice` is empty without tuning. */
  fit(window: Window, choice: Choice, seed: number): Promise<Fitted>;
  /** Makes its own model from a fit that it shares with another method. */
  adapt?(model: Transformer): Transformer;
}

const SERIES_COLS = { timeCol: 'time', seriesCol: 'series' };

const fitted = async (estimator: Estimator<Transformer>, table: Table): Promise<Fitted> => ({
  model: await estimator.fit(table),
});

const DENCAST: Method = {
  grid: {
    minSim: [0.99, 0.98, 0.97, 0.95, 0.9, 0.8],
    minPts: [3, 5, 10],
    hyperplanes: [undefined, 5],
  },
  async fit({ train, setting }, choice, seed) {
    // Whole days are far less alike than rows: at Dencast's default, few would have a neighbour.
    const minSim = setting === 'mt' ? 0.9 : 0.99;
    const options = { minSim, ...choice, labelCol: 'label', recallSample: 0, seed };
    const model = await new Dencast(options).fit(train);
    return { model, clusters: model.numClusters, release: () => model.unpersist() };
  },
};

export const METHODS: Record<MethodName, Method> = {
  dencast: DENCAST,
  'dencast-representative': {
    ...DENCAST,
    adapt: (model) => (model as DencastModel).withRule('representative'),
  },
  'dencast-adaptive': {
    async fit({ train, inputs }, choice, seed) {
      const options = { ...SERIES_COLS, ...choice, inputCols: inputs, seed };
      const model = await new AdaptiveDencast(options).fit(train);
      return {
        model,
        clusters: model.numClusters,
        scales: model.featureScales,
        release: () => model.unpersist(),
      };
    },
  },
  kmeans: {
    grid: { kPerRootOfRows: [1, 2, 4, 8, 1 / 2, 1 / 4, 1 / 8] },
    async fit({ train }, { kPerRootOfRows = 1 }, seed) {
      const rows = await train.count();
      const k = Math.min(rows, Math.max(1, Math.round(kPerRootOfRows * Math.sqrt(rows))));
      const model = await new PredictiveKMeans({ k, seed }).fit(train);
      return { model, clusters: model.numClusters };
    },
  },
  linear: {
    grid: { regParam: [0.15, 0.3, 0.45] },
    fit: async ({ train }, { regParam = 0.15 }) => ({ model: await fitRidge(train, regParam) }),
  },
  isotonic: { fit: ({ train }) => fitted(new IsotonicRegression(), train) },
  arima: {
    slow: true,
    ignoresSetting: true,
    fit: async ({ train }) => ({
      model: await fitEachTarget(
        train,
        (predictionCol) => new Arima({ ...SERIES_COLS, predictionCol }),
      ),
    }),
  },
  lstm: {
    slow: true,
    grid: {
      learningRate: [0.01, 0.1, 0.001],
      dropout: [0.1, 0.3, 0.5],
      batchSize: [64, 128, 256, 512, 1024],
    },
    fit: ({ train }, choice, seed) => fitted(new Lstm({ ...SERIES_COLS, ...choice, seed }), train),
  },
  avg: { fit: ({ train }) => fitted(new Average(), train) },
  'same-hour': {
    ignoresSetting: true,
    fit: ({ train }) => fitted(new SameHour(SERIES_COLS), train),
  },
};

/** Every point of a method's grid. A method with nothing to tune has one empty point. */
export function choicesOf(method: MethodName): Choice[] {
  return Object.entries(METHODS[method].grid ?? {}).reduce<Choice[]>(
    (choices, [name, values]) =>
      choices.flatMap((choice) =>
        values.map((value) => (value === undefined ? choice : { ...choice, [name]: value })),
      ),
    [{}],
  );
}

/** The first method that fits as this one does. One fit serves all such. */
export function familyOf(method: MethodName): MethodName {
  return METHOD_NAMES.find((name) => METHODS[name].fit === METHODS[method].fit) as MethodName;
}
