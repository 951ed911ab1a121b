import { isMainThread } from 'node:worker_threads';
import type { ModuleTable } from '../closure/unpack.js';

/** The entry point of the worker bundle, for the process and for each of its task threads. */
export function start(bundle: string, modules: ModuleTable): void {
  // Modules are loaded through the table, so that each kind of thread loads only what it needs.
  if (isMainThread) {
    const { startWorker } = modules['rdd/worker/process.js']() as typeof import('./process.js');
    startWorker(bundle, process.argv[2]);
  } else {
    const { startThread } = modules['rdd/worker/thread.js']() as typeof import('./thread.js');
    startThread(modules);
  }
}
