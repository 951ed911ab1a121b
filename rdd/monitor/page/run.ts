// What the page shows. Times are milliseconds since the context started.

/** Bytes that successful tasks moved. */
export interface Sizes {
  shuffleRead: number;
  shuffleWritten: number;
  spilled: number;
  cached: number;
}

export type Outcome = 'running' | 'done' | 'failed' | 'cancelled' | 'lost';

/** Something that starts, and has no end while it runs. */
export interface Span {
  start: number;
  end?: number;
  outcome: Outcome;
}

export interface WorkerRow extends Span {
  id: number;
  name: string;
  cores: number;
  memory: number;
  tasks: number;
  sizes: Sizes;
  cause?: string;
}

/** One RDD, or the writer of a shuffle. */
export interface GraphNode {
  id: number;
  label: string;
  partitions: number;
  /** Some may lie outside the part of the graph that is kept. */
  parents: number[];
  isShuffle: boolean;
  isCached: boolean;
}

export interface JobRow extends Span {
  id: number;
  action: string;
  /** The action's RDD first, then its nearest ancestors. */
  graph: GraphNode[];
}

/** The middle and the largest of a stage's tasks, by some measure. */
export interface Spread {
  median: number;
  max: number;
}

export interface StageRow extends Span {
  id: number;
  job: number;
  node: number;
  label: string;
  tasks: number;
  done: number;
  failed: number;
  /** Above 1 if lost output was made again. */
  runs: number;
  sizes: Sizes;
  time?: Spread;
  read?: Spread;
}

export interface TaskRow extends Span {
  stage: number;
  partition: number;
  attempt: number;
  worker: number;
  /** The row of its worker's timeline. */
  lane: number;
}

export interface FailureRow {
  at: number;
  title: string;
  message: string;
  stack?: string;
}

/** The whole state of the page. */
export interface Run {
  program: string;
  /** As an ISO date. */
  startedAt: string;
  now: number;
  hasEnded: boolean;
  /** Counted over the whole run, while the lists keep only their latest rows. */
  totals: Sizes & { jobs: number; tasks: number; failures: number };
  workers: WorkerRow[];
  jobs: JobRow[];
  stages: StageRow[];
  tasks: TaskRow[];
  failures: FailureRow[];
}
