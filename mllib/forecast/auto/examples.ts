// The table that the members learn from: training rows and rows to forecast, with their lags.
import { groupRows } from '../../linalg/group-rows.js';
import { uniformAt } from '../../linalg/random.js';
import { joinRows } from '../../linalg/rows.js';
import { type FeatureLags, featureLags } from '../lags/feature-lags.js';
import { type TargetLags, targetLags } from '../lags/target-lags.js';
import { cycleOf, type TimeGrid } from '../lags/time-grid.js';
import { type Panel, pick } from './panel.js';
import { firstCycleOf, type Request } from './requests.js';

/** A feature's column. Only a continuous one has lags. */
export interface Feature {
  values: Float64Array;
  kind: 'text' | 'binary' | 'discrete' | 'continuous';
  lags?: FeatureLags;
}

/** Columns of equal length. The rows are sorted by series, and then by time. */
export interface Examples {
  grid: TimeGrid;
  series: Float64Array;
  times: Float64Array;
  cycles: Float64Array;
  /** How many cycles before a row its lags end. Training rows take turns through the request's. */
  leads: Float64Array;
  /** NaN in the rows to forecast. */
  labels: Float64Array;
  features: Feature[];
  lags: TargetLags | undefined;
  /** The rows that have a label. */
  training: number[];
  /** The rows of the latest cycles on which members are scored. They are training rows too. */
  heldOut: number[];
  /** The rows to forecast, in the request's order. */
  queries: number[];
  /** True with many series. The members then spend less on each. */
  isFleet: boolean;
}

/** Finer data is thinned to this many training rows a series. Its lags still read every row. */
export const MAX_SERIES_ROWS = 4400;

/** With more features than these, those least correlated with the target get no lags, or no use. */
const MAX_LAGGED_FEATURES = 12;
const MAX_FEATURES = 48;
const FLEET_SERIES = 16;
/** A feature with no more distinct values than this, such as a month, is not interpolated. */
const MAX_DISCRETE_VALUES = 24;

function kindOf(values: Float64Array, training: number[]): Feature['kind'] | undefined {
  const seen = new Set<number>();
  for (const row of training) {
    if (!Number.isNaN(values[row])) seen.add(values[row]);
    if (seen.size > Math.min(MAX_DISCRETE_VALUES, 2 + training.length / 3)) return 'continuous';
  }
  return seen.size > 2 ? 'discrete' : seen.size === 2 ? 'binary' : undefined;
}

function absoluteCorrelation(values: Float64Array, labels: Float64Array, rows: number[]): number {
  let [count, meanX, meanY, xx, yy, xy] = [0, 0, 0, 0, 0, 0];
  for (const row of rows) {
    if (Number.isNaN(values[row])) continue;
    const [x, y] = [values[row] - meanX, labels[row] - meanY];
    meanX += x / ++count;
    meanY += y / count;
    xx += x * (values[row] - meanX);
    yy += y * (labels[row] - meanY);
    xy += x * (labels[row] - meanY);
  }
  return Math.abs(xy) / Math.sqrt(xx * yy) || 0;
}

/** Joins the series' columns of each name. */
function joinColumns<Name extends string>(
  parts: Record<Name, Float64Array>[],
): Record<Name, Float64Array> {
  const names = Object.keys(parts[0]) as Name[];
  const joined = names.map((name) => [name, joinRows(parts.map((part) => part[name]))]);
  return Object.fromEntries(joined);
}

/** A seeded sample of about `count` of the rows, in order. */
export function sampleOf(rows: number[], count: number, seed: number): number[] {
  if (rows.length <= count) return rows;
  return rows.filter((_, i) => uniformAt(seed, 0, rows.length - i) < count / rows.length);
}

/** Each series' rows for a request, with their columns. */
function selectRows({ grid, series }: Panel, { queries, leads }: Request, seed: number) {
  const bySeries = groupRows(queries.length, (i) => queries[i].series);
  const spread = leads[1] - leads[0] + 1;
  return series.map(({ times, known }, s) => {
    const labels = new Float64Array(times.length).fill(NaN);
    for (const [i, row] of known.rows.entries()) labels[row] = known.labels[i];
    const asked = new Map(bySeries.get(s)?.map((i) => [queries[i].row, queries[i].lead]));
    const rows = [...sampleOf(known.rows, MAX_SERIES_ROWS, seed), ...asked.keys()];
    rows.sort((a, b) => a - b);
    const own = pick(times, rows);
    const cycles = own.map((time) => cycleOf(grid, time));
    const columns = {
      series: new Float64Array(rows.length).fill(s),
      times: own,
      cycles,
      leads: cycles.map((cycle, i) => asked.get(rows[i]) ?? leads[0] + (Math.abs(cycle) % spread)),
      labels: pick(labels, rows),
    };
    return { rows, columns };
  });
}

/** The latest cycles: four weeks of them, but at most a third of all. */
function firstHeldOutCycle(panel: Panel): number {
  return -Math.min(28, Math.floor(-firstCycleOf(panel) / 3));
}

/** The examples for one request. About `heldOutRows` rows are held out, or all that may be. */
export function examplesOf(
  panel: Panel,
  request: Request,
  { heldOutRows, seed }: { heldOutRows: number; seed: number },
): Examples {
  const { grid, series, isText } = panel;
  const parts = selectRows(panel, request, seed);
  const columns = joinColumns(parts.map((part) => part.columns));
  const { labels, cycles, leads } = columns;
  const all = [...labels.keys()];
  const training = all.filter((row) => !Number.isNaN(labels[row]));
  const [first, firstHeldOut] = [firstCycleOf(panel), firstHeldOutCycle(panel)];
  const latest = training.filter(
    (row) => cycles[row] >= firstHeldOut && cycles[row] - leads[row] >= first,
  );

  const candidates = request.features.flatMap((j) => {
    const values = joinRows(parts.map(({ rows }, s) => pick(series[s].features[j], rows)));
    const kind = kindOf(values, training);
    const strength = isText[j] ? 1 : absoluteCorrelation(values, labels, training);
    return kind ? [{ j, values, kind: isText[j] ? 'text' : kind, strength } as const] : [];
  });
  const ranked = candidates.sort((a, b) => b.strength - a.strength).slice(0, MAX_FEATURES);
  const lagged = ranked.filter(({ kind }) => kind === 'continuous').slice(0, MAX_LAGGED_FEATURES);
  const lagsOf = (j: number): FeatureLags =>
    joinColumns(
      parts.map(({ rows, columns }, s) => {
        const { times, features } = series[s];
        return featureLags(grid, { times, values: features[j] }, rows, columns.leads);
      }),
    );
  const ownPast = (): TargetLags =>
    joinColumns(
      parts.map(({ columns }, s) =>
        targetLags(grid, series[s].known, columns.times, columns.leads),
      ),
    );
  return {
    grid,
    ...columns,
    features: ranked.map((feature) => {
      const { j, values, kind } = feature;
      return { values, kind, lags: lagged.includes(feature) ? lagsOf(j) : undefined };
    }),
    lags: request.useLags ? ownPast() : undefined,
    training,
    heldOut: sampleOf(latest, heldOutRows, seed),
    queries: all.filter((row) => Number.isNaN(labels[row])),
    isFleet: series.length >= FLEET_SERIES,
  };
}
