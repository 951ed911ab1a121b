import { fileURLToPath } from 'node:url';

/** Returns the path of worker.cjs, the single file that a worker process runs. */
export function workerBundlePath(): string {
  return fileURLToPath(new URL('../../worker.cjs', import.meta.url));
}
