// The table that the members learn from: training rows and rows to forecast, with their lags.
import { DAY } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { uniformAt } from '../../linalg/random.js';
import { joinRows } from '../../linalg/rows.js';
import { YEAR } from '../history/step.js';
import { type FeatureLags, featureLags } from '../lags/feature-lags.js';
import { type TargetLags, targetLags } from '../lags/target-lags.js';
import { cycleOf, type TimeGrid } from '../lags/time-grid.js';
import { correlation, pick } from '../statistics/descriptive.js';
import type { Panel } from './panel.js';
import { cyclesOf, lengthOf, type Request } from './requests.js';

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
  /** Each row's position among the rows of its series. */
  rows: Float64Array;
  times: Float64Array;
  cycles: Float64Array;
  /**
   * How many cycles (days, or longer steps) before a row its lags end. Training rows rotate through
   * the request's range of leads, so that one fit learns all of them.
   */
  leads: Float64Array;
  /** NaN in the rows to forecast. */
  labels: Float64Array;
  features: Feature[];
  lags: TargetLags | undefined;
  /** The rows that have a label. */
  training: number[];
  /** The rows of the latest cycles on which members are scored. They are training rows too. */
  heldOut: number[];
  /** The rows to forecast. */
  queries: number[];
  /** True with many series. The members then spend less on each. */
  isFleet: boolean;
  /** Whether each series is of small counts or often zero, so that large values are ordinary. */
  isSparse: boolean[];
}

/**
 * A member's forecast for each row of the examples. Only those of `queries` and `heldOut` count.
 * A held-out row is forecast from the cycles that are known at its lead.
 */
export type Forecasts = Float64Array;

/** The last cycle that may inform a row's forecast. */
export const lastKnownCycle = ({ cycles, leads }: Examples, row: number): number =>
  cycles[row] - leads[row];

/** Finer data is thinned to this many training rows a series. Its lags still read every row. */
const MAX_SERIES_ROWS = 4400;
/** 192 rows are held out in all, or 24 for each series if that is more. */
const [HELD_OUT_ROWS, ROWS_PER_SERIES] = [192, 24];

/** The features most correlated with the target are kept: 12 with lags, and 48 in all. */
const MAX_LAGGED_FEATURES = 12;
const MAX_FEATURES = 48;
const FLEET_SERIES = 16;
/** A feature with no more distinct values than this, such as a month, is not interpolated. */
const MAX_DISCRETE_VALUES = 24;

/** The kind of a feature in these rows, or undefined if it is constant there. */
export function kindOf(
  values: Float64Array,
  isText: boolean,
  training: number[],
): Feature['kind'] | undefined {
  const seen = new Set<number>();
  for (const row of training) {
    if (!Number.isNaN(values[row])) seen.add(values[row]);
    if (isText && seen.size > 1) return 'text';
    if (seen.size > Math.min(MAX_DISCRETE_VALUES, 2 + training.length / 3)) return 'continuous';
  }
  return seen.size > 2 ? 'discrete' : seen.size === 2 ? 'binary' : undefined;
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
function sampleOf(rows: number[], count: number, seed: number): number[] {
  if (rows.length <= count) return rows;
  return rows.filter((_, i) => uniformAt(seed, 0, rows.length - i) < count / rows.length);
}

/** Each series' rows for a request, with their columns. */
function selectRows(
  { grid, series }: Panel,
  { queries, leads }: Request,
  seed: number,
): {
  rows: number[];
  columns: Record<'series' | 'rows' | 'times' | 'cycles' | 'leads' | 'labels', Float64Array>;
}[] {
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
      rows: Float64Array.from(rows),
      times: own,
      cycles,
      leads: cycles.map((cycle, i) => asked.get(rows[i]) ?? leads[0] + (Math.abs(cycle) % spread)),
      labels: pick(labels, rows),
    };
    return { rows, columns };
  });
}

/** The examples for one request. */
export function examplesOf(panel: Panel, request: Request, seed: number): Examples {
  const { grid, series } = panel;
  const parts = selectRows(panel, request, seed);
  const columns = joinColumns(parts.map((part) => part.columns));
  const { labels, cycles, leads } = columns;
  const all = [...labels.keys()];
  const training = all.filter((row) => !Number.isNaN(labels[row]));
  // Rows of a day or more are few and cheap to forecast, so more are held out, and over a whole year.
  const isCoarse = grid.step >= DAY;
  const span = Math.min(isCoarse ? Math.max(28, YEAR / grid.step) : 28, lengthOf(panel) / 3);
  const count = Math.max(HELD_OUT_ROWS * (isCoarse ? 6 : 1), ROWS_PER_SERIES * series.length);
  const ranges = series.map((own) => cyclesOf(panel, own));
  const latest = training.filter((row) => {
    const [first, last] = ranges[columns.series[row]];
    const seen = isCoarse ? (last - first) / 3 : 0;
    return last - cycles[row] + 1 <= span && cycles[row] - leads[row] >= first + seen;
  });

  const candidates = series[0].features.flatMap(({ isText }, j) => {
    const values = joinRows(parts.map(({ rows }, s) => pick(series[s].features[j].values, rows)));
    const kind = kindOf(values, isText, training);
    const strength = isText ? 1 : Math.abs(correlation(values, labels));
    return kind ? [{ j, values, kind, strength }] : [];
  });
  const ranked = candidates.sort((a, b) => b.strength - a.strength).slice(0, MAX_FEATURES);
  const lagged = ranked.filter(({ kind }) => kind === 'continuous').slice(0, MAX_LAGGED_FEATURES);
  const lagsOf = (j: number): FeatureLags =>
    joinColumns(
      parts.map(({ rows, columns }, s) =>
        featureLags(grid, series[s].times, series[s].features[j].values, rows, columns.leads),
      ),
    );
  const ownPast = ({ columns }: (typeof parts)[number], s: number): TargetLags =>
    targetLags(grid, series[s].known, columns.times, columns.leads);
  return {
    grid,
    ...columns,
    features: ranked.map((x) => ({ ...x, lags: lagged.includes(x) ? lagsOf(x.j) : undefined })),
    lags: request.useLags ? joinColumns(parts.map(ownPast)) : undefined,
    training,
    heldOut: sampleOf(latest, count, seed),
    queries: all.filter((row) => Number.isNaN(labels[row])),
    isFleet: series.length >= FLEET_SERIES,
    isSparse: series.map(({ adjusted }) => isCoarse && adjusted.isSparse),
  };
}
