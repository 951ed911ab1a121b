// The public API of rdd-ts/mllib. The three functions here hand the registry to the folders below it.

import { checkOptions, option } from '../rdd/internal/common.js';
import type { Table } from '../table/index.js';
import { type BacktestOptions, runBacktest } from './forecast/backtest/backtest.js';
import type { Comparison } from './forecast/backtest/comparison.js';
import { runForecast } from './forecast/daily/forecast.js';
import type { ForecastOptions } from './forecast/daily/options.js';
import type { MethodName } from './forecast/methods/method.js';
import { readModel } from './persistence/load.js';
import { isModelClass, type ModelClass } from './persistence/model-classes.js';
import { Model } from './pipeline/model.js';
import { getForecastMethod, MODEL_CLASSES } from './registry.js';

export * from '../table/index.js';
export * from './classification/index.js';
export * from './clustering/dbscan/index.js';
export * from './clustering/index.js';
export * from './dencast/index.js';
export * from './dencast/learned/index.js';
export * from './evaluation/index.js';
export * from './feature/index.js';
export * from './forecast/index.js';
export { Random } from './linalg/random.js';
export * from './pipeline/index.js';
export * from './regression/index.js';
export * from './regression/local-gp/index.js';
export * from './tree/index.js';
export * from './tuning/index.js';

/**
 * Compares forecasting methods on a table's own past: with a `horizon` as `forecast` runs them, and
 * without one by the protocol of the DENCAST papers. For each test day,
 * every method is fitted on the window of days before it, and on nothing else.
 *
 * It costs a fit for every method, setting, window and test day, plus those of tuning. Small fits
 * run side by side as tasks, and large ones over the whole cluster, with one test day's rows on the
 * driver. The errors do not depend on the workers.
 *
 * @example
 * ```ts
 * const table = simulatePlants(sc, { plants: 1, days: 10 });
 * const { results } = await backtest(table, {
 *   target: 'power',
 *   methods: ['linear', 'avg'],
 *   windows: [5],
 *   settings: ['st'],
 *   tune: false,
 * });
 * results.map(({ method }) => method); // => ['linear', 'avg']
 * ```
 */
export async function backtest<const Own extends string = never>(
  table: Table,
  options: BacktestOptions<Own>,
): Promise<Comparison<MethodName | Own>> {
  // Awaiting keeps this function in the stack, from which progress takes its name.
  return await runBacktest(table, options, getForecastMethod);
}

/**
 * Forecasts the rows whose target is empty, or those of `future` or of a `horizon`, from the window
 * of days that ends with the latest targets. It adds the columns forecast, lower and upper (a 90%
 * interval) and unusual (true where a row is like nothing in the window), which stay empty for the
 * other rows. Several targets give forecast_NAME and so on.
 *
 * Each series is cleaned of bad readings, which `onNote` reports, and forecast on its own scale.
 * Groups of series are fitted side by side, each inside one task, so the cost is linear in
 * the series. Neither the history nor the forecasts pass through the driver.
 *
 * @example
 * ```ts
 * const rows = [1, 2, 3, 4].map((day) => ({
 *   time: new Date(Date.UTC(2024, 0, day)),
 *   cloud: day % 2,
 *   power: day < 4 ? 10 * day : null,
 * }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * const result = await forecast(table, { target: 'power', method: 'avg', skipHistory: true });
 * (await result.collect()).map((row) => row.forecast); // => [20]
 * ```
 */
export async function forecast(table: Table, options: ForecastOptions): Promise<Table> {
  return await runForecast(table, options, getForecastMethod);
}

const LOAD_RULES = {
  models: option
    .custom<readonly ModelClass[]>(
      'a list of subclasses of Model, each with a static format of kind and version',
      (value) =>
        Array.isArray(value) &&
        value.every((Class) => isModelClass(Class) && Class.prototype instanceof Model),
    )
    .or([]),
};

/**
 * Reads a model that `save` wrote, and refuses one that is damaged or from a newer rdd-ts. No code
 * is read from the folder. Every file is checked once, but training rows stay on disk until
 * `transform` needs them, so keep the folder while the model is in use.
 *
 * `Fitted` only tells the compiler what you expect; use `instanceof` to be sure.
 *
 * @example
 * ```ts
 * await new Normalizer({ p: 1 }).save('normalizer');
 * (await loadModel('normalizer')) instanceof Normalizer; // => true
 * ```
 */
export function loadModel<Fitted extends Model = Model>(folder: string): Promise<Fitted>;
/**
 * Reads a model that is, or contains, a subclass of {@link Model} of your own. List each such class
 * in `models`, unless this process has saved one. They never replace a built-in class.
 */
export function loadModel<Fitted extends Model = Model>(
  folder: string,
  options: { models?: readonly ModelClass[] },
): Promise<Fitted>;
export async function loadModel(folder: string, options: unknown = {}): Promise<Model> {
  // `folders.map(loadModel)` passes an index as the second argument.
  const { models } = checkOptions(
    'loadModel',
    typeof options === 'number' ? {} : options,
    LOAD_RULES,
  );
  return (await readModel(folder, { builtIn: MODEL_CLASSES, given: models })) as Model;
}
