// A regular grid of time slots, grouped into cycles, that is counted from the forecast's origin.
import { DAY } from '../../feature/encoding/calendar.js';
import { seasonOf } from '../history/step.js';

/** Slot 0 and cycle 0 start at the origin, so the history has the negative ones. */
export interface TimeGrid {
  /** The first time after the history. */
  origin: number;
  /** The milliseconds of a slot. */
  step: number;
  /** The slots of a cycle. A cycle is a day, or one slot where a slot is a day or longer. */
  period: number;
  /** The cycles after which the calendar repeats, such as the 7 of a week. 1 if it does not. */
  season: number;
}

/** Rows that come in bursts would otherwise ask for a grid that is nearly all empty. */
const MAX_SLOTS_PER_ROW = 8;
/** A history too short to show a daily pattern is cut into this many cycles. */
const SHORT_HISTORY_CYCLES = 16;

/** Chooses the grid from each series' ascending times of known targets. None may be empty. */
export function timeGridOf(series: readonly Float64Array[], usual: number): TimeGrid {
  const ends = Float64Array.from(series, (times) => times[times.length - 1]).sort();
  const span = Math.max(...series.map((times) => times[times.length - 1] - times[0]));
  const rows = Math.max(...series.map(({ length }) => length));
  const gap = Math.max(usual, span / rows / MAX_SLOTS_PER_ROW);
  const end = ends[ends.length >> 1];
  if (gap > 1.5 * DAY) {
    return { origin: end + gap, step: gap, period: 1, season: seasonOf(gap) };
  }
  const perDay = Math.round(DAY / gap);
  const step = DAY / perDay;
  if (perDay === 1 || span >= 1.5 * DAY) {
    return { origin: end + step, step, period: perDay, season: 7 };
  }
  const period = Math.ceil((span / step + 1) / SHORT_HISTORY_CYCLES);
  return { origin: end + step, step, period, season: 1 };
}

/** The slot nearest to a time. */
export const slotOf = ({ origin, step }: TimeGrid, time: number): number =>
  Math.round((time - origin) / step);

/** The cycle that holds a time. */
export const cycleOf = (grid: TimeGrid, time: number): number =>
  Math.floor(slotOf(grid, time) / grid.period);

/** The time of a cycle's last slot. */
export const endOf = ({ origin, step, period }: TimeGrid, cycle: number): number =>
  origin + ((cycle + 1) * period - 1) * step;

/** The mean of the values in each slot, from the slot `first` to that of the last time. NaN is none. */
export function slotMeans(
  grid: TimeGrid,
  times: Float64Array,
  values: Float64Array,
  first: number,
): Float64Array {
  const means = new Float64Array(slotOf(grid, times[times.length - 1]) - first + 1 || 0);
  const counts = means.slice();
  for (let row = 0; row < times.length; row++) {
    const at = slotOf(grid, times[row]) - first;
    means[at] += (values[row] - means[at]) / ++counts[at];
  }
  return means.map((mean, at) => (counts[at] > 0 ? mean : Number.NaN));
}
