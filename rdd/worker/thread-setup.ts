import { types } from 'node:util';
import { resetClasses } from '../closure/thread-classes.js';
import { applyEffects } from '../closure/thread-effects.js';

let setup: (() => unknown) | undefined;
let running: Promise<unknown> | undefined;

async function runSetup(run: () => unknown): Promise<void> {
  try {
    applyEffects();
    await run();
    setup = undefined;
  } catch (error) {
    if (types.isNativeError(error)) Reflect.set(error, 'message', `In setup: ${error.message}`);
    throw error;
  } finally {
    running = undefined;
  }
}

/** Starts the context's `setup` on this thread. If it fails, each task tries it again, and fails with it. */
export function startSetup(run: () => unknown): void {
  setup = run;
  running = Promise.resolve(run).then(runSetup);
  running.catch(() => {});
}

/** Readies this thread for a task. It returns a promise only while `setup` has yet to succeed. */
export function prepareThread(): Promise<unknown> | undefined {
  if (setup) {
    running ??= Promise.resolve(setup).then(runSetup);
    return running.then(prepareThread);
  }
  applyEffects();
  resetClasses();
  return undefined;
}
