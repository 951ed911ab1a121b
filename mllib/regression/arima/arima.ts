// The npm package `arima` (0.2.8) is not used, because it sometimes diverges with no error: in 120
// fits checked against statsmodels, its worst forecast was off by a factor of 10³².
import {
  type Checked,
  checkOptions,
  DataError,
  option,
  Rule,
  UsageError,
} from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { Row, Table } from '../../../table/index.js';
import {
  type ColumnRef,
  checkUsable,
  findNumericColumn,
  noRows,
  valuesAt,
} from '../../core/numeric-columns.js';
import { labelCol, predictionCol, seed } from '../../core/options.js';
import {
  findSeriesColumns,
  type SeriesColumns,
  seriesAt,
  timesAt,
} from '../../feature/inputs/series-columns.js';
import { groupRows } from '../../linalg/group-rows.js';
import { meanOf } from '../../linalg/rows.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { applyRecurrence, fitSeries, type SeriesFit } from './fit-series.js';
import { type Observations, positionOf } from './grid.js';

/** The orders and the columns of `Arima`. */
export interface ArimaOptions {
  /** [p, d, q], each from 0 to 10. Default: chosen for each series, with p and q up to 3. */
  order?: readonly number[];
  /** [P, D, Q]. Default: none if `order` is given, and else chosen, each up to 1. */
  seasonalOrder?: readonly number[];
  /**
   * The steps in a cycle, up to 400; 1 for none. Default: those of a day, if at most 96; 7 for
   * daily rows; those of a year for monthly rows.
   */
  period?: number;
  /** Default 'time'. */
  timeCol?: string;
  /** The plant or station of each row. Default: all rows are one series. */
  seriesCol?: string;
  /** One number in each row. A missing one is a gap. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Every estimator accepts a seed. This one uses no randomness, so the seed has no effect. */
  seed?: number;
}

const MAX_HORIZON = 1_000_000;
const MAX_TASKS = 1024;

/** The rule for three orders. It accepts digits as text, because the command line passes those. */
const orders = new Rule<readonly (number | string)[] | undefined>(
  'list',
  'three whole numbers from 0 to 10',
  (value) =>
    Array.isArray(value) && value.length === 3 && value.every((n) => /^(\d|10)$/.test(String(n))),
);

const RULES = {
  order: orders,
  seasonalOrder: orders,
  period: option.integer({ min: 1, max: 400 }),
  timeCol: option.column().or('time'),
  seriesCol: option.column(),
  labelCol,
  predictionCol,
  seed,
};

/** Groups a block's times and labels by series. Rows with a missing label are left out. */
export function observationsOf(
  block: Block,
  seriesColumns: SeriesColumns,
  label: ColumnRef,
): [string, Observations][] {
  const [times, labels] = [timesAt(block, seriesColumns), valuesAt(block, label)];
  return [...groupRows(block.rows, (row) => seriesAt(block, seriesColumns, row))].flatMap(
    ([series, all]) => {
      const rows = all.filter((row) => !Number.isNaN(labels[row]));
      for (const row of rows) checkUsable(labels[row], label.name);
      const own = { times: rows.map((row) => times[row]), values: rows.map((row) => labels[row]) };
      return rows.length > 0 ? [[series, own] as [string, Observations]] : [];
    },
  );
}

/**
 * Seasonal ARIMA by exact maximum likelihood, with its orders chosen by unit-root tests and a
 * stepwise search on the AICc. It reads no features. Each series is one task, which uses its last
 * 10,000 steps and takes O(steps · period) for each of a few hundred likelihoods.
 *
 * @example
 * ```ts
 * const day = (i: number) => ({ time: new Date(Date.UTC(2024, 0, 1 + i)), label: 2 * i });
 * const history = await Table.fromRdd(sc.parallelize([0, 1, 2, 3, 4].map(day)));
 * const model = await new Arima({ order: [0, 1, 0] }).fit(history);
 * const [row] = await model.transform(await Table.fromRdd(sc.parallelize([day(7)]))).collect();
 * row.prediction; // => 14
 * ```
 */
