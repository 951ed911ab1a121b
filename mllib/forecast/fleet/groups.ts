// Splits the series into groups, each of which is fitted inside one task.
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { type Census, usualSchedule } from '../history/census.js';
import { sumOf } from '../statistics/descriptive.js';
import { YOUNG_DAYS } from './prepare.js';

/** The size of a group is fixed, so that cost is linear and results do not depend on the cluster. */
const GROUP_SERIES = 32;
/** Series of daily or longer steps are short and cheap, and gain more from each other. */
const COARSE_GROUP_SERIES = 256;
/** A series with fewer readings may seem to have a longer step than it has. */
const MIN_READINGS = 4;
const GROUP_ROWS = 40_000;

/**
 * The group of each series, and the days of each group's window, which ends with the day `to`. Series
 * of different long steps never share a group. They are dealt in turn, those with a week of readings
 * first, so that every group has some from which newer series can learn.
 */
export function dealGroups(
  census: Census,
  names: Iterable<string>,
  to: number,
  windowOf: (step: number) => number,
): { groupOf: Map<string, number>; windows: number[] } {
  const usual = usualSchedule(census).step;
  const all = [...new Set([...census.keys(), ...names])].sort().map((name) => {
    const { count = 0, first = 0, last = 0, step: own = usual } = census.get(name) ?? {};
    const step = (count >= MIN_READINGS && own) || usual;
    // The days of the window that the series spans, and about how many readings it has in them.
    const [start, end] = [dayOf(first), dayOf(last)];
    const days =
      count && Math.max(0, Math.min(to, end) - Math.max(to - windowOf(step) + 1, start) + 1);
    return { name, step, days, rows: (count * days) / (end - start + 1) };
  });
  const [groupOf, windows] = [new Map<string, number>(), [] as number[]];
  for (const series of groupsOf(all, ({ step }) => Math.floor(step / DAY))) {
    const [{ step }] = series;
    const present = series.filter(({ days }) => days > 0).length;
    const least = Math.ceil(present / (step < DAY ? GROUP_SERIES : COARSE_GROUP_SERIES));
    const byRows = Math.ceil(sumOf(series, ({ rows }) => rows) / GROUP_ROWS);
    const mature = series.filter(({ days }) => days >= YOUNG_DAYS).length;
    const groups = Math.max(1, least, Math.min(byRows, mature));
    const age = (days: number): number => +(days > 0) + +(days >= YOUNG_DAYS);
    series.sort((a, b) => age(b.days) - age(a.days));
    for (const [i, { name }] of series.entries()) groupOf.set(name, windows.length + (i % groups));
    windows.push(...Array(groups).fill(windowOf(step)));
  }
  return { groupOf, windows };
}
