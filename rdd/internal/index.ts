// What cli, mllib/table and mllib/persistence need from the engine, and users are not promised.
// `rdd run` imports this before the engine loads, so anything heavy must be imported lazily.
import type { Diagnosis } from '../api/diagnose.js';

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
