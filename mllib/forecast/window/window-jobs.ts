// Runs each fit inside one task if it is small, and over the cluster if not, with the same code.
import { Context } from '../../../rdd/index.js';
import { positionsByGroup } from '../../../rdd/internal/common.js';
import {
  type Block,
  decodeBlock,
  type EncodedBlock,
  encodeDistinctText,
  rebatch,
  takeRows,
  valuesPerRow,
} from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import {
  groupSmallBlocks,
  messagesFor,
  type ShardMessage,
  shardPartition,
} from '../../core/shards.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { isResuming, remember } from '../../persistence/resume.js';
import type { History } from '../history/history.js';
import { joinBlocks, numbersAt, seriesOf, TIME } from '../history/rows.js';
import { countRows } from '../history/summary.js';
import { mapJobs, type WindowJob } from './jobs.js';
import { rowsOfDays } from './window.js';

/** The history that jobs take their rows from, and the name under which progress shows them. */
type WindowInput = Pick<History, 'table' | 'survey'> & { name?: string };

/** What to do for a job. In `rows`, one series' rows of one day lie in one partition, in file order. */
export type WindowWork<Of extends WindowJob, Result> = (rows: Table, job: Of) => Promise<Result>;

/**
 * The most values that one task fits a model on. It is fixed, like the number of partitions below,
 * so that results do not depend on the cluster.
 */
const TASK_CELLS = 2_000_000;
/**
 * The values that one partition of a window sends to another in a shuffle. The partitions grow with
 * the square root of the window, so that the messages, their square, grow only as the rows do.
 */
const MESSAGE_CELLS = 32_768;
/** Neighbouring jobs share most rows, so one task takes several and the rows travel once. */
const JOBS_PER_TASK = 4;

const spanOf = (jobs: WindowJob[]): WindowJob => ({
  from: Math.min(...jobs.map(({ from }) => from)),
  to: Math.max(...jobs.map(({ to }) => to)),
});

/** The partition of each row. It is the same for one series' rows of one day. */
function partitionsOfRows(block: Block, partitions: number): Int32Array {
  const [times, series] = [numbersAt(block, TIME), seriesOf(block)];
  const owners = new Int32Array(block.rows);
  for (let row = 0; row < block.rows; row++) {
    const name = series[row];
    let hash = dayOf(times[row]);
    for (let i = 0; i < name.length; i++) hash = Math.imul(hash, 31) + name.charCodeAt(i);
    // Multiplying spreads the hash. With 31 partitions, `hash % 31` would keep only the last
    // letter.
    owners[row] = Math.floor(((Math.imul(hash, 0x9e3779b1) >>> 0) / 2 ** 32) * partitions);
  }
  return owners;
}

/** Deals rows out to partitions, `rows` at a time, so that one series' rows of one day stay together. */
export function* dealBySeriesAndDay(
  blocks: Iterable<Block>,
  partitions: number,
  rows: number,
): Generator<ShardMessage<EncodedBlock>> {
  for (const group of groupSmallBlocks(blocks, (block) => block.rows, rows)) {
    const block = joinBlocks(group);
    const groups = positionsByGroup(partitionsOfRows(block, partitions), partitions);
    yield* messagesFor(groups, (own) => {
      const columns = takeRows(block, own).columns.map((column) =>
        column.type === 'string' ? encodeDistinctText(column.values) : column,
      );
      return { rows: own.length, columns };
    });
  }
}

async function runAsTasks<Of extends WindowJob, Result>(
  { table, name }: WindowInput,
  batches: Of[][],
  work: WindowWork<Of, Result>,
): Promise<Result[]> {
  const { schema } = table;
  const jobs = batches.map((own, index) => ({ ...spanOf(own), own, index }));
  const results = mapJobs(
    table.blocks,
    { jobs },
    ({ from, to }, day) => day >= from && day <= to,
    async (block, { own, index }) => {
      const done: Result[] = [];
      const rowsIn = (sc: Context): Table => Table.fromBlocks(sc.parallelize([block], 1), schema);
      for (const job of own) done.push(await Context.withLocal((sc) => work(rowsIn(sc), job)));
      return [{ index, done }];
    },
  );
  if (name) results.setName(name);
  return (await results.collect()).sort((a, b) => a.index - b.index).flatMap(({ done }) => done);
}

function runOnCluster<Of extends WindowJob, Result>(
  { table, survey, name }: WindowInput,
  job: Of,
  work: WindowWork<Of, Result>,
): Promise<Result> {
  const { from, to } = job;
  const rows = countRows(survey, from, to);
  const cells = rows * valuesPerRow(table.schema);
  const partitions = Math.max(4, Math.ceil(Math.sqrt(cells / MESSAGE_CELLS)));
  // The workers keep a shuffle's blocks, so a cache would only hold the rows a second time.
  const blocks = table.blocks
    .flatMap((block) => rowsOfDays(block, from, to, false))
    .mapPartitions((own) => dealBySeriesAndDay(own, partitions, rows / partitions))
    .partitionBy(partitions, shardPartition, { readOnly: true })
    .values()
    .mapPartitions((parts) => rebatch(parts, Infinity))
    .map(decodeBlock);
  if (name) blocks.setName(name);
  return work(Table.fromBlocks(blocks, table.schema), job);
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
    const run = (): Promise<Result> => runOnCluster(input, job, work);
    results.set(job, await remember(table.blocks, [job, work], run));
  }
  return jobs.map((job) => results.get(job) as Result);
}
