// The data that the job page shows. Times are milliseconds since the context started.

import type { TaskMetrics } from '../../../wire/messages.js';

/** Bytes that successful tasks moved. */
export type ByteCounts = Omit<TaskMetrics, 'rowsIn' | 'rowsOut'>;

/** The state of a worker, job, stage or task, as its badge shows it. */
export type Outcome = 'waiting' | 'running' | 'done' | 'failed' | 'cancelled' | 'lost';

/** The lifetime of a worker, job, stage or task. `end` is undefined while it runs. */
export interface Span {
  start: number;
  end?: number;
  outcome: Outcome;
}

/** The busy cores and the resident bytes of a worker, from the point before up to the time `end`. */
export type UsagePoint = [end: number, cores: number, memory: number];

/** A worker and its totals. `cause` says why it was lost. */
export interface WorkerRow extends Span {
  id: number;
  name: string;
  cores: number;
  memory: number;
  tasks: number;
  sizes: ByteCounts;
  usage: UsagePoint[];
  cause?: string;
}

/** One RDD, or the writer of a shuffle. */
export interface GraphNode {
  id: number;
  label: string;
  callSite: string | undefined;
  partitions: number;
  /** The parents' ids. Some may lie outside the part of the graph that is kept. */
  parents: number[];
  isShuffle: boolean;
  isCached: boolean;
}

/** A job, with the part of its lineage that the page draws. */
export interface JobRow extends Span {
  id: number;
  action: string;
  callSite: string;
  /** Positions in the page's `rdds`: the action's RDD first, then its nearest ancestors. */
  graph: number[];
}

/** The median and the maximum of some measure over a stage's tasks. Their ratio is the skew. */
export interface MedianAndMax {
  median: number;
  max: number;
}

/** A stage's progress and totals, over all its runs. It is waiting while none of its tasks runs. */
export interface StageRow extends Span {
  id: number;
  /** The jobs that have needed it to run. */
  jobs: number[];
  node: number;
  label: string;
  callSite: string;
  /** Whether a task has started in this run. `start` is then that task's. */
  hasStarted: boolean;
  tasks: number;
  done: number;
  failed: number;
  /** How often the stage has run. It is above 1 if lost output was recomputed. */
  runs: number;
  /** Each partition counts once, however often it is computed. */
  rows: { in: number; out: number };
  sizes: ByteCounts;
  time?: MedianAndMax;
  read?: MedianAndMax;
}

/** One task attempt, which is a bar in the timeline. */
export interface TaskRow extends Span {
  stage: number;
  partition: number;
  attempt: number;
  worker: number;
  /** The row of its worker's timeline. */
  lane: number;
}

/** A lost worker, a failed job or a failed task attempt. */
export interface FailureRow {
  at: number;
  title: string;
  message: string;
  stack?: string;
}

/** A persisted RDD, of which the workers hold `stored` partitions, and their bytes. */
export interface CacheRow {
  label: string;
  callSite: string;
  level: string;
  partitions: number;
  stored: number;
  memory: number;
  disk: number;
}

/** The end of what one task attempt printed. `isCut` is true if there was more before it. */
export interface LogRow {
  at: number;
  stage: number;
  title: string;
  text: string;
  isCut: boolean;
}

/** The whole state of the page. */
export interface PageState {
  program: string;
  /** When the context started, as an ISO date. */
  startedAt: string;
  now: number;
  hasEnded: boolean;
  /** Counted over the whole run, while the lists keep only their latest rows. */
  totals: ByteCounts & { jobs: number; tasks: number; failures: number };
  workers: WorkerRow[];
  jobs: JobRow[];
  rdds: GraphNode[];
  stages: StageRow[];
  tasks: TaskRow[];
  cache: CacheRow[];
  logs: LogRow[];
  failures: FailureRow[];
}
