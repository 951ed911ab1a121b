// Forecasts one group of series inside a task, with any method.
import { Context } from '../../../rdd/index.js';
import { type Block, takeRows } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { dayOf, hourOf } from '../../feature/encoding/calendar.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import { FIRST_FEATURE, LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import { ErrorModel, type HeldOutError } from '../intervals/error-model.js';
import {
  daysAfter,
  type HeldOutRows,
  lastTimes,
  refitAtEarlierOrigins,
  spreadOf,
} from '../intervals/held-out.js';
import { fitAndForecast, type MethodForecast } from '../methods/fit-and-forecast.js';
import type { MethodLookup, MethodName, ParamMap } from '../methods/method.js';
import { inputsOf } from '../series/series.js';
import { extent, mean } from '../series/statistics.js';
import { type Setting, TrainingWindow } from '../window/window.js';
import { missingPatterns, withoutFeatures } from './missing-features.js';
import type { GroupColumns, PreparedGroup, SeriesWarning } from './prepare.js';
import { outsideTraining } from './unusual.js';

/** With fewer held-out errors than this, the spread of the readings stands in for them. */
const MIN_ERRORS = 8;

/** How a group is forecast. */
export interface GroupMethod {
  method: MethodName;
  setting: Setting;
  params: ParamMap;
  seed: number;
  /** The quantiles to give, each between 0 and 1. */
  levels: number[];
  getMethod: MethodLookup;
}

/** The forecasts of a group's rows, row-major over the targets. NaN is a row that has none. */
export interface GroupForecast {
  prediction: Float64Array;
  /** One array for each level. */
  quantiles: Float64Array[];
  unusual: Float64Array;
  /** For each feature, the number of rows that were forecast without it. */
  rowsWithout: number[];
  /** The fit that served the most rows, for what it reports of itself. */
  fit: MethodForecast | undefined;
  warnings: SeriesWarning[];
}

function fitOnce(training: Block, rows: Block, how: GroupMethod): Promise<MethodForecast> {
  const { method, setting, params, seed, getMethod } = how;
  const schema = training.columns.map((column, c): Field => {
    const name = ['time', 'series', 'label'][c] ?? `x${c - FIRST_FEATURE}`;
    return column.type === 'vector'
      ? { name, type: 'vector', size: column.size }
      : { name, type: column.type };
  });
  const [from, to] = extent(numbersAt(training, TIME)).map(dayOf);
  return Context.withLocal(async (sc) => {
    const table = Table.fromBlocks(sc.parallelize([training], 1), schema);
    const window = await TrainingWindow.of(table, from, to, setting);
    const [result] = await fitAndForecast(window, rows, [method], params, seed, getMethod);
    return result;
  });
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof Error && error.name === 'DataError') return undefined;
  throw error;
}

/** One target's held-out errors. Rows that are known to be zero would only dilute them. */
function errorsOf(
  parts: HeldOutRows[],
  target: number,
  isZero: (series: string, time: number) => boolean,
): HeldOutError[] {
  return parts.flatMap(({ series, times, daysAhead, actual, prediction, spread }) =>
    series.flatMap((name, row) => {
      const at = row * (actual.length / series.length) + target;
      if (isZero(name, times[row])) return [];
      return {
        series: name,
        day: dayOf(times[row]),
        daysAhead: daysAhead[row],
        hour: Math.floor(hourOf(times[row])),
        prediction: prediction[at],
        spread: spread?.[at] ?? Number.NaN,
        error: actual[at] - prediction[at],
      };
    }),
  );
}

/** The training rows as if each had been forecast by the mean of all. */
function forecastByMean(training: Block, width: number): HeldOutRows {
  const [times, actual] = [numbersAt(training, TIME), numbersAt(training, LABEL)];
  const means = Array.from({ length: width }, (_, t) =>
    mean(actual.filter((_, i) => i % width === t)),
  );
  const prediction = actual.map((_, i) => means[i % width]);
  return { series: seriesOf(training), times, daysAhead: times.map(() => 1), actual, prediction };
}

