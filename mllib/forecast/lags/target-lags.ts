// What a series' own past says about a row, using only the cycles that end before a given lead.
import { slotOf, type TimeGrid } from './time-grid.js';

/** The lags of a row. "Latest" means the last cycle that is known at the row's lead. */
export const TARGET_LAGS = [
  /** The value at the row's time of the cycle, in the latest cycle and in the one before it. */
  'latest',
  'previous',
  /** The value a whole number of seasons before the row, and the median of three such values. */
  'seasonal',
  'seasonalMedian',
  /** The mean, the median and the greatest value at the row's time, over the last 7 cycles. */
  'profile',
  'median',
  'peak',
  /** The last known value, the one before it, and the profile at the last one's time. */
  'last',
  'beforeLast',
  'lastProfile',
  /** The means of the latest cycle's last quarter, of that whole cycle, and of the profile. */
  'tail',
  'mean',
  'level',
] as const;

/** A column for each lag. It is NaN in a row that has nothing known before it. */
export type TargetLags = Record<(typeof TARGET_LAGS)[number], Float64Array>;

const PROFILE_CYCLES = 7;

/** A series' values on the grid, from its first cycle to its last, with no gaps. */
interface GriddedSeries {
  first: number;
  cycles: number;
  values: Float64Array;
  /** For each cycle, the position of the last observed value by its end. */
  lastSeen: Int32Array;
}

/**
 * Averages the rows of each slot. An empty slot repeats the cycle before it, or in the first cycle
 * its nearest earlier value. Nothing is interpolated, as that would read a later cycle.
 */
function onGrid(grid: TimeGrid, times: Float64Array, labels: Float64Array): GriddedSeries {
  const { period } = grid;
  const first = Math.floor(slotOf(grid, times[0]) / period);
  const cycles = Math.floor(slotOf(grid, times[times.length - 1]) / period) - first + 1;
  const values = new Float64Array(cycles * period);
  const counts = new Uint32Array(values.length);
  for (let row = 0; row < times.length; row++) {
    const at = slotOf(grid, times[row]) - first * period;
    values[at] += (labels[row] - values[at]) / ++counts[at];
  }
  const lastSeen = new Int32Array(cycles);
  let seen = counts.findIndex((count) => count > 0);
  for (let at = 0; at < values.length; at++) {
    if (counts[at] > 0) seen = at;
    else values[at] = values[at < period ? seen : at - period];
    lastSeen[Math.floor(at / period)] = seen;
  }
  return { first, cycles, values, lastSeen };
}

function meanOf(values: Float64Array, from: number, to: number, stride = 1): number {
  let sum = 0;
  let count = 0;
  for (let at = from; at < to; at += stride, count++) sum += values[at];
  return sum / count;
}

/** Copies up to `count` values, `stride` apart and ending at `last`, into `sorted` in order. */
function sortBack(
  values: Float64Array,
  last: number,
  stride: number,
  count: number,
  sorted: Float64Array,
): number {
  let size = 0;
  for (let at = last; at >= 0 && size < count; at -= stride, size++) {
    let to = size;
    for (; to > 0 && sorted[to - 1] > values[at]; to--) sorted[to] = sorted[to - 1];
    sorted[to] = values[at];
  }
  return size;
}

const medianOf = (sorted: Float64Array, size: number): number =>
  (sorted[(size - 1) >> 1] + sorted[size >> 1]) / 2;

/**
 * The lags of rows at `times`, from the `known` targets of their series, whose times ascend. A row
 * in cycle c with the lead k reads no target after the cycle c - k.
 */
export function targetLags(
  grid: TimeGrid,
  known: { times: Float64Array; labels: Float64Array },
  times: Float64Array,
  leads: ArrayLike<number>,
): TargetLags {
  const columns = TARGET_LAGS.map((name) => [name, new Float64Array(times.length).fill(NaN)]);
  const lags = Object.fromEntries(columns) as TargetLags;
  if (known.times.length === 0) return lags;
  const { period, season } = grid;
  const { first, cycles, values, lastSeen } = onGrid(grid, known.times, known.labels);
  const sorted = new Float64Array(PROFILE_CYCLES);
  let summarised = -1;
  let [tail, mean, level, lastProfile] = [0, 0, 0, 0];
  for (let row = 0; row < times.length; row++) {
    const slot = slotOf(grid, times[row]) - first * period;
    const cycle = Math.floor(slot / period);
    const latest = Math.min(cycle - leads[row], cycles - 1);
    if (latest < 0) continue;
    const [start, end] = [Math.max(0, latest + 1 - PROFILE_CYCLES) * period, (latest + 1) * period];
    const seen = lastSeen[latest];
    if (latest !== summarised) {
      summarised = latest;
      tail = meanOf(values, end - Math.ceil(period / 4), end);
      mean = meanOf(values, end - period, end);
      level = meanOf(values, start, end);
      lastProfile = meanOf(values, start + (seen % period), end, period);
    }
    const at = slot - (cycle - latest) * period;
    lags.latest[row] = values[at];
    lags.previous[row] = values[at < period ? at : at - period];
    const size = sortBack(values, at, period, PROFILE_CYCLES, sorted);
    lags.profile[row] = meanOf(sorted, 0, size);
    lags.median[row] = medianOf(sorted, size);
    lags.peak[row] = sorted[size - 1];
    const seasonal = slot - Math.ceil((cycle - latest) / season) * season * period;
    const seasons = sortBack(values, seasonal, season * period, 3, sorted);
    lags.seasonal[row] = seasons > 0 ? values[seasonal] : lags.median[row];
    lags.seasonalMedian[row] = seasons > 0 ? medianOf(sorted, seasons) : lags.median[row];
    lags.last[row] = values[seen];
    lags.beforeLast[row] = values[Math.max(0, seen - 1)];
    lags.lastProfile[row] = lastProfile;
    lags.tail[row] = tail;
    lags.mean[row] = mean;
    lags.level[row] = level;
  }
  return lags;
}
