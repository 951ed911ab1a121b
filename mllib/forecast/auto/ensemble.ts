// Forecasts one group of series: runs every member, and combines them by the weights that they earn.

import type { Block } from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { examplesOf } from './examples.js';
import { forecastByMembers, MEMBER_NAMES } from './members/members.js';
import { type Panel, panelsOf } from './panel.js';
import { type Request, requestsOf } from './requests.js';
import { combine, earnedWeights, usualDisagreement } from './weights.js';

/** One forecast of a known row. `actual` and `prediction` have a value for each target. */
export interface HeldOutForecast {
  series: string;
  time: number;
  daysAhead: number;
  actual: number[];
  prediction: number[];
}

/** What one task finds for its group of series. */
export interface GroupForecast {
  /** Row after row, a value for each target. */
  prediction: Float64Array;
  /** Each member's weight, summed over those values. */
  weights: number[];
  heldOut: HeldOutForecast[];
}

/** So many rows are held out in all, or for each series where that is more. */
const HELD_OUT_ROWS = 192;
const HELD_OUT_ROWS_PER_SERIES = 24;

/** The combined forecasts of a request's rows, and of the held-out rows, for one target. */
function forecastRequest(panel: Panel, request: Request, seed: number) {
  const { grid, series } = panel;
  const heldOutRows = Math.max(HELD_OUT_ROWS, HELD_OUT_ROWS_PER_SERIES * series.length);
  const examples = examplesOf(panel, request, { heldOutRows, seed });
  const forecasts = forecastByMembers(examples, seed);
  const valuesAt = (row: number): number[] =>
    forecasts.map((values) => series[examples.series[row]].scale.decode(values[row]));

  const scored = examples.heldOut.map((row) => {
    const [s, values] = [examples.series[row], valuesAt(row)];
    const actual = series[s].scale.decode(examples.labels[row]);
    const errors = values.map((value) => (value - actual) / series[s].scale.unit);
    return { row, series: s, cycle: examples.cycles[row], values, actual, errors };
  });
  const weightsFrom = (rows: typeof scored): number[][] =>
    earnedWeights(rows, forecasts.length, series.length);
  const weights = weightsFrom(scored);
  const disagreement = usualDisagreement(scored);
  const reach = series.map(({ scale }) => disagreement * scale.unit);
  // Intervals are calibrated on the held-out rows, so each gets the weights of the other cycles.
  const others = [1, 0].map((odd) =>
    weightsFrom(scored.filter(({ cycle }) => (cycle & 1) === odd)),
  );
  return {
    queries: request.queries.map(({ series: s, row }, i) => ({
      position: series[s].queries[row],
      weights: weights[s],
      value: combine(weights[s], valuesAt(examples.queries[i]), reach[s]),
    })),
    heldOut: scored.map(({ row, series: s, cycle, values, actual }) => ({
      series: series[s].name,
      time: examples.times[row],
      daysAhead: Math.ceil((examples.leads[row] * grid.period * grid.step) / DAY - 1e-9),
      actual: [actual],
      prediction: [combine(others[cycle & 1][s], values, reach[s])],
    })),
  };
}

/** Forecasts the rows of a block that follow its `known` first rows. Their labels are not read. */
export function forecastGroup(block: Block, known: number, seed: number): GroupForecast {
  const panels = panelsOf(block, known);
  const prediction = new Float64Array((block.rows - known) * panels.length);
  const weights = MEMBER_NAMES.map(() => 0);
  const heldOut: HeldOutForecast[][] = [];
  // The requests and the held-out rows depend on times and features, so all targets share them.
  for (const request of requestsOf(panels[0])) {
    for (const [target, panel] of panels.entries()) {
      const result = forecastRequest(panel, request, seed);
      for (const query of result.queries) {
        prediction[query.position * panels.length + target] = query.value;
        for (const [m, weight] of query.weights.entries()) weights[m] += weight;
      }
      if (target === 0) heldOut.push(result.heldOut);
      else {
        for (const [i, row] of heldOut[heldOut.length - 1].entries()) {
          row.actual.push(...result.heldOut[i].actual);
          row.prediction.push(...result.heldOut[i].prediction);
        }
      }
    }
  }
  return { prediction, weights, heldOut: heldOut.flat() };
}
