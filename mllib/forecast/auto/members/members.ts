// The members of `auto`, and what each one gets.
import { DAY } from '../../../feature/encoding/calendar.js';
import { Random } from '../../../linalg/random.js';
import { seasonOf } from '../../history/step.js';
import type { FeatureLags } from '../../lags/feature-lags.js';
import { mean, pick } from '../../statistics/descriptive.js';
import type { Examples, Forecasts } from '../examples.js';
import type { Panel } from '../panel.js';
import { forecastByLinear } from './linear.js';
import { forecastByLocalGp } from './local-gp.js';
import { forecastByPaths, type Path, pathsOf } from './paths.js';
import { forecastByPooledLags } from './pooled.js';
import { type Extrapolation, fitSmoothing } from './smoothing.js';

/** The members that are also methods of their own. */
export type Baseline = 'ets' | 'seasonal-naive';

/** Smoothing is fitted this many times over a series' later half, so no fit has seen what it forecasts. */
const REFITS = 8;

const nearby = ({ features }: Examples, ...names: (keyof FeatureLags)[]): Float64Array[] =>
  features.flatMap(({ lags }) => (lags ? names.map((name) => lags[name]) : []));

/** A few of the target's lags. Rows that have none get the column's mean, which says nothing. */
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

function smoothersOf({ values, transform }: Path, season: number, isRefitted: boolean) {
  const decoded = values.map(transform.decode);
  const stride = Math.ceil(values.length / 2 / REFITS);
  const fits = new Map<number, ReturnType<typeof fitSmoothing>>();
  return (name: 'ets' | 'theta'): Extrapolation =>
    (cut, position) => {
      const back = isRefitted ? Math.ceil((values.length - 1 - cut) / stride) * stride : 0;
      const end = Math.max(1, values.length - back);
      const fit = fits.get(end) ?? fitSmoothing(decoded, end, season);
      fits.set(end, fit);
      return transform.encode(fit[name](cut, position));
    };
}

/**
 * Gives each member's forecasts of some examples, by its name. Rows under a day apart have enough
 * like them for a regression on each series and for Gaussian processes. Longer steps give few rows,
 * so their members are simpler or shared by the series.
 */
export function membersOf(
  panel: Panel,
  seed: number,
  baseline: Baseline | undefined,
): (examples: Examples) => Record<string, Forecasts> {
  const { step } = panel.grid;
  const [paths, season] = [pathsOf(panel), seasonOf(step)];
  const smoothers = paths.map((path) => smoothersOf(path, season, step >= DAY));
  const models = {
    ets: smoothers.map((own) => own('ets')),
    theta: smoothers.map((own) => own('theta')),
    'seasonal-naive': paths.map((path) => seasonalNaive(path, season)),
  };
  return (examples) => {
    const by = (name: keyof typeof models): Record<string, Forecasts> => ({
      [name]: forecastByPaths(examples, paths, models[name]),
    });
    if (baseline) return by(baseline);
    const { forecasts, tempered } = forecastByLinear(examples);
    const shared = { 'linear-lags': forecasts, ...by('ets'), ...by('seasonal-naive') };
    if (step >= DAY)
      return { ...shared, ...by('theta'), 'pooled-lags': forecastByPooledLags(examples, paths) };
    const robust = { ...examples, labels: tempered };
    const [smoothed, around] = [nearby(examples, 'smoothed'), nearby(examples, 'before', 'after')];
    return {
      ...shared,
      'local-gp-features': forecastByLocalGp(robust, smoothed, new Random(seed, 1)),
      'local-gp-lags': forecastByLocalGp(
        robust,
        [...around, ...ownPast(examples)],
        new Random(seed, 2),
      ),
    };
  };
}
