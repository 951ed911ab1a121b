// The one pipeline of `forecast` and of a backtest with a horizon. For one group of series, inside a
// task, it cleans, scales, fits, calibrates and bounds. A method is only the fit.
import { Context } from '../../../rdd/index.js';
import { DataError } from '../../../rdd/internal/common.js';
import { type Block, type Column, takeRows } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import type { GroupColumns } from '../history/history.js';
import { FIRST_FEATURE, LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import { leadOf, stepOf, withoutDrift } from '../history/step.js';
import { calibrate, conditionsOf, outputsOf } from '../intervals/calibrate.js';
import { lastTimes, refitAtEarlierOrigins, spreadAt } from '../intervals/held-out.js';
import { fitAndForecast, type MethodForecast } from '../methods/fit-and-forecast.js';
import type { GroupFit, MethodLookup, MethodName, ParamMap } from '../methods/method.js';
import { directMethodOf, type OwnMethod } from '../methods/own-method.js';
import { inputsOf, spansBySeries } from '../series/series.js';
import { extent, indices, median } from '../statistics/descriptive.js';
import { type Setting, TrainingWindow } from '../window/window.js';
import { missingPatterns, withoutFeatures } from './missing-features.js';
import { withPastLags } from './past-features.js';
import { type PreparedGroup, prepareGroup } from './prepare.js';
import { outsideTraining } from './unusual.js';

/** How a group is forecast. */
export interface GroupMethod {
  method: MethodName | OwnMethod;
  setting: Setting;
  params: ParamMap;
  seed: number;
  /** The quantiles to give, each between 0 and 1. The first two are the ends of the interval. */
  levels: number[];
  getMethod: MethodLookup;
}

/** The forecasts of a group's rows, row-major over the targets. NaN is a row that has none. */
export interface GroupForecast extends Pick<PreparedGroup, 'warnings' | 'faults'> {
  /** The forecast, and then its quantile at each level. */
  outputs: Float64Array[];
  unusual: Float64Array;
  /** The number of rows that were forecast without each feature. */
  rowsWithout: Map<string, number>;
  /** The fit that served the most rows, for what it reports of itself. */
  fit: MethodForecast | undefined;
}

const methodOf = ({ method, getMethod }: GroupMethod): ReturnType<MethodLookup> =>
  typeof method === 'string' ? getMethod(method) : directMethodOf(method);

async function fitOnce(fit: GroupFit, how: GroupMethod): Promise<MethodForecast> {
  // A backtest's rows carry their targets, which no method may see.
  const label = { ...fit.rows.columns[LABEL], values: numbersAt(fit.rows, LABEL).map(() => NaN) };
  const rows = { ...fit.rows, columns: fit.rows.columns.with(LABEL, label as Column) };
  const method = methodOf(how);
  if ('forecast' in method) {
    const made = await method.forecast({ ...fit, rows });
    if (!made.prediction.every(Number.isFinite))
      throw new DataError(
        `${how.method} gave a forecast that is not a finite number. Choose another method.`,
      );
    return { ...made, columns: new Map(), warning: undefined, seconds: 0 };
  }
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
    const methods = [how.method as MethodName];
    return (await fitAndForecast(window, rows, methods, how.params, how.seed, how.getMethod))[0];
  });
}

function unlessRefused(error: unknown): undefined {
  if (error instanceof Error && error.name === 'DataError') return undefined;
  throw error;
}

/** The usual step of the series of a sorted block. With no step at all, it is a day. */
export function stepOfGroup(block: Block): number {
  const spans = [...spansBySeries(block).values()];
  return (
    median(spans.map(({ start, end }) => stepOf(numbersAt(block, TIME).subarray(start, end)))) ||
    DAY
  );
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
  const columns = { ...given, features };
  const method = methodOf(how);
  const kind = 'forecast' in method ? (method.isBaseline ? 'baseline' : 'auto') : 'estimator';
  const { adjusted, warnings, faults, ...group } = prepareGroup(
    history,
    ahead,
    { ...columns, kind, step },
    capacities,
  );
  const width = columns.targets.length;
  const [times, names] = [numbersAt(ahead, TIME), seriesOf(ahead)];
  const blank = (size: number): Float64Array =>
    new Float64Array(ahead.rows * size).map((_, i) =>
      adjusted.has(names[Math.floor(i / size)]) ? 0 : NaN,
    );
  const outputs = [0, ...how.levels].map(() => blank(width));
  const result: GroupForecast = {
    outputs,
    unusual: blank(1),
    rowsWithout: new Map(),
    fit: undefined,
    warnings,
    faults,
  };
  const [inputs, past] = [ahead, group.training].map((block) =>
    inputsOf(block, columns.hasHolidays),
  );
  const last = lastTimes(group.training);
  const open = rowsWhere(
    ahead,
    (row) => adjusted.get(names[row])?.some(({ scale }) => scale.unit > 0) ?? false,
  );
  for (const { missing, rows } of missingPatterns(takeRows(ahead, open))) {
    const members = rows.map((row) => open[row]);
    const [training, queries] = [group.training, takeRows(ahead, members)].map((block) =>
      withoutFeatures(block, missing),
    );
    const kept = { ...columns, features: features.filter((_, f) => !missing.includes(f)) };
    const request: GroupFit = {
      training,
      rows: queries,
      step,
      seed: how.seed,
      adjusted,
      names: kept,
    };
    const leads = members.map((row) => leadOf(last.get(names[row]) as number, times[row], step));
    const fit = await fitOnce(request, how);
    const heldOut =
      fit.heldOut ??
      (await refitAtEarlierOrigins(training, extent(leads)[1], step, (before, later) =>
        fitOnce({ ...request, training: before, rows: later }, how).catch(unlessRefused),
      ));
    const unusual = fit.columns.get('unusual') ?? outsideTraining(training, queries);
    for (const [t, errors] of heldOut.entries()) {
      const { model, isRough } = calibrate(errors, request, past, t);
      if (isRough)
        warnings.push({
          text: 'the history is too short to test forecasts on, so the intervals are rough.',
        });
      for (const [i, row] of members.entries()) {
        const own = (adjusted.get(names[row]) as AdjustedSeries[])[t];
        const [prediction, spread] = [fit.prediction[i * width + t], spreadAt(fit, i * width + t)];
        const scale = model.scaleAt(
          conditionsOf({
            series: names[row],
            time: times[row],
            lead: leads[i],
            prediction,
            spread,
          }),
        );
        // At long steps `auto` fits logarithms, which gives a median, except for a sparse series.
        const isMean = kind === 'auto' && (step < DAY || own.isSparse);
        const restored = (offset: number): number =>
          own.restore(prediction + scale * offset, inputs, row);
        const values = outputsOf(
          restored(0),
          how.levels,
          (level) => restored(model.offsetOf(level, isMean)),
          own,
        );
        for (const [q, value] of values.entries()) outputs[q][row * width + t] = value;
        result.unusual[row] = unusual[i] || +!last.has(names[row]);
      }
    }
    for (const name of missing
      .map((f) => features[f])
      .filter((name) => given.features.includes(name)))
      result.rowsWithout.set(name, (result.rowsWithout.get(name) ?? 0) + members.length);
    result.fit ??= fit;
    if (fit.warning) warnings.push({ text: fit.warning });
  }
  return result;
}
