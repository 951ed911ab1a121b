import { isMainThread } from 'node:worker_threads';
import type { ModuleTable } from '../closure/unpack.js';

/** The worker bundle's entry, for the process and for each of its task threads. */
export function start(bundle: string, modules: ModuleTable): void {
  // Through the table, so that each side loads only its own half.
  if (isMainThread) {
    const { startWorker } = modules['rdd/worker/process.js']() as typeof import('./process.js');
    startWorker(bundle, process.argv[2]);
  } else {
    const { startThread } = modules['rdd/worker/thread.js']() as typeof import('./thread.js');
    startThread(modules);
  }
}
