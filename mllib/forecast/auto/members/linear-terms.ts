// The columns of the linear member, in groups that share a penalty.
import {
  DAY,
  HOUR,
  hourAngleOf,
  hourOf,
  isWeekend,
  weekdayOf,
} from '../../../feature/encoding/calendar.js';
import { statisticsOf } from '../../../feature/encoding/statistics.js';
import { quantileOfSorted } from '../../../linalg/sorted.js';
import { YEAR } from '../../history/step.js';
import type { TargetLags } from '../../lags/target-lags.js';
import { slotOf } from '../../lags/time-grid.js';
import { extent, pick } from '../../statistics/descriptive.js';
import type { Examples, Feature } from '../examples.js';

type Column = Float64Array;
type Group = Column[];

/** The most values of a text feature that get a column. The rarer ones share the intercept. */
const MAX_LEVELS = 24;

function product(left: Column, right: Column): Column {
  const result = new Float64Array(left.length);
  for (let i = 0; i < result.length; i++) result[i] = left[i] * right[i];
  return result;
}

function difference(left: Column, right: Column): Column {
  const result = new Float64Array(left.length);
  for (let i = 0; i < result.length; i++) result[i] = left[i] - right[i];
  return result;
}

const scaled = (group: Group, by: Column): Group => group.map((column) => product(column, by));

function indicators(codes: Column, count: number): Group {
  const group = Array.from({ length: count }, () => new Float64Array(codes.length));
  for (let row = 0; row < codes.length; row++) if (codes[row] < count) group[codes[row]][row] = 1;
  return group;
}

function harmonics(angles: Column, count: number): Group {
  return Array.from({ length: 2 * count }, (_, i) => {
    const [wave, multiple] = [i % 2 ? Math.cos : Math.sin, (i >> 1) + 1];
    return angles.map((angle) => wave(multiple * angle));
  });
}

/** Standardises by `rows`, and clips at `limit` deviations beyond their range. NaN becomes 0. */
function standardiser(values: Column, rows: number[], limit = Infinity): (of: Column) => Column {
  const { count, mean, squares, min: least, max: most } = statisticsOf(pick(values, rows));
  const unit = Math.sqrt(squares / count) || Infinity;
  const [low, high] = [(least - mean) / unit - limit, (most - mean) / unit + limit];
  return (column) => {
    const result = new Float64Array(column.length);
    for (let i = 0; i < result.length; i++) {
      result[i] = Math.max(low, Math.min(high, (column[i] - mean) / unit)) || 0;
    }
    return result;
  };
}

/** The columns that other terms are multiplied by. Without a daily cycle, most are empty. */
interface Modifiers {
  /** The target's usual shape over a day, so that an effect can be in proportion to it. */
  shape: Group;
  /** The first three harmonics of the day, each a sine and a cosine. */
  waves: Group;
  /** Curves that fall from 1 as a cycle goes on, so that the last reading's effect can fade. */
  decays: Group;
}

function modifiersOf({ grid, times, labels, training }: Examples): Modifiers {
  const { period, step } = grid;
  if (period === 1) return { shape: [], waves: [], decays: [] };
  const phases = times.map((time) => ((slotOf(grid, time) % period) + period) % period);
  const rates = step < HOUR ? [48, 12, 3] : [12, 3];
  const decays = rates.map((rate) => phases.map((phase) => Math.exp((-rate * phase) / period)));
  if (grid.season === 1) return { shape: [], waves: [], decays };
  const hours = times.map((time) => Math.floor(hourOf(time)));
  const [means, counts] = [new Float64Array(24), new Float64Array(24)];
  for (const row of training) {
    means[hours[row]] += (labels[row] - means[hours[row]]) / ++counts[hours[row]];
  }
  const shape = pick(means, hours);
  const waves = harmonics(times.map(hourAngleOf), 3);
  return { shape: [standardiser(shape, training)(shape)], waves, decays };
}

function calendarTerms({ grid, times, training }: Examples, by: Modifiers): Group[] {
  const span = grid.origin - extent(pick(times, training))[0];
  const trend = times.map((time) => (time - grid.origin) / Math.max(span, grid.step));
  const limited = trend.map((value) => Math.min(value, 0.25));
  const groups = [[trend], scaled(by.waves, limited)];
  const [weekdays, weekend] = [times.map(weekdayOf), times.map((time) => +isWeekend(time))];
  if (grid.season === 7 && grid.step <= DAY) groups.push(indicators(weekdays, 7));
  if (grid.step === DAY) groups.push([weekend]);
  if (span > 1.5 * YEAR && grid.step < YEAR) {
    const angles = times.map((time) => (2 * Math.PI * time) / YEAR);
    const waves = harmonics(angles, 6);
    groups.push(waves.slice(0, 4), waves.slice(4));
  }
  if (by.waves.length === 0) return groups;
  // Rows between two hours share their columns, so that finer data gets a continuous curve.
  const hours = Array.from({ length: 24 }, () => new Float64Array(times.length));
  for (const [row, hour] of times.map(hourOf).entries()) {
    hours[Math.floor(hour)][row] = 1 - (hour % 1);
    hours[(Math.floor(hour) + 1) % 24][row] = hour % 1;
  }
  // Saturday differs from Sunday, and Friday and Monday from the other working days.
  const [monday, , , , friday, saturday, sunday] = indicators(weekdays, 7);
  const edges = [difference(saturday, sunday), friday, monday].flatMap((x) => scaled(by.waves, x));
  return [...groups, hours, scaled(hours, weekend), edges];
}

