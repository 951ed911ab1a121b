// One regression for all series of a group, from their recent levels to the change that follows. A
// short series so learns from the others (Montero-Manso and Hyndman, 2021).
import { seasonOf } from '../../history/step.js';
import { indices, mean, medianUpTo, movingMeans, pick } from '../../statistics/descriptive.js';
import type { Examples, Forecasts } from '../examples.js';
import { forecastByRidge } from './linear.js';
import { effectAt, type Path, placeOf } from './paths.js';

/** From what is known at `cut`: a first guess at a later value, and then the terms that correct it. */
type Terms = (cut: number, position: number) => number[];

function termsOf({ values, isIntermittent }: Path, step: number, week: number): Terms {
  const level = movingMeans(values);
  const drift = (cut: number, position: number): number =>
    ((level(cut, week) - level(Math.min(cut, 4 * week), 5 * week)) * (position - cut)) / (cut + 1);
  if (week === 1) {
    const isYearly = seasonOf(step) === 1;
    return (cut, position) => {
      // Years have no season, but may have a cycle, which shows in the values a fixed time before.
      const levels = (isYearly ? [2, 4] : [2, 6, 12, 24, 48]).map((width) => level(cut, width));
      const earlier = indices(1, isYearly ? 25 : 1).map((lag) => position - lag);
      const past = [values[cut], level(cut, cut + 1), ...levels];
      past.push(...earlier.map((at) => (at > cut ? NaN : values[at])));
      const last = level(cut, isYearly ? 1 : 3);
      return [last, drift(cut, position), ...past.map((x) => x - last)];
    };
  }
  // Medians of the same weekday keep a holiday in the last weeks from lowering the forecast.
  const medians = values.map((_, t) =>
    isIntermittent ? level(t, 8 * week) : medianUpTo(values, t, 5, week),
  );
  const [usual, surprises] = [movingMeans(medians), values.map((value, t) => value - medians[t])];
  return (cut, position) => {
    const day = position - Math.ceil((position - cut) / week) * week;
    const levels = [1, 2, 4, 8, 16, 52].map((weeks) => level(cut, weeks * week) - usual(cut, week));
    const longer =
      mean(indices(0, 16).map((weeks) => values[day - weeks * week] ?? NaN)) -
      level(cut, 16 * week);
    const shape = medians[day] - usual(cut, week);
    const recent = [surprises[cut], surprises[day], medianUpTo(surprises, cut, week)];
    return [medians[day], ...recent, longer - shape, ...levels];
  };
}

/** Gives the forecasts of some examples. `week` is 7 for daily rows, and otherwise 1. */
export function pooledLagsOf(
  paths: Path[],
  step: number,
  week: number,
): (examples: Examples) => Forecasts {
  const terms = paths.map((path) => termsOf(path, step, week));
  // Each series is divided by its mean absolute change, so that large ones do not dominate the fit.
  const units = paths.map(
    ({ values }) => mean(values.map((x, t) => Math.abs(x - values[t - week]))) || Infinity,
  );
  return (examples) => {
    const { series, labels, leads } = examples;
    const [guesses, columns] = [labels.map(() => NaN), [] as Float64Array[]];
    for (const [row, s] of series.entries()) {
      const [position, cut] = placeOf(examples, paths[s], row);
      if (cut < 0) continue;
      const own = terms[s](cut, position);
      guesses[row] = own[0] + effectAt(paths[s], examples.rows[row], position);
      while (columns.length < own.length - 1) columns.push(new Float64Array(labels.length));
      for (let j = 1; j < own.length; j++) columns[j - 1][row] = own[j] / units[s] || 0;
    }
    const target = labels.map((label, row) => (label - guesses[row]) / units[series[row]]);
    const rows = examples.training.filter((row) => Number.isFinite(target[row]));
    if (rows.length === 0) return guesses;
    const groups = [0, 1, 3, 5].map((start, g, starts) => columns.slice(start, starts[g + 1]));
    // Forecasts from neighbouring origins share most of their error.
    const { forecasts } = forecastByRidge(examples, rows, groups, target, mean(pick(leads, rows)));
    // A series that repeats exactly has an infinite unit, and its guess needs no correction.
    return forecasts.map((change, row) => {
      const correction = change * units[series[row]];
      return guesses[row] + (Number.isFinite(correction) ? correction : 0);
    });
  };
}
