// The one pipeline of `forecast` and of a backtest with a horizon. For one group of series, inside a
// task, it cleans, scales, fits, calibrates and bounds. A method is only the fit.
import { Context } from '../../../rdd/index.js';
import { type Block, takeRows } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import type { GroupColumns } from '../history/history.js';
import {
  FIRST_FEATURE,
  LABEL,
  numbersAt,
  rowsWhere,
  seriesOf,
  TIME,
  withLabels,
} from '../history/rows.js';
import { leadOf, stepOf, withoutDrift } from '../history/step.js';
import { calibrate, outputsOf } from '../intervals/calibrate.js';
import { lastTimes, refitAtEarlierOrigins, spreadAt } from '../intervals/held-out.js';
import { checked, fitAndForecast } from '../methods/fit-and-forecast.js';
import type { GroupFit, MethodForecast, Run, Trial } from '../methods/method.js';
import { inputsOf, spansBySeries } from '../series/series.js';
import { extent, indices, median } from '../statistics/descriptive.js';
import { TrainingWindow } from '../window/window.js';
import { missingPatterns, withoutFeatures } from './missing-features.js';
import { withPastLags } from './past-features.js';
import { type PreparedGroup, prepareGroup } from './prepare.js';
import { outsideTraining } from './unusual.js';

/** How a group is forecast. */
export interface GroupMethod extends Omit<Trial, 'window'>, Run {
  /** The quantiles to give, each between 0 and 1. The first two are the ends of the interval. */
  levels: number[];
}

/** The forecasts of a group's rows. NaN is a row that has none. */
export interface GroupForecast extends Pick<PreparedGroup, 'warnings' | 'faults'> {
  /** For each target: the forecast, and then its quantile at each level. */
  outputs: Float64Array[][];
  unusual: Float64Array;
  /** The number of rows that were forecast without each feature. */
  rowsWithout: Map<string, number>;
  /** The fit that served the most rows, for what it reports of itself. */
  fit?: MethodForecast;
}

async function fitOnce(fit: GroupFit, how: GroupMethod): Promise<MethodForecast> {
  // A backtest's rows carry their targets, which no method may see.
  const rows = withLabels(fit.rows, numbersAt(fit.rows, LABEL).slice().fill(NaN));
  const method = how.own ?? how.getMethod(how.method);
  if ('forecast' in method) return checked(how.method, await method.forecast({ ...fit, rows }));
  const schema = rows.columns.map((column, c): Field => {
    const name = ['time', 'series', 'label'][c] ?? `x${c - FIRST_FEATURE}`;
    return column.type === 'vector'
      ? { name, type: 'vector', size: column.size }
      : { name, type: column.type };
  });
  const [from, to] = extent(numbersAt(fit.training, TIME)).map(dayOf);
  return Context.withLocal(async (sc) => {
    const table = Table.fromBlocks(sc.parallelize([fit.training], 1), schema);
    const window = await TrainingWindow.of(table, from, to, how.setting);
    return (await fitAndForecast(window, rows, [how], how))[0];
  });
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof Error && error.name === 'DataError') return undefined;
  throw error;
}

/** The usual step of the series of a sorted block. With no step at all, it is a day. */
export function stepOfGroup(block: Block): number {
  const spans = [...spansBySeries(block).values()];
  const times = numbersAt(block, TIME);
  return median(spans.map(({ start, end }) => stepOf(times.subarray(start, end)))) || DAY;
}

/**
 * Forecasts the `wanted` rows from the `known` ones. Both are sorted by series and time, and neither is
 * changed. `capacities` gives a size to series that have shown none.
 */
export async function forecastGroup(
  known: Block,
  wanted: Block,
  given: GroupColumns,
  how: GroupMethod,
  capacities: ReadonlyMap<string, number> = new Map(),
): Promise<GroupForecast> {
  const step = stepOfGroup(known);
  const copies = [known, wanted].map((block) => {
    const copy = takeRows(block, indices(0, block.rows));
    numbersAt(copy, TIME).set(numbersAt(copy, TIME).map((time) => withoutDrift(time, step)));
    return copy;
  });
  const { history, ahead, features } = withPastLags(copies[0], copies[1], given, step);
  const method = how.own ?? how.getMethod(how.method);
  const kind = 'forecast' in method ? (method.isBaseline ? 'baseline' : 'auto') : 'estimator';
  const group = prepareGroup(history, ahead, { ...given, features, kind, step }, capacities);
  const { adjusted, warnings, faults } = group;
  const [times, names] = [numbersAt(ahead, TIME), seriesOf(ahead)];
  const blank = (): Float64Array =>
    Float64Array.from(names, (name) => (adjusted.has(name) ? 0 : NaN));
  const outputs = given.targets.map(() => [0, ...how.levels].map(blank));
  const result: GroupForecast = {
    outputs,
    unusual: blank(),
    rowsWithout: new Map(),
    warnings,
    faults,
  };
  const [inputs, past] = [ahead, group.training].map((block) => inputsOf(block, given.hasHolidays));
  const last = lastTimes(group.training);
  const open = rowsWhere(
    ahead,
    (row) => !!adjusted.get(names[row])?.some(({ scale }) => scale.unit > 0),
  );
  for (const { missing, rows } of missingPatterns(takeRows(ahead, open))) {
    const members = rows.map((row) => open[row]);
    const training = withoutFeatures(group.training, missing);
    const queries = withoutFeatures(takeRows(ahead, members), missing);
    const kept = { ...given, features: features.filter((_, f) => !missing.includes(f)) };
    const request = { training, rows: queries, step, seed: how.seed, adjusted, names: kept };
    const leads = members.map((row) => leadOf(last.get(names[row]) as number, times[row], step));
    const fit = await fitOnce(request, how);
    const heldOut =
      fit.heldOut ??
      (await refitAtEarlierOrigins(training, extent(leads)[1], step, (before, later) =>
        fitOnce({ ...request, training: before, rows: later }, how).catch(unlessRefused),
      ));
    const unusual = fit.unusual ?? outsideTraining(training, queries);
    for (const [t, errors] of heldOut.entries()) {
      const model = calibrate(errors, request, past, t, (text) => warnings.push({ text }));
      for (const [i, row] of members.entries()) {
        const [series, time, at] = [names[row], times[row], i * outputs.length + t];
        const own = (adjusted.get(series) as AdjustedSeries[])[t];
        const [prediction, spread] = [fit.prediction[at], spreadAt(fit, at)];
        const scale = model.scaleAt({ series, time, lead: leads[i], prediction, spread });
        // At steps of a day or more, `auto` fits logarithms unless the series is sparse. Its
        // forecast is then a median and not a mean.
        const isMean = kind === 'auto' && (step < DAY || own.isSparse);
        const valueAt = (offset: number): number =>
          own.restore(prediction + scale * offset, inputs, row);
        const quantileAt = (level: number): number => valueAt(model.offsetOf(level, isMean));
        const values = outputsOf(valueAt(0), how.levels, quantileAt, own);
        for (const [q, value] of values.entries()) outputs[t][q][row] = value;
        result.unusual[row] = unusual[i] || +!last.has(series);
      }
    }
    for (const name of given.features.filter((name) => missing.includes(features.indexOf(name))))
      result.rowsWithout.set(name, (result.rowsWithout.get(name) ?? 0) + members.length);
    result.fit ??= fit;
    if (fit.warning) warnings.push({ text: fit.warning });
  }
  return result;
}
