// The method `auto` runs every member, and combines them by the weights that they earn. The baselines
// `ets` and `seasonal-naive` are one member alone.
import { DAY } from '../../feature/encoding/calendar.js';
import { joinColumns } from '../../linalg/rows.js';
import { targetCount } from '../history/rows.js';
import type { DirectMethod, GroupFit, MethodForecast } from '../methods/method.js';
import { indices, mean } from '../statistics/descriptive.js';
import { type Examples, examplesOf } from './examples.js';
import { type Baseline, membersOf } from './members/members.js';
import { type Panel, panelOf } from './panel.js';
import { requestsOf } from './requests.js';
import { combine, earnedWeights, usualDisagreement } from './weights.js';

/**
 * A member whose squared error is this many times the best one's would only add noise. The second
 * limit is for steps of a day or more, whose few held-out rows tell members apart less surely.
 */
const MAX_ERROR_RATIOS = [1.5, 2];

/** The combined forecasts of the examples' queries and held-out rows, and the queries' weights. */
function combined({ grid, series }: Panel, examples: Examples, forecasts: Float64Array[]) {
  const decode = (row: number, value: number): number =>
    series[examples.series[row]].transform.decode(value);
  const valuesAt = (row: number): number[] => {
    const values = forecasts.map((own) => decode(row, own[row]));
    // A member that needs a past has no forecast for a new series, and follows the others there.
    const usual = mean(values.filter(Number.isFinite)) || 0;
    const { adjusted } = series[examples.series[row]];
    return values.map((value) => adjusted.limited(Number.isFinite(value) ? value : usual));
  };
  const scored = examples.heldOut.map((row) => {
    const [values, actual] = [valuesAt(row), decode(row, examples.labels[row])];
    const errors = values.map((value) => value - actual);
    return {
      row,
      series: examples.series[row],
      cycle: examples.cycles[row],
      values,
      actual,
      errors,
    };
  });
  const weightsFrom = (rows: typeof scored): number[][] =>
    earnedWeights(rows, forecasts.length, series.length, MAX_ERROR_RATIOS[+(grid.step >= DAY)]);
  const [all, reach] = [weightsFrom(scored), usualDisagreement(scored)];
  // Intervals are calibrated on the held-out rows, so each gets the weights of the other cycles.
  const others = [1, 0].map((odd) =>
    weightsFrom(scored.filter(({ cycle }) => (cycle & 1) === odd)),
  );
  return {
    queries: examples.queries.map((row) => {
      const weights = all[examples.series[row]];
      return { weights, value: combine(weights, valuesAt(row), reach) };
    }),
    heldOut: scored.map(({ row, series: s, cycle, values, actual }) => ({
      series: series[s].name,
      time: examples.times[row],
      lead: examples.leads[row],
      actual,
      prediction: combine(others[cycle & 1][s], values, reach),
    })),
  };
}

function forecastTarget(fit: GroupFit, target: number, baseline: Baseline | undefined) {
  const panel = panelOf(fit, target, baseline !== undefined);
  const members = membersOf(panel, fit.seed, baseline);
  const prediction = new Float64Array(fit.rows.rows);
  const shares = new Map<string, number>();
  const heldOut = requestsOf(panel).flatMap((request) => {
    const examples = examplesOf(panel, request, fit.seed);
    const forecasts = members(examples);
    const made = combined(panel, examples, Object.values(forecasts));
    for (const [i, { series, row }] of request.queries.entries()) {
      const { value, weights } = made.queries[i];
      prediction[panel.series[series].queries[row]] = value;
      for (const [m, name] of Object.keys(forecasts).entries())
        shares.set(name, (shares.get(name) ?? 0) + weights[m] / prediction.length);
    }
    return made.heldOut;
  });
  return { prediction, heldOut, shares };
}

function forecastGroup(fit: GroupFit, baseline?: Baseline): MethodForecast {
  const made = indices(0, targetCount(fit.rows)).map((t) => forecastTarget(fit, t, baseline));
  const weights = [...made[0].shares.keys()].map((name) => {
    return { name, weight: mean(made.map(({ shares }) => shares.get(name) ?? 0)) };
  });
  return {
    prediction: joinColumns(
      made.map(({ prediction }) => prediction),
      fit.rows.rows,
    ),
    heldOut: made.map(({ heldOut }) => heldOut),
    ...(!baseline && { weights }),
  };
}

/** The forecast methods that belong to no estimator. */
export const DIRECT_METHODS: Record<'auto' | Baseline, DirectMethod> = {
  auto: { forecast: (fit) => forecastGroup(fit) },
  ets: { isBaseline: true, forecast: (fit) => forecastGroup(fit, 'ets') },
  'seasonal-naive': { isBaseline: true, forecast: (fit) => forecastGroup(fit, 'seasonal-naive') },
};
