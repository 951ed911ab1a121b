// Sends each job the rows of its series and days, and runs it inside one task.
import type { RDD } from '../../../rdd/index.js';
import { type Block, takeRows } from '../../../table/blocks.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupRows, groupsOf } from '../../linalg/group-rows.js';
import { resumable } from '../../persistence/resume.js';
import { isLabelled, joinBlocks, numbersAt, seriesOf, TIME } from '../history/rows.js';

/** A shuffle's cost grows with its partitions, so past this many a task takes several jobs. */
const MAX_TASKS = 256;

/** The days of a job's window, both included, and its group of series if there are groups. */
export interface WindowJob {
  from: number;
  to: number;
  group?: number;
}

/** The jobs, and the group of each series. Without groups, every job gets every series. */
export interface JobPlan<Job extends WindowJob> {
  groupOf?: Map<string, number>;
  jobs: Job[];
}

/** Whether a job needs a row outside its window's readings, which lies on this day. */
export type NeedsRow<Job> = (job: Job, day: number, isReading: boolean) => boolean;

/** Pairs the index of each job with the rows that it needs, block by block. */
export function* rowsForJobs<Job extends WindowJob>(
  blocks: Iterable<Block>,
  { groupOf, jobs }: JobPlan<Job>,
  needs: NeedsRow<Job>,
): Generator<[number, Block]> {
  const jobsOf = groupRows(jobs.length, (i) => jobs[i].group);
  for (const block of blocks) {
    const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
    for (const [group, rows] of groupRows(block.rows, (row) => groupOf?.get(names[row]))) {
      for (const index of jobsOf.get(group) ?? []) {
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
export function mapJobs<Job extends WindowJob, Result>(
  blocks: RDD<Block>,
  plan: JobPlan<Job>,
  needs: NeedsRow<Job>,
  work: (rows: Block, job: Job) => Promise<Result[]>,
): RDD<Result> {
  const shared = blocks.context.broadcast(plan);
  const tasks = Math.min(MAX_TASKS, plan.jobs.length);
  const done = blocks
    .mapPartitions((part) => rowsForJobs(part, shared.value, needs))
    .partitionBy(tasks, (job) => job % tasks)
    .mapPartitions(async (records) => {
      const results: Result[][] = [];
      for (const pairs of groupsOf([...records], ([job]) => job)) {
        const rows = joinBlocks(pairs.map(([, part]) => part));
        results.push(await work(rows, shared.value.jobs[pairs[0][0]]));
      }
      return results.flat();
    });
  return resumable(done);
}
