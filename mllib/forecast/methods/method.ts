// What a forecast method is. The methods themselves are entries of mllib/registry.ts.

import type { Block } from '../../../table/blocks.js';
import type { Transformer } from '../../pipeline/model.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import type { GroupColumns } from '../history/history.js';
import { sumOf } from '../statistics/descriptive.js';
import type { Predictions, Setting, TrainingWindow } from '../window/window.js';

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
  'seasonal-naive',
  'ets',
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

/** A forecast of a reading that the method had not seen, made `lead` days or longer steps before it. */
export interface HeldOutForecast {
  series: string;
  time: number;
  lead: number;
  actual: number;
  prediction: number;
  /** The width of the method's own interval, if it gives one. */
  spread?: number;
}

/** A weight for each member of a method, by its name. */
export type Weights = Readonly<Record<string, number>>;

/** The mean of several parts' weights, in which each part counts by its `size`. */
export function meanWeights(parts: { weights?: Weights; size?: number }[]): Weights {
  const [total, means] = [sumOf(parts, ({ size = 1 }) => size), {} as Record<string, number>];
  for (const { weights, size = 1 } of parts)
    for (const name in weights) means[name] = (means[name] ?? 0) + (size * weights[name]) / total;
  return means;
}

/** What a method says of some rows. */
export interface MethodForecast extends Predictions, Pick<FittedMethod, 'clusters' | 'scales'> {
  /** An estimator's first warning. */
  warning?: string;
  seconds?: number;
  /** Each member's weight, averaged over the rows. They add up to 1. */
  weights?: Weights;
  /** Held-out forecasts for each target, for the intervals. If absent, refits provide them. */
  heldOut?: HeldOutForecast[][];
}

/** One fit of the daily job. Both blocks are sorted by series and time. */
export interface GroupFit {
  /** The cleaned and scaled rows of a group of series. */
  training: Block;
  /** The rows to forecast. Their targets are missing, and none of their features is. */
  rows: Block;
  step: number;
  seed: number;
  adjusted: ReadonlyMap<string, AdjustedSeries[]>;
  /** The user's names of the blocks' columns. */
  names: GroupColumns;
}

/** A method that has no model and follows each series itself. Only the daily job's pipeline runs it. */
export interface DirectMethod extends Omit<ForecastMethod, 'fit'> {
  /**
   * Its series keep their trend and holidays, and are scaled by a power of two to lose no digit.
   */
  isBaseline?: boolean;
  forecast(fit: GroupFit): MethodForecast | Promise<MethodForecast>;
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
  fit(window: TrainingWindow, params: ParamMap, seed: number): Promise<FittedMethod>;
  /** Derives this method's model from a fit that it shares with another method. */
  adapt?(model: Transformer): Transformer;
}

/** Finds a method by name. Tasks capture it, so it must be a function that the package exports. */
export type MethodLookup = (name: MethodName) => ForecastMethod | DirectMethod;

/** One row of a comparison: a method with its options, in one setting, on a window of so many days. */
export interface Trial {
  /** For a user's own method this is its name, and `own` is the method. */
  method: MethodName;
  own?: DirectMethod;
  params: ParamMap;
  setting: Setting;
  window: number;
}

/** What all fits of one backtest or forecast share. */
export interface Run {
  seed: number;
  getMethod: MethodLookup;
}

/** Every point of a method's grid. A method with nothing to tune has one empty point. */
export function paramGrid({ grid = {} }: Pick<ForecastMethod, 'grid'>): ParamMap[] {
  return Object.entries(grid).reduce<ParamMap[]>(
    (points, [name, values]) =>
      points.flatMap((params) =>
        values.map((value) => (value === undefined ? params : { ...params, [name]: value })),
      ),
    [{}],
  );
}
