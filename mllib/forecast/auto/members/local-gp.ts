// The members that run the local Gaussian process on some columns of the examples.
import { chooseEncoding } from '../../../feature/inputs/choose-encoding.js';
import { encode } from '../../../feature/inputs/encoding.js';
import type { Input, RawRows } from '../../../feature/inputs/inputs.js';
import { type Points, takePoints } from '../../../feature/inputs/points.js';
import type { Covariance } from '../../../kernels/kriging.js';
import type { Random } from '../../../linalg/random.js';
import { hyperparametersFor } from '../../../regression/local-gp/hyperparameters.js';
import { learnCovariances } from '../../../regression/local-gp/learn.js';
import { Predictor } from '../../../regression/local-gp/predictor.js';
import { pick } from '../../statistics/descriptive.js';
import { type Examples, type Forecasts, lastKnownCycle } from '../examples.js';

/** Lags add many feature scales to learn, so descent takes more steps, with clipped gradients. */
const LEARNING = { steps: 90, learningRate: 0.15, maxGradient: 0.5 };
/** With many series (`isFleet`), each forecast uses one covariance and fewer neighbours. */
const FLEET = { members: 1, neighbors: 50 };
const FLEET_SEARCH_ROWS = 4000;

/** Forecasts from the features, the calendar, the series and the `extra` columns. */
export function forecastByLocalGp(
  examples: Examples,
  extra: Float64Array[],
  random: Random,
): Forecasts {
  const { features, series, times, cycles, labels, training, heldOut, queries, isFleet } = examples;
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
    ...(isFleet ? FLEET : {}),
  };
  const covariances = learnCovariances(known, encoding, settings, random);

  const forecasts = new Float64Array(labels.length);
  const [{ centre, unit }] = encoding.targets;
  const forecast = (rows: number[], from: Points, used: Covariance[], isHeldOut: boolean): void => {
    if (rows.length === 0) return;
    const predictor = new Predictor({ ...settings, encoding, covariances: used }, from);
    const points = encode(encoding, rawRows(rows));
    for (const [i, row] of rows.entries()) {
      const high = lastKnownCycle(examples, row);
      const earlier = { key: 'group', low: -(2 ** 31), high, inside: true } as const;
      predictor.predict(points, i, isHeldOut ? earlier : undefined);
      forecasts[row] = centre + unit * predictor.means[0];
    }
  };
  // A forecast scans its training rows, so many series are searched a few at a time. The oldest
  // series joins every search, which gives each held-out row some earlier ones.
  const searches = isFleet ? Math.ceil(training.length / FLEET_SEARCH_ROWS) : 1;
  const oldest = series[training.reduce((a, b) => (cycles[b] < cycles[a] ? b : a))];
  for (let search = 0; search < searches; search++) {
    const isOwn = (row: number): boolean => series[row] % searches === search;
    const rows = [...training.keys()].filter(
      (i) => isOwn(training[i]) || series[training[i]] === oldest,
    );
    const from = searches > 1 ? takePoints(known, rows) : known;
    forecast(queries.filter(isOwn), from, covariances, false);
    // Held-out rows are most of the cost, so each is forecast by just one of the covariances.
    for (const [turn, covariance] of covariances.entries()) {
      const own = heldOut.filter((row, i) => isOwn(row) && i % covariances.length === turn);
      forecast(own, from, [covariance], true);
    }
  }
  return forecasts;
}