const hinge = (column: Column, knot: number): Column => column.map((x) => Math.max(0, x - knot));

/** Where a feature's line may bend: at its median, and at its lowest and highest fifth. */
function knotsOf(column: Column, training: number[]): number[] {
  const sorted = pick(column, training).sort();
  return [0.5, 0.2, 0.8].map((share) => quantileOfSorted(sorted, share));
}

/** A feature's own columns: one for each text, or a line and, if it is continuous, its bends. */
export function mainEffects({ values, kind }: Feature, training: number[]): Group[] {
  if (kind === 'text') return [indicators(values, Math.min(MAX_LEVELS, extent(values)[1] + 1))];
  const own = standardiser(values, training, 1)(values);
  const knots = kind === 'continuous' ? knotsOf(own, training) : [];
  return [[own], knots.map((knot) => hinge(own, knot))];
}

function featureTerms(feature: Feature, { training, lags }: Examples, by: Modifiers): Group[] {
  const { values, kind } = feature;
  if (kind === 'text') return mainEffects(feature, training);
  const standardise = standardiser(values, training, 1);
  const own = standardise(values);
  const groups = [[own, ...scaled(by.shape, own)]];
  if (values.includes(NaN)) groups.push([values.map((value) => +Number.isNaN(value))]);
  if (kind === 'binary') groups.push(scaled(by.waves, own));
  if (!feature.lags) return groups;
  const knots = knotsOf(own, training);
  const hinges = knots.map((knot) => hinge(own, knot));
  const { before, after, smoothed, latest, last } = feature.lags;
  const changes = [before, after, smoothed].map((lag) => difference(standardise(lag), own));
  const bends = [...hinges, ...scaled(by.shape, hinges[0])];
  groups.push(bends, scaled(by.waves.slice(0, 2), own), changes);
  if (!lags) return groups;
  // Yesterday's target includes yesterday's weather. These columns let the fit subtract it again.
  const [day, end] = [latest, last].map(standardise).map((x) => [x, hinge(x, knots[0])]);
  return [...groups, [...day, ...by.decays.slice(-1).flatMap((decay) => scaled(end, decay))]];
}

function lagTerms(raw: TargetLags, { times, labels, training }: Examples, by: Modifiers): Group[] {
  const standardise = standardiser(labels, training);
  const entries = Object.entries(raw).map(([name, column]) => [name, standardise(column)]);
  const lags: TargetLags = Object.fromEntries(entries);
  const fading = (column: Column): Group => [column, ...scaled(by.decays, column)];
  const departures = (...group: Group): Group => group.map((lag) => difference(lag, lags.profile));
  const shift = difference(lags.mean, lags.level);
  const groups = [
    [lags.level],
    fading(difference(lags.last, lags.lastProfile)),
    departures(lags.previous),
    departures(lags.seasonal, lags.seasonalMedian),
    departures(lags.median, lags.peak),
  ];
  if (by.decays.length === 0) return groups;
  const momentum = scaled(by.decays, difference(lags.last, lags.beforeLast));
  const latest = [...momentum, ...fading(difference(lags.tail, lags.mean))];
  const change = difference(lags.latest, lags.profile);
  // Monday follows a weekend and Saturday a working day, so the day before is a worse guide.
  const isOtherKind = times.map((time) => +[0, 5].includes(weekdayOf(time)));
  return [
    ...groups,
    [...latest, ...fading(shift), ...scaled(by.shape, shift)],
    [difference(change, shift), product(change, isOtherKind)],
    [difference(lags.profile, lags.level)],
  ];
}

/** The groups of columns for these examples: the calendar, each feature, and the target's lags. */
export function linearTerms(examples: Examples): Group[] {
  const by = modifiersOf(examples);
  return [
    ...calendarTerms(examples, by),
    ...examples.features.flatMap((feature) => featureTerms(feature, examples, by)),
    ...(examples.lags ? lagTerms(examples.lags, examples, by) : []),
  ].filter((group) => group.length > 0);
}
