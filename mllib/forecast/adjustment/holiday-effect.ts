import { DAY } from '../../feature/encoding/calendar.js';
import type { AdditiveFit } from '../series/additive-model.js';
import type { Readings } from '../series/series.js';
import { mean } from '../statistics/descriptive.js';

/** The belief that a holiday is like a Sunday weighs as much as this many observed holidays. */
const PRIOR_DAYS = 0.5;

/**
 * What a holiday adds to a reading at each time. A window holds too few holidays for a method to
 * learn from, so we take the effect of a Sunday, and scale it to fit the window's own holidays.
 */
export function holidayEffect(readings: Readings, fit: AdditiveFit): (time: number) => number {
  const { times, values, holidays, step } = readings;
  const effects = times.map(fit.sundayEffect);
  const residuals = values.map((value, row) => value - fit.fitted[row]);
  const strength = mean(effects.map((effect) => effect ** 2));
  // A series whose Sundays differ no more than noise would make them gets no effect.
  const weekendDays = (2 * (times[times.length - 1] - times[0])) / (7 * DAY);
  const byChance = mean(residuals.map((residual) => residual ** 2)) / weekendDays;
  if (!(strength > 5 * byChance)) return () => 0;
  let [excess, weight] = [0, PRIOR_DAYS * strength * Math.max(1, DAY / step)];
  for (let row = 0; row < times.length; row++) {
    if (!holidays?.[row] || Number.isNaN(residuals[row])) continue;
    excess += effects[row] * residuals[row];
    weight += effects[row] ** 2;
  }
  const share = Math.max(0, Math.min(1.5, 1 + excess / weight));
  return (time) => share * fit.sundayEffect(time);
}
