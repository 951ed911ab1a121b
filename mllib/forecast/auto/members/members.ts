// The members of `auto`, and what each one gets.
import { DAY } from '../../../feature/encoding/calendar.js';
import { Random } from '../../../linalg/random.js';
import { seasonOf } from '../../history/step.js';
import { slotOf } from '../../lags/time-grid.js';
import { extent, mean, pick } from '../../statistics/descriptive.js';
import type { Examples, Forecasts } from '../examples.js';
import type { Panel } from '../panel.js';
import { IDENTITY } from '../transform.js';
import { forecastByLinear } from './linear.js';
import { forecastByLocalGp } from './local-gp.js';
import { forecastByPaths, type Path, pathsOf } from './paths.js';
import { pooledLagsOf } from './pooled.js';
import { type Extrapolation, fitSmoothing } from './smoothing.js';
import { withoutYear } from './yearly.js';

/** The members that are also methods of their own. */
export type Baseline = 'ets' | 'seasonal-naive';

/** Smoothing is fitted this many times over a series' later half, so no fit has seen what it forecasts. */
const REFITS = 8;

/** A few of the target's lags. Rows that have none get the column's mean. */
function ownPast({ lags, training }: Examples): Float64Array[] {
  const columns = lags ? [lags.latest, lags.seasonal, lags.profile, lags.last, lags.mean] : [];
  return columns.map((column) => {
    const usual = mean(pick(column, training)) || 0;
    return column.map((value) => (Number.isNaN(value) ? usual : value));
  });
}

/** The latest value at the same place in the season. Failing that, it is the latest value. */
function seasonalNaive({ values }: Path, season: number): Extrapolation {
  return (cut, position) => {
    let at = position - Math.ceil((position - cut) / season) * season;
    while (at >= 0 && Number.isNaN(values[at])) at -= season;
    return values[at] ?? values.subarray(0, cut + 1).findLast((value) => !Number.isNaN(value));
  };
}

function smootherOf(
  { values, transform: own }: Path,
  season: number,
  name: 'ets' | 'theta',
  isCoarse: boolean,
): Extrapolation {
  // Smoothing has multiplicative seasons of its own, so it needs no logarithm, and that is undone.
  // At steps under a day the transform only compresses spikes, and is kept.
  const transform = isCoarse ? own : IDENTITY;
  const decoded = values.map(transform.decode);
  const stride = Math.ceil(values.length / 2 / REFITS);
  const fits = new Map<number, Extrapolation>();
  return (cut, position) => {
    const back = isCoarse ? Math.ceil((values.length - 1 - cut) / stride) * stride : 0;
    const end = Math.max(1, values.length - back);
    const fit = fits.get(end) ?? fitSmoothing(decoded, end, season, name);
    fits.set(end, fit);
    return transform.encode(fit(cut, position));
  };
}

/**
 * Clips a regression's forecasts to the range of the series' readings and of the `smoothed`
 * forecasts. A regression that saw only the start of a dip could otherwise forecast a large surge
 * at its end.
 */
function withinReach(
  { series }: Panel,
  examples: Examples,
  forecasts: Forecasts,
  smoothed: Forecasts[],
): Forecasts {
  const ranges = series.map(({ known }) => extent(known.labels));
  return forecasts.map((value, row) => {
    // A series with no readings has an infinite range, and so no bound.
    const [least, most] = extent(ranges[examples.series[row]].concat(smoothed.map((x) => x[row])));
    return Math.max(least, Math.min(most, value));
  });
}

/**
 * Returns a function that gives each member's forecasts, by name. Steps under a day give enough
 * rows for a regression on each series and for Gaussian processes. Longer steps give few, so their
 * members are simpler, or shared by all series.
 */
export function membersOf(
  panel: Panel,
  seed: number,
  baseline: Baseline | undefined,
): (examples: Examples) => Record<string, Forecasts> {
  const { grid, series } = panel;
  const [plain, season, week] = [pathsOf(panel), seasonOf(grid.step), grid.step === DAY ? 7 : 1];
  const isCoarse = grid.step >= DAY;
  const ends = series.map(({ times }) => slotOf(grid, times[times.length - 1]));
  const adjusted = isCoarse && !baseline ? withoutYear(grid, plain, ends, week) : plain;
  // Smoothing learns the season of months or quarters itself, once a series has shown it twice.
  const ownsYear = (path: Path): boolean =>
    week === 1 && season <= 12 && path.values.length >= 2 * season;
  const paths = plain.map((path, s) => (ownsYear(path) ? path : adjusted[s]));
  const smoothers = paths.map((path) =>
    smootherOf(path, path.yearly ? week : season, 'ets', isCoarse),
  );
  const thetas = plain.map((path) => smootherOf(path, season, 'theta', true));
  const naive = plain.map((path) => seasonalNaive(path, season));
  const pooled = isCoarse && !baseline ? pooledLagsOf(adjusted, grid.step, week) : undefined;
  return (examples): Record<string, Forecasts> => {
    if (baseline === 'ets') return { ets: forecastByPaths(examples, paths, smoothers) };
    const repeated = { 'seasonal-naive': forecastByPaths(examples, plain, naive) };
    if (baseline) return repeated;
    const shared = { ets: forecastByPaths(examples, paths, smoothers), ...repeated };
    if (pooled) {
      const theta = forecastByPaths(examples, plain, thetas);
      // A few dozen years are too few rows for a regression of their own, unless it has features to use.
      const isLinear =
        season > 1 ||
        examples.features.length > 0 ||
        plain.some(({ values }) => values.length === 0);
      // Most yearly series have a trend, which regression continues best, so they are not clipped.
      const bounded = (own: Forecasts): Forecasts =>
        season > 1 ? withinReach(panel, examples, own, [shared.ets, theta]) : own;
      const linear = isLinear && { 'linear-lags': bounded(forecastByLinear(examples).forecasts) };
      return { ...linear, ...shared, theta, 'pooled-lags': bounded(pooled(examples)) };
    }
    const { forecasts, tempered } = forecastByLinear(examples);
    const robust = { ...examples, labels: tempered };
    const lags = examples.features.flatMap((feature) => feature.lags ?? []);
    const averages = lags.map(({ smoothed }) => smoothed);
    const around = [...lags.flatMap(({ before, after }) => [before, after]), ...ownPast(examples)];
    return {
      'linear-lags': forecasts,
      ...shared,
      'local-gp-features': forecastByLocalGp(robust, averages, new Random(seed, 1)),
      'local-gp-lags': forecastByLocalGp(robust, around, new Random(seed, 2)),
    };
  };
}
