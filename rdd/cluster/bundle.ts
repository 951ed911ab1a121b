import { fileURLToPath } from 'node:url';

/** The path of the one file that a worker runs. */
export function workerBundlePath(): string {
  return fileURLToPath(new URL('../../worker.cjs', import.meta.url));
}
