// Runs each fit inside one task if it is small, and over the cluster if not, with the same code.
import { Context } from '../../../rdd/index.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { isResuming, remember, resumable } from '../../persistence/resume.js';
import { type Block, takeRows } from '../../table/column/block.js';
import { valuesPerRow } from '../../table/column/rows.js';
import { Table } from '../../table/table.js';
import type { History } from '../history/history.js';
import { joinBlocks, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { countRows } from '../history/summary.js';
import { rowsOfDays } from './window.js';

/** The range of days whose rows one job needs, both ends included. */
export interface WindowJob {
  from: number;
  to: number;
}

/** The history that jobs take their rows from, and the name under which progress shows them. */
type WindowInput = Pick<History, 'table' | 'survey'> & { name?: string };

/** What to do for a job. In `rows`, one series' rows of one day lie in one block, in file order. */
export type WindowWork<Of extends WindowJob, Result> = (rows: Table, job: Of) => Promise<Result>;

/**
 * The most values that one task fits a model on. It is fixed, like the partition size below,
 * so that results do not depend on the cluster.
 */
const TASK_CELLS = 2_000_000;
const PARTITION_CELLS = 500_000;
/** Neighbouring jobs share most rows, so one task takes several and the rows travel once. */
const JOBS_PER_TASK = 4;

const spanOf = (jobs: WindowJob[]): WindowJob => ({
  from: Math.min(...jobs.map(({ from }) => from)),
  to: Math.max(...jobs.map(({ to }) => to)),
});

/** Pairs the index of each task with the block's rows in that task's span of days. */
export function rowsForTasks(block: Block, spans: WindowJob[]): [number, Block][] {
  return spans.flatMap(({ from, to }, task) =>
    rowsOfDays(block, from, to, false).map((rows): [number, Block] => [task, rows]),
  );
}

/** Splits a block by partition, so that one series' rows of one day stay together. */
export function partitionBySeriesAndDay(block: Block, partitions: number): [number, Block][] {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  const groups = groupRows(block.rows, (row) => {
    let hash = dayOf(times[row]);
    for (let i = 0; i < series[row].length; i++) {
      hash = Math.imul(hash, 31) + series[row].charCodeAt(i);
    }
    return (hash >>> 0) % partitions;
  });
  return [...groups].map(([partition, rows]) => [partition, takeRows(block, rows)]);
}

async function runAsTasks<Of extends WindowJob, Result>(
  { table, name }: WindowInput,
  batches: Of[][],
  work: WindowWork<Of, Result>,
): Promise<Result[]> {
  const { schema } = table;
  const spans = batches.map(spanOf);
  const rows = table.blocks
    .flatMap((block) => rowsForTasks(block, spans))
    .partitionBy(batches.length, (task) => task);
  const results = table.context
    .parallelize(batches, batches.length)
    .zipPartitions(rows, (jobs, pairs) => [{ jobs: [...jobs].flat(), pairs: [...pairs] }])
    .mapPartitions(async ([{ jobs, pairs }]) => {
      const block = joinBlocks(pairs.map(([, part]) => part));
      const own: Result[] = [];
      for (const job of jobs) {
        const result = await Context.withLocal((sc) =>
          work(Table.fromBlocks(sc.parallelize([block], 1), schema), job),
        );
        own.push(result);
      }
      return own;
    });
  if (name) results.setName(name);
  return resumable(results).collect();
}

async function runOnCluster<Of extends WindowJob, Result>(
  { table, name }: WindowInput,
  job: Of,
  partitions: number,
  work: WindowWork<Of, Result>,
): Promise<Result> {
  const { from, to } = job;
  const blocks = table.blocks
    .flatMap((block) => rowsOfDays(block, from, to, false))
    .flatMap((block) => partitionBySeriesAndDay(block, partitions))
    .partitionBy(partitions, (partition) => partition)
    .mapPartitions((pairs) => {
      const parts = Array.from(pairs, ([, part]) => part);
      return parts.length > 0 ? [joinBlocks(parts)] : [];
    });
  if (name) blocks.setName(name);
  const rows = Table.fromBlocks(blocks, table.schema).cache();
  try {
    return await work(rows, job);
  } finally {
    rows.unpersist();
  }
}

/**
 * Runs every job, and gives the results in the jobs' order. Small jobs run side by side, each
 * inside one task. Large ones run one after another, each over the whole cluster.
 */
export async function runWindowJobs<Of extends WindowJob, Result>(
  input: WindowInput,
  jobs: Of[],
  work: WindowWork<Of, Result>,
  taskCells = TASK_CELLS,
): Promise<Result[]> {
  const { table, survey } = input;
  const cellsOf = ({ from, to }: WindowJob): number =>
    countRows(survey, from, to) * valuesPerRow(table.schema);
  const small = jobs.filter((job) => cellsOf(job) <= taskCells).sort((a, b) => a.to - b.to);
  // A rerun reuses whole tasks, so they are small and the same on any cluster.
  const perTask = isResuming(table.context)
    ? 1
    : Math.min(JOBS_PER_TASK, small.length / table.context.defaultParallelism / 4);
  const batches: Of[][] = [];
  for (const job of small) {
    const last = batches.at(-1);
    const fits = last && last.length < perTask && cellsOf(spanOf([...last, job])) <= 2 * taskCells;
    if (fits) last.push(job);
    else batches.push([job]);
  }
  const done = batches.length > 0 ? await runAsTasks(input, batches, work) : [];
  const results = new Map(small.map((job, i) => [job, done[i]]));
  for (const job of jobs.filter((job) => !results.has(job))) {
    const partitions = Math.max(4, Math.ceil(cellsOf(job) / PARTITION_CELLS));
    const run = (): Promise<Result> => runOnCluster(input, job, partitions, work);
    results.set(job, await remember(table.blocks, [job, work], run));
  }
  return jobs.map((job) => results.get(job) as Result);
}
