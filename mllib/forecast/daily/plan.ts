// Which window forecasts each day that has rows to forecast, and so which jobs there are.
import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { dealGroups } from '../fleet/groups.js';
import { dateText } from '../history/calendar.js';
import { usualSchedule } from '../history/census.js';
import type { History } from '../history/history.js';
import { isLabelled, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { defaultWindow } from '../history/step.js';
import { labelledDays } from '../history/summary.js';
import type { JobPlan } from '../window/jobs.js';
import type { DailyJob } from './job.js';

/** Each window costs a fit. With more than this many, nearby days to forecast share a window. */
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
  { survey, census, note }: History,
  given: number | undefined,
): Promise<JobPlan<DailyJob>> {
  const wanted = await blocks.mapPartitions(wantedDays).collect();
  if (wanted.length === 0) return { jobs: [] };
  const known = labelledDays(survey);
  const ahead = [...new Set(wanted.flatMap(([, days]) => days))].sort((a, b) => a - b);
  const [latest, last] = [known[known.length - 1], ahead[ahead.length - 1]];
  const next = ahead.find((day) => day > latest) ?? latest;
  if (next - latest > Math.max(Math.min(given ?? 90, 90), (2 * usualSchedule(census).step) / DAY))
    note(
      `warning: the latest targets before ${dateText(next)} are from ${dateText(latest)}. Check the dates.`,
    );
  const windowOf = (step: number): number => given ?? defaultWindow(step, (last - latest) * DAY);
  const names = wanted.map(([name]) => name);
  const end = Math.min(latest, Math.max(last, known[0] + windowOf(0) - 1));
  const { groupOf, windows } = dealGroups(census, names, end, windowOf);
  const endsBy = new Map(
    [...new Set(windows)].map((days) => [days, windowEnds(ahead, known, days)]),
  );
  const jobs = groupsOf(wanted, ([name]) => groupOf.get(name)).flatMap((members) => {
    const group = groupOf.get(members[0][0]) as number;
    const ends = endsBy.get(windows[group]) as Map<number, number>;
    const all = members.flatMap(([, days]) => days);
    return groupsOf(all, (day) => ends.get(day)).map((days) => {
      const to = ends.get(days[0]) as number;
      return { group, from: to - windows[group] + 1, to, days: new Set(days) };
    });
  });
  return { groupOf, jobs: jobs.sort((a, b) => a.group - b.group || a.to - b.to) };
}
