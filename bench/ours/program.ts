import type { Context } from 'rdd-ts';

/** What a timed run leaves behind. Neither of these is timed. */
export interface Outcome {
  answer(): object | Promise<object>;
  release?(): unknown;
}

/** A workload whose input is ready. Only `run` is timed. */
export interface Job {
  run(): Promise<Outcome>;
  release?(): unknown;
}

/** With 0 partitions, the program chooses. */
export type Program<Input> = (sc: Context, input: Input, partitions: number) => Job | Promise<Job>;
