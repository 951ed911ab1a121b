import { type AdditiveFit, AdditiveModel } from '../series/additive-model.js';
import type { Readings } from '../series/series.js';
import { removeOutages, removeStuckRuns } from './constant-runs.js';
import type { Fault } from './faults.js';
import { removeExtremes, removeLoneResiduals } from './spikes.js';
import { convertUnit } from './unit-change.js';

const MAX_UNIT_CHANGES = 3;

/**
 * Sets aside or mends the bad readings of one series, in place, and fits the additive model to the
 * rest. The gross faults go first, since they would bend the model that finds the finer ones.
 */
export function cleanReadings(readings: Readings): { faults: Fault[]; fit: AdditiveFit } {
  const model = new AdditiveModel(readings, readings.step);
  const expected = (values: Float64Array): Float64Array => model.fit(values, false).fitted;
  const faults = removeStuckRuns(readings);
  for (let i = 0; i < MAX_UNIT_CHANGES; i++) {
    const change = convertUnit(readings, expected);
    if (!change) break;
    faults.push(change);
  }
  faults.push(...removeExtremes(readings), ...removeOutages(readings, expected));
  const fit = model.fit(readings.values);
  const spikes = removeLoneResiduals(readings, fit.fitted);
  return {
    faults: [...faults, ...spikes],
    fit: spikes.length > 0 ? model.fit(readings.values) : fit,
  };
}
