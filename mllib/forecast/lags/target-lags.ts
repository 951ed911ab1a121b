// What a series' own past says about a row, using only the cycles that end before a given lead.
import { medianUpTo, movingMeans } from '../statistics/descriptive.js';
import { cycleOf, slotMeans, slotOf, type TimeGrid } from './time-grid.js';

/** The lags of a row. "Latest" means the last cycle that is known at the row's lead. */
const TARGET_LAGS = [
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
  const first = cycleOf(grid, known.times[0]) * period;
  const read = slotMeans(grid, known.times, known.labels, first);
  const lastSeen = new Int32Array(Math.ceil(read.length / period));
  const values = new Float64Array(lastSeen.length * period);
  // An empty slot repeats the cycle before it. Interpolation would read a later cycle.
  for (let at = 0, seen = read.findIndex(Number.isFinite); at < values.length; at++) {
    if (Number.isFinite(read[at])) seen = at;
    values[at] = at === seen || at < period ? read[seen] : values[at - period];
    lastSeen[Math.floor(at / period)] = seen;
  }
  const levelAt = movingMeans(values);
  const profileAt = (last: number): [mean: number, peak: number] => {
    let [sum, peak, count] = [0, -Infinity, 0];
    for (let at = last; at >= 0 && count < PROFILE_CYCLES; at -= period, count++) {
      sum += values[at];
      peak = Math.max(peak, values[at]);
    }
    return [sum / count, peak];
  };
  for (let row = 0; row < times.length; row++) {
    const slot = slotOf(grid, times[row]) - first;
    const cycle = Math.floor(slot / period);
    const latest = Math.min(cycle - leads[row], lastSeen.length - 1);
    if (latest < 0) continue;
    const [start, seen] = [latest * period, lastSeen[latest]];
    const seasonal = slot - Math.ceil((cycle - latest) / season) * season * period;
    const at = start + (slot % period);
    lags.latest[row] = values[at];
    lags.previous[row] = values[at < period ? at : at - period];
    [lags.profile[row], lags.peak[row]] = profileAt(at);
    lags.median[row] = medianUpTo(values, at, PROFILE_CYCLES, period);
    lags.seasonal[row] = seasonal < 0 ? lags.median[row] : values[seasonal];
    lags.seasonalMedian[row] =
      seasonal < 0 ? lags.median[row] : medianUpTo(values, seasonal, 3, season * period);
    lags.last[row] = values[seen];
    lags.beforeLast[row] = values[Math.max(0, seen - 1)];
    [lags.lastProfile[row]] = profileAt(start + (seen % period));
    lags.tail[row] = levelAt(start + period - 1, Math.ceil(period / 4));
    lags.mean[row] = levelAt(start + period - 1, period);
    lags.level[row] = levelAt(start + period - 1, PROFILE_CYCLES * period);
  }
  return lags;
}
