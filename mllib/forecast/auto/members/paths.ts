// Each series as evenly spaced values, for the members that read only the target's own past.
import { DAY } from '../../../feature/encoding/calendar.js';
import { seasonOf } from '../../history/step.js';
import { slotMeans, slotOf, type TimeGrid } from '../../lags/time-grid.js';
import { indices, pick, quantile } from '../../statistics/descriptive.js';
import { type Examples, type Forecasts, kindOf, lastKnownCycle } from '../examples.js';
import type { Panel, Series } from '../panel.js';
import { addProducts, learnPenalties, predict } from './grouped-ridge.js';
import { mainEffects } from './linear-terms.js';
import type { Extrapolation } from './smoothing.js';

/** A series' labels less the effect of its features, from the slot `first` on. A gap is NaN. */
export interface Path extends Pick<Series, 'transform'> {
  first: number;
  values: Float64Array;
  /** The effect of the features on each of the series' rows. */
  effects: Float64Array;
  /** The series is of small counts or mostly zero, so its single days say little. */
  isIntermittent: boolean;
  /** The first position that may be held out. Earlier values shaped their own yearly effect. */
  firstTestable: number;
  /** The effect of the time of year at a position, if that was taken out too. */
  yearly?: (position: number) => number;
}

/** The feature and yearly effects that were subtracted from a row, at `position` on the path. */
export const effectAt = ({ effects, yearly }: Path, row: number, position: number): number =>
  effects[row] + (yearly?.(position) ?? 0);

/**
 * Regresses the changes of the labels over a season on those of the features. Changes are used
 * because a wandering level would otherwise pass for the effect of any slow feature.
 */
function featureEffects(grid: TimeGrid, { times, features, known }: Series): Float64Array {
  const none = new Float64Array(times.length);
  if (grid.step < DAY || features.length === 0) return none;
  const lag = seasonOf(grid.step) > 12 ? 1 : seasonOf(grid.step);
  const at = new Map(Array.from(known.times, (time, i) => [slotOf(grid, time), i]));
  const pairs = [...at]
    .map(([slot, i]) => [i, at.get(slot - lag) ?? -1])
    .filter(([, before]) => before >= 0);
  const changesOf = (values: Float64Array): Float64Array =>
    Float64Array.from(pairs, ([i, before]) => values[i] - values[before]);
  const terms = features.flatMap(({ values, isText }) => {
    const kind = kindOf(values, isText, known.rows);
    return kind ? mainEffects({ values, kind }, known.rows) : [];
  });
  const columns = terms.flat();
  if (columns.length === 0 || pairs.length < 2) return none;
  const changes = [...columns.map((column) => pick(column, known.rows)), known.labels].map(
    changesOf,
  );
  const rows = indices(0, pairs.length);
  const { kept, coefficients } = learnPenalties(
    addProducts(undefined, changes, new Float64Array(rows.length).fill(1), rows),
    terms.flatMap((group, g) => group.map(() => g)),
    new Float64Array(columns.length).fill(1),
    // Each reading is part of two changes.
    { rows: rows.length, redundancy: 2, rounds: 6 },
  );
  const used = kept.map((j) => columns[j]);
  return none.map((_, row) => predict(used, coefficients, row));
}

/** The path of each series of a panel. Rows that share a slot are averaged. */
export function pathsOf({ grid, series }: Panel): Path[] {
  return series.map((own) => {
    const { rows, times, labels } = own.known;
    const effects = featureEffects(grid, own);
    const first = slotOf(grid, times[0]);
    const values = slotMeans(
      grid,
      times,
      labels.map((label, i) => label - effects[rows[i]]),
      first,
    );
    const { transform, adjusted } = own;
    const isIntermittent = adjusted.isCounts || (adjusted.isSparse && quantile(labels, 0.35) === 0);
    return { first, values, effects, transform, isIntermittent, firstTestable: 0 };
  });
}

/** A row's position on its path, and the last position known at its lead (negative if none). */
export function placeOf(examples: Examples, path: Path, row: number): [number, number] {
  const { grid, times, labels } = examples;
  const position = slotOf(grid, times[row]) - path.first;
  const known = (lastKnownCycle(examples, row) + 1) * grid.period - 1 - path.first;
  const isUsable =
    path.values.length > 0 && (position >= path.firstTestable || Number.isNaN(labels[row]));
  return [position, isUsable ? Math.min(known, path.values.length - 1) : -1];
}

/** Forecasts with a model of each path, and adds the features' effects again. */
export function forecastByPaths(
  examples: Examples,
  paths: Path[],
  models: Extrapolation[],
): Forecasts {
  const forecasts = new Float64Array(examples.labels.length).fill(NaN);
  for (const row of [...examples.heldOut, ...examples.queries]) {
    const s = examples.series[row];
    const [position, cut] = placeOf(examples, paths[s], row);
    if (cut >= 0)
      forecasts[row] = models[s](cut, position) + effectAt(paths[s], examples.rows[row], position);
  }
  return forecasts;
}
