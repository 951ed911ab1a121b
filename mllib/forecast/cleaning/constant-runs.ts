// Stuck sensors and outages: runs of one value at times when the series does not usually have it.
import { DAY } from '../../feature/encoding/calendar.js';
import { type Readings, runsOf, type Span, slotCount, slotOf } from '../series/series.js';
import { extent, indices, mean } from '../statistics/descriptive.js';
import type { Suspect } from './faults.js';

const MIN_ZEROS = 3;
const MIN_REPEATS = 6;
/** A value is unexpected at a time of day if under this share of the other days have it then. */
const RARE_SHARE = 0.25;
/**
 * Flat runs are normal for some series, such as a turbine in calm weather. One is not flagged if the
 * series has this many others that are at least a third as long.
 */
const HABITUAL_RUNS = 4;

interface Run extends Span {
  value: number;
  /** The rows at whose time of day and of the week the value is rare. */
  unexpected: number[];
}

/** Whether the series has the run's value at this row's time in most of the nearby weeks. */
function recursWeekly(
  { times, values }: Readings,
  rowAt: Map<number, number>,
  run: Span,
  row: number,
): boolean {
  const others = [-3, -2, -1, 1, 2, 3]
    .flatMap((weeks) => rowAt.get(times[row] + weeks * 7 * DAY) ?? [])
    .filter((other) => other < run.start || other >= run.end);
  return others.filter((other) => values[other] === values[row]).length > others.length / 2;
}

function findRuns(readings: Readings, isWanted: (value: number) => boolean): Run[] {
  const { times, values, step } = readings;
  const spans = runsOf(values.length, (row) => values[row]).filter(
    ({ start, end }) => end - start >= 2 && isWanted(values[start]),
  );
  const slots = (): Int32Array => new Int32Array(slotCount(step));
  const [totals, counts] = [slots(), new Map(spans.map(({ start }) => [values[start], slots()]))];
  for (let row = 0; row < values.length; row++) {
    const slot = slotOf(times[row], step);
    totals[slot]++;
    const count = counts.get(values[row]);
    if (count) count[slot]++;
  }
  let rowAt: Map<number, number> | undefined;
  return spans.map((span) => {
    const value = values[span.start];
    const [rows, own, count] = [indices(span.start, span.end), slots(), counts.get(value)];
    for (const row of rows) own[slotOf(times[row], step)]++;
    const unexpected = rows.filter((row) => {
      const slot = slotOf(times[row], step);
      const others = totals[slot] - own[slot];
      if (others < 2 || (count as Int32Array)[slot] - own[slot] >= RARE_SHARE * others)
        return false;
      rowAt ??= new Map(Array.from(times, (time, i) => [time, i]));
      return !recursWeekly(readings, rowAt, span, row);
    });
    return { ...span, value, unexpected };
  });
}

/** A run with up to this many unexpected rows is normal for the series. See HABITUAL_RUNS. */
function habitualLength(runs: Run[]): number {
  const lengths = runs.map(({ unexpected }) => unexpected.length).sort((a, b) => b - a);
  return 3 * (lengths[HABITUAL_RUNS] ?? 0);
}

/** The greatest value, which a turbine may hold for a day, or NaN if it is far above the rest. */
function ceilingOf(values: Float64Array): number {
  const [least, most] = extent(values);
  const [, next] = extent(values.filter((value) => value < most));
  return most - least < 1.2 * (next - least) ? most : Number.NaN;
}

function setAside({ values }: Readings, { start, end, value, unexpected }: Run): Suspect {
  values.fill(Number.NaN, value === 0 ? start : start + 1, end);
  if (value !== 0) return { kind: 'stuck', start, end, value };
  return { kind: 'outage', start, end, value, named: extent(unexpected) };
}

/** Sets aside the repeats of a stuck sensor. Zero and the ceiling are left to `removeOutages`. */
export function removeStuckRuns(readings: Readings): Suspect[] {
  const ceiling = ceilingOf(readings.values);
  const runs = findRuns(readings, (value) => value !== 0 && value !== ceiling);
  const longest = Math.max(MIN_REPEATS - 1, habitualLength(runs));
  return runs
    .filter(({ unexpected }) => unexpected.length > longest)
    .map((run) => setAside(readings, run));
}

/**
 * Sets aside runs at zero or at the ceiling that the features do not explain. `fit` gives the
 * expected value of every row, from the values that are not NaN.
 */
export function removeOutages(
  readings: Readings,
  fit: (values: Float64Array) => Float64Array,
): Suspect[] {
  const { values } = readings;
  const [least, most] = extent(values);
  return [0, ceilingOf(values)].flatMap((level) => {
    const runs = findRuns(readings, (value) => value === level);
    const shortest = level === 0 ? MIN_ZEROS : MIN_REPEATS;
    const suspects = runs.filter(({ unexpected }) => unexpected.length >= shortest);
    if (suspects.length === 0) return [];
    const habitual = habitualLength(runs);
    const isLong = (run: Run): boolean => run.unexpected.length > habitual;
    const rest = values.slice();
    for (const { start, end } of suspects.filter(isLong)) rest.fill(Number.NaN, start, end);
    const expected = fit(rest);
    const noise = Math.sqrt(mean(rest.map((value, row) => (value - expected[row]) ** 2)));
    const isFault = (run: Run): boolean => {
      const gap = Math.abs(mean(run.unexpected.map((row) => expected[row])) - level);
      return isLong(run)
        ? gap > Math.max(noise, 0.1 * (most - least))
        : gap > Math.max(4 * noise, 0.3 * (most - least));
    };
    return suspects.filter(isFault).map((run) => setAside(readings, run));
  });
}