/** A model of each target's errors. `isRough` if one had too few errors to go by. */
function calibrate(
  heldOut: HeldOutRows[],
  { training, adjusted }: PreparedGroup,
  { targets, hasHolidays }: GroupColumns,
): { models: ErrorModel[]; isRough: boolean } {
  const inputs = inputsOf(training, hasHolidays);
  const since = Math.min(...heldOut.map(({ times }) => extent(times)[0]));
  const rowAt = new Map([...adjusted.keys()].map((name) => [name, new Map<number, number>()]));
  for (const [row, name] of seriesOf(training).entries()) {
    if (inputs.times[row] >= since) rowAt.get(name)?.set(inputs.times[row], row);
  }
  let isRough = false;
  const models = targets.map((_, t) => {
    const errors = errorsOf(heldOut, t, (name, time) => {
      const row = rowAt.get(name)?.get(time);
      return row !== undefined && (adjusted.get(name) as AdjustedSeries[])[t].isZero(inputs, row);
    });
    if (errors.length >= MIN_ERRORS) return new ErrorModel(errors);
    isRough = true;
    return new ErrorModel(errorsOf([forecastByMean(training, targets.length)], t, () => false));
  });
  return { models, isRough };
}

/** Forecasts the rows from a prepared group, with quantiles from the method's held-out errors. */
export async function forecastGroup(
  group: PreparedGroup,
  ahead: Block,
  columns: GroupColumns,
  how: GroupMethod,
): Promise<GroupForecast> {
  const width = columns.targets.length;
  const [times, names] = [numbersAt(ahead, TIME), seriesOf(ahead)];
  const blank = (size: number): Float64Array =>
    Float64Array.from({ length: ahead.rows * size }, (_, i) =>
      group.adjusted.has(names[Math.floor(i / size)]) ? 0 : Number.NaN,
    );
  const result: GroupForecast = {
    prediction: blank(width),
    quantiles: how.levels.map(() => blank(width)),
    unusual: blank(1),
    rowsWithout: columns.features.map(() => 0),
    fit: undefined,
    warnings: [],
  };
  const inputs = inputsOf(ahead, columns.hasHolidays);
  const last = lastTimes(group.training);
  const open = rowsWhere(
    ahead,
    (row) => group.adjusted.get(names[row])?.some(({ scale }) => scale.unit > 0) ?? false,
  );
  for (const { missing, rows } of missingPatterns(takeRows(ahead, open))) {
    const members = rows.map((row) => open[row]);
    const training = withoutFeatures(group.training, missing);
    const queries = withoutFeatures(takeRows(ahead, members), missing);
    const distances = members.map((row) => daysAfter(last.get(names[row]) as number, times[row]));
    const fit = await fitOnce(training, queries, how);
    const heldOut = fit.heldOut
      ? [fit.heldOut]
      : await refitAtEarlierOrigins(training, extent(distances)[1], (before, later) =>
          fitOnce(before, later, how).catch(unlessRefused),
        );
    const { models, isRough } = calibrate(heldOut, group, columns);
    const offsets = models.map((model) => how.levels.map((level) => model.offsetOf(level)));
    const spread = spreadOf(fit);
    const unusual = fit.columns.get('unusual') ?? outsideTraining(training, queries);
    for (const [i, row] of members.entries()) {
      result.unusual[row] = unusual[i] || +!last.has(names[row]);
      for (const [t, adjusted] of (group.adjusted.get(names[row]) as AdjustedSeries[]).entries()) {
        const prediction = fit.prediction[i * width + t];
        const scale = models[t].scaleAt({
          series: names[row],
          daysAhead: distances[i],
          hour: Math.floor(hourOf(times[row])),
          prediction,
          spread: spread?.[i * width + t] ?? Number.NaN,
        });
        result.prediction[row * width + t] = adjusted.restore(prediction, inputs, row);
        for (const [q, values] of result.quantiles.entries()) {
          values[row * width + t] = adjusted.restore(
            prediction + scale * offsets[t][q],
            inputs,
            row,
          );
        }
      }
    }
    for (const f of missing) result.rowsWithout[f] += members.length;
    result.fit ??= fit;
    if (fit.warning) result.warnings.push({ text: fit.warning });
    if (isRough) {
      const text = 'the history is too short to test forecasts on, so the intervals are rough.';
      result.warnings.push({ text });
    }
  }
  return result;
}
