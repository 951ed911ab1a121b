import type { Context } from 'rdd-ts';
import type { Answer } from '../workloads/workload.js';

/** What a timed run leaves behind. Neither of these is timed. */
export interface Outcome {
  answer(): Answer | Promise<Answer>;
  release?(): unknown;
}

/** A workload whose input is ready. Only `run` is timed. */
export interface Job {
  run(): Promise<Outcome>;
  release?(): unknown;
}

/** With 0 partitions, the program chooses. */
export type Program<Input> = (sc: Context, input: Input, partitions: number) => Job | Promise<Job>;
