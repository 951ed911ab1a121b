import { existsSync } from 'node:fs';
import { workerBundlePath } from '../cluster/bundle.js';
import { RddError } from '../errors.js';

function findsWorkerBundle(): boolean {
  try {
    return existsSync(workerBundlePath());
  } catch {
    // A CommonJS bundle has no import.meta.url.
    return false;
  }
}

/** Throws if this process cannot be a driver. */
export function checkRuntime(): void {
  const other = (process.versions.bun && 'Bun') || (process.versions.deno && 'Deno');
  if (other) {
    throw new RddError(
      `rdd-ts reads closures through Node's inspector, so it cannot run on ${other}: start the program with \`npx rdd run\`.`,
    );
  }
  if ('permission' in process && process.permission) {
    throw new RddError(
      'rdd-ts needs the inspector, child processes and temporary files, so it ' +
        "cannot run under Node's --permission: start the program without that flag.",
    );
  }
  if (!findsWorkerBundle()) {
    throw new RddError(
      "rdd-ts cannot find its worker's file, as happens inside a bundle: " +
        "mark it as external, for example with esbuild's --packages=external.",
    );
  }
}
