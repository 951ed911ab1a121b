// What a forecast method is. The methods themselves are entries of mllib/registry.ts.

import type { Block } from '../../../table/blocks.js';
import type { Transformer } from '../../pipeline/model.js';
import type { TrainingWindow } from '../window/window.js';

/** The names that users may give, in the order of the output. The registry defines each of them. */
export const METHOD_NAMES = [
  'auto',
  'dencast',
  'dencast-representative',
  'dencast-learned',
  'local-gp',
  'boosting',
  'kmeans',
  'linear',
  'isotonic',
  'arima',
  'lstm',
  'avg',
  'same-hour',
  'dencast-adaptive',
] as const;

/** The name of a method of `backtest` and `forecast`. 'dencast-adaptive' is deprecated for 'local-gp'. */
export type MethodName = (typeof METHOD_NAMES)[number];

/** Each method once: the names without the deprecated one. */
export const CURRENT_METHOD_NAMES: readonly MethodName[] = METHOD_NAMES.filter(
  (name) => name !== 'dencast-adaptive',
);

/** One point of a method's grid: a value for each tuned option. */
export type ParamMap = Readonly<Record<string, number>>;

/** A method's model of one window, with the facts about it that a backtest reports. */
export interface FittedMethod {
  model: Transformer;
  clusters?: number;
  /** The learned weight of each column of the window, or of a feature that the method derived. */
  scales?: readonly { name: string; scale: number }[];
  /** Frees what the model keeps on the workers. */
  release?(): void;
}

/** Forecasts of a window's latest rows, each made from the days that were known `daysAhead` before. */
export interface HeldOutForecasts {
  series: string[];
  times: Float64Array;
  daysAhead: Float64Array;
  /** Row after row, a value for each target. */
  actual: Float64Array;
  prediction: Float64Array;
}

/** The forecast of a method that combines others. */
export interface DirectForecast {
  /** The forecast values, row after row. */
  prediction: Float64Array;
  /** Each member's weight, averaged over the rows. They add up to 1. */
  weights?: readonly { name: string; weight: number }[];
  heldOut?: HeldOutForecasts;
}

/** A method that has no model, because what it fits depends on the rows to forecast. */
export interface DirectMethod {
  /** `rows` has the history's layout, with every target missing. */
  forecast(rows: Block): Promise<DirectForecast>;
}

/** How `backtest` and `forecast` tune and fit an estimator. */
export interface ForecastMethod {
  /** The values that tuning tries. An undefined one leaves the option to the estimator. */
  grid?: Record<string, (number | undefined)[]>;
  /** The method follows each series row by row, so both settings give the same forecast. */
  ignoresSetting?: boolean;
  /** A backtest runs the method only when asked to. */
  slow?: boolean;
  /** Fits a model. `params` is empty without tuning. Methods with the same function share a fit. */
  fit(window: TrainingWindow, params: ParamMap, seed: number): Promise<FittedMethod | DirectMethod>;
  /** Derives this method's model from a fit that it shares with another method. */
  adapt?(model: Transformer): Transformer;
}

/** Finds a method by name. Tasks capture it, so it must be a function that the package exports. */
export type MethodLookup = (name: MethodName) => ForecastMethod;

/** Every point of a method's grid. A method with nothing to tune has one empty point. */
export function paramGrid({ grid = {} }: ForecastMethod): ParamMap[] {
  return Object.entries(grid).reduce<ParamMap[]>(
    (points, [name, values]) =>
      points.flatMap((params) =>
        values.map((value) => (value === undefined ? params : { ...params, [name]: value })),
      ),
    [{}],
  );
}
