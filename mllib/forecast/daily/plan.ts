// Which window forecasts each day that has rows to forecast, and so which jobs there are.
import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import type { Census } from '../fleet/census.js';
import { dealGroups, type GroupPlan } from '../fleet/groups.js';
import { dateText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import { isLabelled, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { labelledDays } from '../history/summary.js';
import type { DailyJob } from './job.js';

/** With more windows than this, gaps that are near each other share one. */
const MAX_SEPARATE_WINDOWS = 4;

/** The days on which each series has a row to forecast in a partition. The last column holds ids. */
export function wantedDays(blocks: Iterable<Block>): [string, number[]][] {
  const days = new Map<string, Set<number>>();
  for (const block of blocks) {
    const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
    const ids = numbersAt(block, block.columns.length - 1);
    for (let row = 0; row < block.rows; row++) {
      if (Number.isNaN(ids[row] + times[row]) || isLabelled(block, row)) continue;
      days.set(names[row], (days.get(names[row]) ?? new Set<number>()).add(dayOf(times[row])));
    }
  }
  return [...days].map(([name, own]) => [name, [...own]]);
}

/**
 * The last day of the window for each of these days. It is the latest day with targets up to that
 * day, except near the start of the data, where it is later so that the window has its full length.
 */
function windowEnds(days: number[], known: number[], window: number): Map<number, number> {
  const ends = days
    .toSorted((a, b) => b - a)
    .map((day): [number, number] => {
      const limit = Math.max(day, known[0] + window - 1);
      return [day, known.findLast((candidate) => candidate <= limit) as number];
    });
  if (new Set(ends.map(([, end]) => end)).size > MAX_SEPARATE_WINDOWS) {
    for (let i = 1; i < ends.length; i++) {
      if (ends[i - 1][1] - ends[i][1] < window / 2) ends[i][1] = ends[i - 1][1];
    }
  }
  return new Map(ends);
}

/** One job for each group and window that has rows to forecast. It costs one pass. */
export async function planJobs(
  blocks: RDD<Block>,
  { survey, note }: History,
  census: Census,
  window: number,
): Promise<GroupPlan<DailyJob>> {
  const wanted = await blocks.mapPartitions(wantedDays).collect();
  const known = labelledDays(survey);
  const ends = windowEnds([...new Set(wanted.flatMap(([, days]) => days))], known, window);
  const stale = [...ends].findLast(([day, end]) => day - end > window);
  if (stale) {
    const [day, end] = stale.map(dateText);
    note(`warning: the latest targets before ${day} are from ${end}. Check the dates.`);
  }
  const [latest] = ends.values();
  const names = wanted.map(([name]) => name);
  const groupOf = dealGroups(census, names, latest - window + 1, latest);
  const byGroup = groupRows(wanted.length, (i) => groupOf.get(names[i]) as number);
  const jobs = [...byGroup].flatMap(([group, members]) => {
    const days = [...new Set(members.flatMap((i) => wanted[i][1]))];
    return [...groupRows(days.length, (i) => ends.get(days[i]) as number)].map(([to, own]) => ({
      group,
      from: to - window + 1,
      to,
      days: new Set(own.map((i) => days[i])),
    }));
  });
  return { groupOf, jobs: jobs.sort((a, b) => a.group - b.group || a.to - b.to) };
}
