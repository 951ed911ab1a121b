// What cli, table/ and mllib/persistence need from the engine, and users are not promised.
// `rdd run` imports this before the engine loads, so anything heavy must be imported lazily.
import type { Context } from '../api/context.js';
import type { Diagnosis } from '../api/diagnose.js';
import type { RDD } from '../api/rdd.js';

export { prelaunchWorker } from '../cluster/local.js';
export { RddError, TaskError } from '../errors.js';
export { displayPath, isUrl } from '../storage/paths.js';
export type { Diagnosis };

/**
 * Tries each host of a cluster's config file, or else this machine, for `rdd doctor`. The first call
 * loads the engine.
 */
export async function diagnose(
  config: string | undefined,
  warn: (message: string) => void,
  path?: string,
): Promise<Diagnosis[]> {
  return (await import('../api/diagnose.js')).diagnose(config, warn, path);
}

/** Whether the context keeps finished work for a rerun. */
export function isResuming(sc: Context): boolean {
  return sc.graph.resume !== undefined;
}

/**
 * Calls `compute`, unless the context's `resume` folder has its result from a run with the same RDD
 * and `inputs`, which may hold functions. The result must be plain data.
 */
export function remember<Item, Result>(
  rdd: RDD<Item>,
  inputs: unknown,
  compute: () => Promise<Result>,
): Promise<Result> {
  return rdd.context.graph.resume?.remember(rdd.node, inputs, compute) ?? compute();
}
