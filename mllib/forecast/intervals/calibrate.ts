// From a method's held-out forecasts to the quantiles of its next ones.
import type { AdjustedSeries } from '../adjustment/adjusted-series.js';
import { seriesOf, targetAt } from '../history/rows.js';
import type { GroupFit, HeldOutForecast } from '../methods/method.js';
import type { Inputs } from '../series/series.js';
import { mean } from '../statistics/descriptive.js';
import { ErrorModel } from './error-model.js';

/** With fewer held-out errors than this, the spread of the readings stands in for them. */
const MIN_ERRORS = 8;

/** A model of one target's errors. `inputs` are those of the training rows. */
export function calibrate(
  heldOut: HeldOutForecast[],
  { training, adjusted }: Pick<GroupFit, 'training' | 'adjusted'>,
  inputs: Inputs,
  target: number,
  warn: (text: string) => void,
): ErrorModel {
  const [names, { times }] = [seriesOf(training), inputs];
  const since = heldOut.reduce((first, { time }) => Math.min(first, time), Infinity);
  // Rows that are known to be zero would only dilute the errors.
  const zeros = new Map([...adjusted.keys()].map((name) => [name, new Set<number>()]));
  for (const [row, name] of names.entries()) {
    const own = (adjusted.get(name) as AdjustedSeries[])[target];
    if (times[row] >= since && own.isZero(inputs, row)) zeros.get(name)?.add(times[row]);
  }
  const errors = heldOut.filter(({ series, time }) => !zeros.get(series)?.has(time));
  if (errors.length >= MIN_ERRORS) return new ErrorModel(errors);
  warn('the history is too short to test forecasts on, so the intervals are rough.');
  const labels = targetAt(training, target);
  const prediction = mean(labels);
  // A few readings may be equal by chance. Adding 1/n to each error keeps the band's width above 0.
  const rough = Array.from(labels, (label, row) => {
    const actual = label + (label < prediction ? -1 : 1) / labels.length;
    return { series: names[row], time: times[row], lead: 1, actual, prediction };
  });
  return new ErrorModel(rough);
}

/**
 * The forecast, and then its quantiles at `levels`. If the history ends in a fault that may go on,
 * the quantiles are those of a mixture of the fault's value and the usual `quantileAt`.
 */
export function outputsOf(
  forecast: number,
  levels: number[],
  quantileAt: (level: number) => number,
  { ongoing, isCounts }: AdjustedSeries,
): number[] {
  const point = ongoing && ongoing.chance > 0.5 ? ongoing.value : forecast;
  const quantiles = levels.map((level) => {
    if (!ongoing) return quantileAt(level);
    const { value, chance } = ongoing;
    const [low, high] = [(level - chance) / (1 - chance), level / (1 - chance)];
    return Math.max(
      low > 0 ? quantileAt(low) : -Infinity,
      Math.min(high < 1 ? quantileAt(high) : Infinity, value),
    );
  });
  const [lower, upper, ...others] = isCounts ? quantiles.map(Math.round) : quantiles;
  // The mean of a count that is nearly always 0 lies above its quantiles, and must stay inside the band.
  return [point, Math.min(lower, point), Math.max(upper, point), ...others];
}
