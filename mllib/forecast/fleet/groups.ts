// Deals a fleet into groups of series, and runs each group's window as one task.
import type { RDD } from '../../../rdd/index.js';
import { type Block, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupRows, groupsOf } from '../../linalg/group-rows.js';
import { resumable } from '../../persistence/resume.js';
import { type Census, shareOf, usualSchedule } from '../history/census.js';
import { isLabelled, joinBlocks, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { YOUNG_DAYS } from './prepare.js';

/** The size of a group is fixed, so that cost is linear and results do not depend on the cluster. */
const GROUP_SERIES = 32;
/** Series of daily or longer steps are short and cheap, and gain more from each other. */
const COARSE_GROUP_SERIES = 256;
/** A series with fewer readings may seem to have a longer step than it has. */
const MIN_READINGS = 4;
const GROUP_ROWS = 40_000;
/** A shuffle's cost grows with its partitions, so past this many a task takes several jobs. */
const MAX_TASKS = 256;

/** One fit: a group of series, and the days of its window, both included. */
export interface GroupJob {
  group: number;
  from: number;
  to: number;
}

/** Which rows each job needs. */
export interface GroupPlan<Job extends GroupJob> {
  groupOf: Map<string, number>;
  jobs: Job[];
}

/**
 * The group of each series, and the days of each group's window, which ends with the day `to`. Series
 * of different long steps never share a group. They are dealt in turn, the mature ones first, so every
 * group gets its share of those to lend to the young. Sizes play no part.
 */
export function dealGroups(
  census: Census,
  names: Iterable<string>,
  to: number,
  windowOf: (step: number) => number,
): { groupOf: Map<string, number>; windows: number[] } {
  const usual = usualSchedule(census).step;
  const all = [...new Set([...census.keys(), ...names])].sort().map((name) => {
    const own = census.get(name);
    const step = own && own.count >= MIN_READINGS ? own.step || usual : usual;
    return {
      name,
      step,
      ...(own ? shareOf(own, to - windowOf(step) + 1, to) : { days: 0, rows: 0 }),
    };
  });
  const [groupOf, windows] = [new Map<string, number>(), [] as number[]];
  for (const series of groupsOf(all, ({ step }) => Math.floor(step / DAY))) {
    const [{ step }] = series;
    const present = series.filter(({ days }) => days > 0).length;
    const least = Math.ceil(present / (step < DAY ? GROUP_SERIES : COARSE_GROUP_SERIES));
    const byRows = Math.ceil(series.reduce((sum, own) => sum + own.rows, 0) / GROUP_ROWS);
    const mature = series.filter(({ days }) => days >= YOUNG_DAYS).length;
    const groups = Math.max(1, least, Math.min(byRows, mature));
    const age = (days: number): number => +(days > 0) + +(days >= YOUNG_DAYS);
    series.sort((a, b) => age(b.days) - age(a.days));
    for (const [i, { name }] of series.entries()) groupOf.set(name, windows.length + (i % groups));
    windows.push(...Array(groups).fill(windowOf(step)));
  }
  return { groupOf, windows };
}

/** Whether a job needs a row outside its window's readings, which lies on this day. */
export type NeedsRow<Job> = (job: Job, day: number, isReading: boolean) => boolean;

/** Pairs the index of each job with the rows that it needs, block by block. */
export function* rowsForJobs<Job extends GroupJob>(
  blocks: Iterable<Block>,
  { groupOf, jobs }: GroupPlan<Job>,
  needs: NeedsRow<Job>,
): Generator<[number, Block]> {
  const jobsOf = groupRows(jobs.length, (i) => jobs[i].group);
  for (const block of blocks) {
    const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
    for (const [group, rows] of groupRows(block.rows, (row) => groupOf.get(names[row]))) {
      for (const index of jobsOf.get(group as number) ?? []) {
        const job = jobs[index];
        const needed = rows.filter((row) => {
          const [day, isReading] = [dayOf(times[row]), isLabelled(block, row)];
          return (isReading && day >= job.from && day <= job.to) || needs(job, day, isReading);
        });
        if (needed.length > 0) yield [index, takeRows(block, needed)];
      }
    }
  }
}

/** Calls `work` on the workers with each job's rows. A job with no rows is left out. */
export function mapGroups<Job extends GroupJob, Result>(
  blocks: RDD<Block>,
  plan: GroupPlan<Job>,
  needs: NeedsRow<Job>,
  work: (rows: Block, job: Job) => Promise<Result[]>,
): RDD<Result> {
  const shared = blocks.context.broadcast(plan);
  const tasks = Math.min(MAX_TASKS, plan.jobs.length);
  const done = blocks
    .mapPartitions((part) => rowsForJobs(part, shared.value, needs))
    .partitionBy(tasks, (job) => job % tasks)
    .mapPartitions(async (records) => {
      const pairs = [...records];
      const results: Result[][] = [];
      for (const [job, members] of groupRows(pairs.length, (i) => pairs[i][0])) {
        results.push(
          await work(joinBlocks(members.map((i) => pairs[i][1])), shared.value.jobs[job]),
        );
      }
      return results.flat();
    });
  return resumable(done);
}
