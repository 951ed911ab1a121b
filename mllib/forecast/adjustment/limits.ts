// The limits that a series' own history shows: a floor, a ceiling, and times at which it is zero.
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { type Inputs, type Readings, slotCount, slotOf } from '../series/series.js';
import { extent } from '../statistics/descriptive.js';

/** A reading is at an extreme if it lies within this share of the series' range from it. */
const EDGE = 0.02;
const MIN_PILE = 6;
const MIN_PILE_DAYS = 2;
/** A time of day is "dark", like a solar plant's night, if it was zero over this many last days. */
const DARK_DAYS = 10;
const MIN_DARK_DAYS = 3;
/** A reading below this share of the peak is a sensor's noise around zero. */
const NEGLIGIBLE = 0.001;
const MIN_SWITCHED_ROWS = 20;

function pilesUpAt({ times, values, step }: Readings, extreme: number, range: number): boolean {
  const days = new Set<number>();
  let [at, near] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    const distance = Math.abs(values[row] - extreme) / range;
    // Daily or monthly values often lie near their maximum by chance, so only equal ones count.
    if (distance <= (step < DAY ? EDGE : 0)) {
      at++;
      days.add(dayOf(times[row]));
    } else if (distance <= 5 * EDGE) near++;
  }
  // `near` counts a band four times as wide, so readings must be twice as dense at the extreme.
  return at >= MIN_PILE && days.size >= MIN_PILE_DAYS && at > near / 2;
}

/**
 * The floor is 0 for a series that is never negative. Where readings pile up at an extreme, as a
 * turbine's do at standstill and at rated power, that extreme is a limit, unless the series trends.
 */
export function floorAndCeiling(readings: Readings, trends: boolean): [number, number] {
  const [least, most] = extent(readings.values);
  const range = most - least;
  const holds = (extreme: number): boolean => !trends && pilesUpAt(readings, extreme, range);
  const standsStill = least < 0 && (holds(least) || (-least < 0.05 * range && holds(0)));
  return [least >= 0 ? 0 : standsStill ? least : -Infinity, holds(most) ? most : Infinity];
}

/** Tells the rows at which a series is exactly zero. */
export type ZeroRule = (inputs: Inputs, row: number) => boolean;

function darkSlots({ times, values, step }: Readings, noise: number): boolean[] {
  const slots = Array.from({ length: slotCount(step) }, () => ({ rows: 0, zeros: 0, lit: 0 }));
  const since = times[values.findLastIndex((value) => !Number.isNaN(value))] - DARK_DAYS * DAY;
  for (let row = times.length - 1; times[row] > since; row--) {
    if (Number.isNaN(values[row])) continue;
    const slot = slots[slotOf(times[row], step)];
    slot.rows++;
    slot.zeros += +(values[row] === 0);
    slot.lit += +(Math.abs(values[row]) > noise);
  }
  // Rain is also mostly zero, so some other time of day must usually be above zero.
  const isDaily = slots.some(({ rows, lit }) => rows > 0 && lit >= 0.6 * rows);
  return slots.map(
    ({ rows, zeros, lit }) => isDaily && rows >= MIN_DARK_DAYS && lit === 0 && zeros > rows / 2,
  );
}

/** The features that switch the series off: it is zero where they are 0 or less, as irradiance. */
function switchesOf({ values, features }: Readings, noise: number): number[] {
  return [...features.keys()].filter((f) => {
    if (features[f].isText) return false;
    let [rows, zeros, lit] = [0, 0, 0];
    for (let row = 0; row < values.length; row++) {
      if (!(features[f].values[row] <= 0) || Number.isNaN(values[row])) continue;
      rows++;
      zeros += +(values[row] === 0);
      lit += +(Math.abs(values[row]) > noise);
    }
    return rows >= MIN_SWITCHED_ROWS && zeros > 0.9 * rows && lit <= 0.005 * rows;
  });
}

/** Finds when a series is zero: where a feature switches it off, or else at its dark times of day. */
export function zeroRuleOf(readings: Readings): ZeroRule {
  const noise = NEGLIGIBLE * Math.max(...extent(readings.values).map(Math.abs));
  const [dark, switches] = [darkSlots(readings, noise), switchesOf(readings, noise)];
  const isDark = (time: number): boolean => dark[slotOf(time, readings.step)];
  const since = readings.times[readings.times.length - 1] - DARK_DAYS * DAY;
  // A dark hour may turn light, as after a clock change. It is not forced to zero if a switch, such
  // as irradiance, is higher than it has lately been at any dark hour.
  const brightest = switches.map((f) => {
    const { values } = readings.features[f];
    const { times } = readings;
    return extent(values.filter((_, row) => times[row] > since && isDark(times[row])))[1];
  });
  return ({ times, features }, row) =>
    switches.some((f) => features[f].values[row] <= 0) ||
    (isDark(times[row]) && !switches.some((f, i) => features[f].values[row] > brightest[i]));
}
