// The method `auto` runs several forecasters, its members, and weights them by their errors on
// held-out rows. The baselines `ets` and `seasonal-naive` each run one member alone.

import { DAY } from '../../feature/encoding/calendar.js';
import { joinColumns } from '../../linalg/rows.js';
import { targetCount } from '../history/rows.js';
import {
  type DirectMethod,
  type GroupFit,
  type HeldOutForecast,
  type MethodForecast,
  meanWeights,
  type Weights,
} from '../methods/method.js';
import { indices, mean } from '../statistics/descriptive.js';
import { examplesOf } from './examples.js';
import { type Baseline, membersOf } from './members/members.js';
import { panelOf } from './panel.js';
import { requestsOf } from './requests.js';
import { combine, earnedWeights, usualDisagreement } from './weights.js';

/**
 * A member whose squared error is this many times the best one's would only add noise. The second
 * limit is for steps of a day or more, whose few held-out rows tell members apart less surely.
 */
const MAX_ERROR_RATIOS = [1.5, 2];

function forecastTarget(
  fit: GroupFit,
  target: number,
  baseline: Baseline | undefined,
): { prediction: Float64Array; heldOut: HeldOutForecast[]; weights: Weights } {
  const panel = panelOf(fit, target, baseline !== undefined);
  const members = membersOf(panel, fit.seed, baseline);
  const maxRatio = MAX_ERROR_RATIOS[+(panel.grid.step >= DAY)];
  const prediction = new Float64Array(fit.rows.rows);
  const used: { weights: Weights }[] = [];
  const heldOut = requestsOf(panel).flatMap((request) => {
    const examples = examplesOf(panel, request, fit.seed);
    const forecasts = Object.entries(members(examples));
    const decoded = (row: number) => {
      const series = examples.series[row];
      const { transform, adjusted } = panel.series[series];
      const raw = forecasts.map(([, own]) => transform.decode(own[row]));
      // A member that needs history gives NaN for a new series, and takes the others' mean there.
      const usual = mean(raw.filter(Number.isFinite)) || 0;
      const values = raw.map((value) => adjusted.limited(Number.isFinite(value) ? value : usual));
      const actual = transform.decode(examples.labels[row]);
      const errors = values.map((value) => value - actual);
      return { row, series, cycle: examples.cycles[row], values, actual, errors };
    };
    const scored = examples.heldOut.map(decoded);
    const weightsFrom = (rows: typeof scored): number[][] =>
      earnedWeights(rows, forecasts.length, panel.series.length, maxRatio);
    const [weights, reach] = [weightsFrom(scored), usualDisagreement(scored)];
    // The intervals come from these rows' errors, which would be too small under weights fitted to
    // the same rows. So even cycles use the weights of the odd ones, and the reverse.
    const others = [1, 0].map((odd) => weightsFrom(scored.filter((x) => (x.cycle & 1) === odd)));
    for (const { row, series, values } of examples.queries.map(decoded)) {
      prediction[panel.series[series].queries[examples.rows[row]]] = combine(
        weights[series],
        values,
        reach,
      );
      used.push({
        weights: Object.fromEntries(forecasts.map(([name], m) => [name, weights[series][m]])),
      });
    }
    return scored.map(({ row, series, cycle, values, actual }) => ({
      series: panel.series[series].name,
      time: examples.times[row],
      lead: examples.leads[row],
      actual,
      prediction: combine(others[cycle & 1][series], values, reach),
    }));
  });
  return { prediction, heldOut, weights: meanWeights(used) };
}

function forecastGroup(fit: GroupFit, baseline?: Baseline): MethodForecast {
  const made = indices(0, targetCount(fit.rows)).map((t) => forecastTarget(fit, t, baseline));
  const predictions = made.map(({ prediction }) => prediction);
  return {
    prediction: joinColumns(predictions, fit.rows.rows),
    heldOut: made.map(({ heldOut }) => heldOut),
    weights: baseline ? undefined : meanWeights(made),
  };
}

/** The forecast methods that belong to no estimator. */
export const DIRECT_METHODS: Record<'auto' | Baseline, DirectMethod> = {
  auto: { forecast: (fit) => forecastGroup(fit) },
  ets: { isBaseline: true, forecast: (fit) => forecastGroup(fit, 'ets') },
  'seasonal-naive': { isBaseline: true, forecast: (fit) => forecastGroup(fit, 'seasonal-naive') },
};
