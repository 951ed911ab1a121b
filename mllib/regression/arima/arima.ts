import { checkUsable, noRows, type Place, placeOf, valuesAt } from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  type Checked,
  checkOptions,
  labelCol,
  option,
  predictionCol,
  Rule,
  seed,
} from '../../pipeline/options.js';
import type { Block } from '../../table/block.js';
import { DataError, UsageError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import { rowsByKey, type SeriesPlace, seriesAt, seriesPlace, timesAt } from '../series.js';
import { continueAt, fitSeries, type SeriesFit } from './fit-series.js';
import { type Observations, positionOf } from './grid.js';
import { meanOf } from './select.js';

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
  /** Accepted as by every estimator. Nothing here is random. */
  seed?: number;
}

const MOST_AHEAD = 1_000_000;
const MOST_TASKS = 1024;

/** A command line gives a list's items as text. */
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

export function observationsOf(
  block: Block,
  place: SeriesPlace,
  label: Place,
): [string, Observations][] {
  const [times, labels] = [timesAt(block, place), valuesAt(block, label)];
  return rowsByKey(block.rows, (row) => seriesAt(block, place, row)).flatMap(([series, all]) => {
    const rows = all.filter((row) => !Number.isNaN(labels[row]));
    for (const row of rows) checkUsable(labels[row], label.name);
    const own = { times: rows.map((row) => times[row]), values: rows.map((row) => labels[row]) };
    return rows.length > 0 ? [[series, own] as [string, Observations]] : [];
  });
}

/**
 * Seasonal ARIMA by exact maximum likelihood, with its orders chosen by unit-root tests and a
 * stepwise search on the AICc. It reads no features. Each series is one task, which uses its last
 * 10,000 steps and takes O(steps · period) for each of a few hundred likelihoods.
 */
export class Arima implements Estimator<ArimaModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: ArimaOptions = {}) {
    this.#options = checkOptions('Arima', options, RULES);
  }

  async fit(table: Table): Promise<ArimaModel> {
    const { order, seasonalOrder, period, timeCol, seriesCol, labelCol, predictionCol } =
      this.#options;
    const place = seriesPlace(table, timeCol, seriesCol);
    const label = placeOf(table, labelCol);
    if (label.vector) {
      throw new UsageError(
        `Arima forecasts one number, and "${labelCol}" is a vector. Fit one for each target.`,
      );
    }
    const observed = table.blocks.flatMap((block) => observationsOf(block, place, label));
    const names = (await observed.keys().distinct().collect()).sort();
    if (names.length === 0) throw noRows('Arima');
    const tasks = Math.min(names.length, MOST_TASKS);
    const taskOf = new Map(names.map((name, i) => [name, i % tasks]));
    const given = { order: order?.map(Number), seasonalOrder: seasonalOrder?.map(Number), period };
    const fits = await observed
      .map(([series, part]) => [taskOf.get(series) as number, { series, ...part }])
      .partitionBy(tasks, (task) => task)
      .values()
      .mapPartitions((records) => {
        const parts = [...records];
        return rowsByKey(parts.length, (i) => parts[i].series).map(([series, own]) => {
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

export function forecastBlock(fits: SeriesFit[], block: Block, place: SeriesPlace): Float64Array {
  const times = timesAt(block, place);
  const bySeries = new Map(fits.map((fit) => [fit.series, fit]));
  const out = new Float64Array(block.rows);
  for (const [series, rows] of rowsByKey(block.rows, (row) => seriesAt(block, place, row))) {
    const fit = bySeries.get(series);
    if (!fit) {
      const mean = meanOf(Float64Array.from(fits, ({ path }) => meanOf(path)));
      for (const row of rows) out[row] = mean;
      continue;
    }
    const positions = rows.map((row) => Math.max(0, positionOf(fit.grid, times[row])));
    const length = positions.reduce((most, at) => Math.max(most, at + 1), fit.path.length);
    if (length > fit.path.length + MOST_AHEAD) {
      throw new DataError(
        `Arima forecasts at most ${MOST_AHEAD} steps ahead, and a "${place.timeName}" lies further. Check its year.`,
      );
    }
    const path = new Float64Array(length);
    path.set(fit.path);
    for (let t = fit.path.length; t < length; t++) continueAt(path, t, fit.recurrence, 0);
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

  transform(table: Table): Table {
    const { timeCol, seriesCol, predictionCol, fits } = this.state;
    const place = seriesPlace(table, timeCol, seriesCol);
    return table.withBlockColumns([{ name: predictionCol, type: 'number' }], (block) => [
      { type: 'number', values: forecastBlock(fits, block, place) },
    ]);
  }
}