export class Arima implements Estimator<ArimaModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: ArimaOptions = {}) {
    this.#options = checkOptions('Arima', options, RULES);
  }

  /** Fits a model for each series. It refuses missing times, and a label that is a vector. */
  async fit(table: Table): Promise<ArimaModel> {
    const { order, seasonalOrder, period, timeCol, seriesCol, labelCol, predictionCol } =
      this.#options;
    const seriesColumns = findSeriesColumns(table, timeCol, seriesCol);
    const label = findNumericColumn(table, labelCol);
    if (label.vector) {
      throw new UsageError(
        `Arima forecasts one number, and "${labelCol}" is a vector. Fit one for each target.`,
      );
    }
    const observed = table.blocks.flatMap((block) => observationsOf(block, seriesColumns, label));
    const names = (await observed.keys().distinct().collect()).sort();
    if (names.length === 0) throw noRows('Arima');
    const tasks = Math.min(names.length, MAX_TASKS);
    const taskOf = new Map(names.map((name, i) => [name, i % tasks]));
    const given = { order: order?.map(Number), seasonalOrder: seasonalOrder?.map(Number), period };
    const fits = await observed
      .map(([series, part]) => [taskOf.get(series) as number, { series, ...part }])
      .partitionBy(tasks, (task) => task)
      .values()
      .mapPartitions((records) => {
        const parts = [...records];
        return [...groupRows(parts.length, (i) => parts[i].series)].map(([series, own]) => {
          const times = own.flatMap((i) => parts[i].times);
          return fitSeries(series, { times, values: own.flatMap((i) => parts[i].values) }, given);
        });
      })
      .collect();
    return new ArimaModel({ timeCol, seriesCol, predictionCol, fits });
  }
}

interface ArimaState {
  timeCol: string;
  seriesCol: string | undefined;
  predictionCol: string;
  fits: SeriesFit[];
}

/** The forecast for each row of a block, from its series and its time. */
export function forecastBlock(
  fits: SeriesFit[],
  block: Block,
  seriesColumns: SeriesColumns,
): Float64Array {
  const times = timesAt(block, seriesColumns);
  const bySeries = new Map(fits.map((fit) => [fit.series, fit]));
  const out = new Float64Array(block.rows);
  for (const [series, rows] of groupRows(block.rows, (row) =>
    seriesAt(block, seriesColumns, row),
  )) {
    const fit = bySeries.get(series);
    if (!fit) {
      const mean = meanOf(Float64Array.from(fits, ({ path }) => meanOf(path)));
      for (const row of rows) out[row] = mean;
      continue;
    }
    const positions = rows.map((row) => Math.max(0, positionOf(fit.grid, times[row])));
    const length = positions.reduce((longest, at) => Math.max(longest, at + 1), fit.path.length);
    if (length > fit.path.length + MAX_HORIZON) {
      throw new DataError(
        `Arima forecasts at most ${MAX_HORIZON} steps ahead, and a "${seriesColumns.timeName}" lies further. Check its year.`,
      );
    }
    const path = new Float64Array(length);
    path.set(fit.path);
    for (let t = fit.path.length; t < length; t++) applyRecurrence(path, t, fit.recurrence, 0);
    for (const [i, row] of rows.entries()) out[row] = path[positions[i]];
  }
  return out;
}

/**
 * A fitted model for each series. `transform` adds the forecast for each row's time: within the
 * history, the prediction one step ahead. A series that was not fitted gets the mean of the others.
 */
export class ArimaModel extends Model<ArimaState> {
  /** @internal */
  static readonly format = { kind: 'arima', version: 1 };

  /** The orders that each series was fitted with. */
  get orders(): { series: string; order: number[]; seasonalOrder: number[]; period: number }[] {
    return this.state.fits.map(({ series, order, seasonalOrder, period }) =>
      structuredClone({ series, order, seasonalOrder, period }),
    );
  }

  /** Adds the forecast for each row's series and time, up to a million steps ahead. It is lazy. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { timeCol, seriesCol, predictionCol, fits } = this.state;
    const seriesColumns = findSeriesColumns(table, timeCol, seriesCol);
    return table.withBlockColumns([{ name: predictionCol, type: 'number' }], (block) => [
      { type: 'number', values: forecastBlock(fits, block, seriesColumns) },
    ]);
  }
}
