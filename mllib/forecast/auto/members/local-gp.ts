// The members that run the local Gaussian process on some columns of the examples.
import { chooseEncoding } from '../../../feature/inputs/choose-encoding.js';
import { encode } from '../../../feature/inputs/encoding.js';
import type { Input, RawRows } from '../../../feature/inputs/inputs.js';
import type { Points } from '../../../feature/inputs/points.js';
import type { Random } from '../../../linalg/random.js';
import { hyperparametersFor } from '../../../regression/local-gp/hyperparameters.js';
import { learnCovariances } from '../../../regression/local-gp/learn.js';
import { Predictor } from '../../../regression/local-gp/predictor.js';
import type { Examples } from '../examples.js';
import { pick } from '../panel.js';
import { type Forecasts, lastKnownCycle } from './member.js';

/** Lags bring many more scales to learn, which takes more and calmer steps. */
const LEARNING = { steps: 90, learningRate: 0.15, maxGradient: 0.5 };
/** With more series than this, a second covariance would double most of the cost. */
const MAX_SERIES_FOR_TWO = 16;

/** Forecasts from the features, the calendar, the series and the `extra` columns. */
export function forecastByLocalGp(
  examples: Examples,
  extra: Float64Array[],
  random: Random,
): Forecasts {
  const { features, series, times, cycles, labels, training, heldOut, queries } = examples;
  const columns = [...features.map(({ values }) => values), ...extra, series, times];
  const inputs = columns.map((column, j): Input => {
    const role = column === series ? 'series' : column === times ? 'time' : 'feature';
    return { name: `x${j}`, width: 1, text: features[j]?.kind === 'text', role };
  });
  const rawRows = (rows: number[]): RawRows => ({
    rows: rows.length,
    values: columns.map((column, j) => {
      const values = pick(column, rows);
      // A category must equal itself, which NaN does not.
      return inputs[j].text ? values.map((code) => (Number.isNaN(code) ? -1 : code)) : values;
    }),
    labels: pick(labels, rows),
  });
  const raw = rawRows(training);
  const encoding = chooseEncoding(inputs, 'label', raw);
  const known: Points = {
    ...encode(encoding, raw),
    groups: Int32Array.from(pick(cycles, training)),
  };
  const settings = {
    ...hyperparametersFor(known.rows, encoding.columns.length),
    ...LEARNING,
    members: new Set(series).size > MAX_SERIES_FOR_TWO ? 1 : 2,
  };
  const covariances = learnCovariances(known, encoding, settings, random);

  const forecasts = new Float64Array(labels.length);
  const [{ centre, unit }] = encoding.targets;
  const forecast = (rows: number[], used: typeof covariances): void => {
    const predictor = new Predictor({ ...settings, encoding, covariances: used }, known);
    const points = encode(encoding, rawRows(rows));
    for (const [i, row] of rows.entries()) {
      const high = lastKnownCycle(examples, row);
      const earlier = { key: 'group', low: -(2 ** 31), high, inside: true } as const;
      predictor.predict(points, i, rows === queries ? undefined : earlier);
      forecasts[row] = centre + unit * predictor.means[0];
    }
  };
  forecast(queries, covariances);
  // Held-out rows are most of the cost, so the covariances take turns with them.
  for (const [turn, covariance] of covariances.entries()) {
    const rows = heldOut.filter((_, i) => i % covariances.length === turn);
    if (rows.length > 0) forecast(rows, [covariance]);
  }
  return forecasts;
}
