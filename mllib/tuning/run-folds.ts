// Runs each fold's work inside one task if the table is small, and over the cluster if not.
import { Context, type RDD, SerializationError } from '../../rdd/index.js';
import { redirectWarnings, warn } from '../../rdd/internal/common.js';
import { valuesPerRow } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { noRows } from '../core/numeric-columns.js';
import { isResuming, remember, resumable } from '../persistence/resume.js';
import type { Transformer } from '../pipeline/model.js';
import { PipelineModel } from '../pipeline/pipeline.js';
import { type DealtBlock, dealRows, type FoldOptions, splitFold } from './folds.js';

/** What to do with one fold for one candidate. The result must be plain data. */
export type FoldWork<Result> = (train: Table, test: Table, candidate: number) => Promise<Result>;

/** The most values of a table whose folds run as tasks. Each task holds all of them. */
const TASK_CELLS = 2_000_000;

interface FoldJob {
  candidate: number;
  fold: number;
  isOrdered: boolean;
  schema: Table['schema'];
}

/** A job's result and its warnings, which would otherwise be repeated for every fold. */
interface Outcome<Result> {
  result: Result;
  warnings: string[];
}

/** Frees the training rows that a model, or any stage of it, keeps cached. */
export function release(model: Transformer & { unpersist?(): unknown }): void {
  if (model instanceof PipelineModel) model.stages.forEach(release);
  else model.unpersist?.();
}

/** Does one job on the context of `dealt`. */
export async function runFold<Result>(
  dealt: RDD<DealtBlock>,
  { candidate, fold, isOrdered, schema }: FoldJob,
  work: FoldWork<Result>,
): Promise<Outcome<Result>> {
  const warnings: string[] = [];
  const undo = redirectWarnings(dealt.context, (message) => warnings.push(message));
  try {
    const [train, test] = splitFold(dealt, schema, fold, isOrdered);
    return { result: await work(train, test, candidate), warnings };
  } finally {
    undo();
  }
}

/** Each task gets the table in its own partitions, so a fit gives what it would over the cluster. */
async function runAsTasks<Result>(
  dealt: RDD<DealtBlock>,
  jobs: FoldJob[],
  work: FoldWork<Result>,
): Promise<Outcome<Result>[]> {
  // They are captured and not broadcast, since a broadcast's id would enter the fingerprint of `resume`.
  const partitions = await dealt.glom().collect();
  const outcomes = dealt.context.parallelize(jobs, jobs.length).mapPartitions(async ([job]) => [
    await Context.withLocal((local) => {
      const own = local.range(0, partitions.length, 1, partitions.length);
      return runFold(
        own.flatMap((partition) => partitions[partition]),
        job,
        work,
      );
    }),
  ]);
  return await resumable(outcomes.setName('folds')).collect();
}

/** Why `work` cannot be sent to a task, if it cannot. */
function obstacleTo(sc: Context, work: unknown): SerializationError | undefined {
  try {
    sc.range(1).map(() => work);
    return undefined;
  } catch (error) {
    if (error instanceof SerializationError) return error;
    throw error;
  }
}

/**
 * Runs `work` on every fold for each candidate, and gives the results by candidate and then fold.
 * With `resume`, each is kept as soon as it is done.
 */
export async function runFolds<Result>(
  table: Table,
  options: FoldOptions,
  candidates: number,
  work: FoldWork<Result>,
  taskCells = TASK_CELLS,
): Promise<Result[][]> {
  const { schema, context: sc } = table;
  const { folds, timeCol } = options;
  const counts = await table.blocks
    .map(({ rows }) => rows)
    .mapPartitions((sizes) => [[...sizes].reduce((sum, size) => sum + size, 0)])
    .collect();
  const rows = counts.reduce((sum, count) => sum + count, 0);
  if (rows === 0) throw noRows('CrossValidator');
  const dealt = await dealRows(table, counts, options);
  const jobs = Array.from({ length: candidates * folds }, (_, i): FoldJob => {
    return { candidate: Math.floor(i / folds), fold: i % folds, isOrdered: !!timeCol, schema };
  });
  const obstacle = obstacleTo(sc, work);
  if (obstacle && isResuming(sc)) {
    warn(sc, `These folds are not kept for a rerun, in spite of resume. ${obstacle.message}`);
  }
  let outcomes: Outcome<Result>[] = [];
  if (!obstacle && rows * valuesPerRow(schema) <= taskCells) {
    outcomes = await runAsTasks(dealt, jobs, work);
  } else {
    using scope = new CacheScope();
    if (!table.blocks.getStorageLevel()) scope.cache(dealt);
    for (const job of jobs) {
      const run = (): Promise<Outcome<Result>> => runFold(dealt, job, work);
      outcomes.push(await (obstacle ? run() : remember(dealt, [job, work], run)));
    }
  }
  for (const message of new Set(outcomes.flatMap(({ warnings }) => warnings))) {
    warn(sc, `In a fold: ${message}`);
  }
  return Array.from({ length: candidates }, (_, candidate) =>
    outcomes.slice(candidate * folds, (candidate + 1) * folds).map(({ result }) => result),
  );
}
