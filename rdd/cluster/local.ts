import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { getPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { workerBundlePath } from './bundle.js';
import type { Fleet, WorkerLink } from './launcher.js';

const STDERR_TAIL = 2000;

function launch(): WorkerLink {
  const scratch = join(tmpdir(), `rdd-ts-${randomUUID()}`);
  const child = spawn(process.execPath, [workerBundlePath(), scratch], {
    // In a group of its own, Ctrl-C leaves it to clear up, and its children can be ended with it.
    detached: process.platform !== 'win32',
    // The driver's loaders and debugger are not for the worker.
    env: { ...process.env, NODE_OPTIONS: undefined },
  });
  let stderr = '';
  child.stderr.on('data', (chunk) => {
    stderr = (stderr + chunk).slice(-STDERR_TAIL);
  });
  // A program that forgets stop() still ends, and its workers with it.
  for (const handle of [
    child,
    child.stdin as Socket,
    child.stdout as Socket,
    child.stderr as Socket,
  ])
    handle.unref();
  const endGroup = (): void => {
    try {
      process.kill(-(child.pid as number), 'SIGKILL');
    } catch {
      child.kill('SIGKILL');
    }
  };
  let hasExited = false;
  const closed = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(error.message));
    child.on('exit', (code, signal) => {
      hasExited = true;
      endGroup();
      const how = signal ? `it was killed by ${signal}` : `it exited with code ${code}`;
      resolve(stderr.trim() === '' ? how : `${how}: ${stderr.trim()}`);
    });
  });
  return {
    input: child.stdin,
    output: child.stdout,
    closed,
    async kill() {
      child.ref();
      if (!hasExited) endGroup();
      await closed;
      await rm(scratch, { recursive: true, force: true }).catch(() => {});
    },
  };
}

/** What a worker inherits from its driver. */
const inheritance = (): string =>
  JSON.stringify([
    process.cwd(),
    process.env,
    process.geteuid?.(),
    process.getegid?.(),
    process.umask(),
    getPriority(),
  ]);

let early: { link: WorkerLink; inherited: string } | undefined;

/** Boots a worker for the next local context, while the driver is still loading its program. */
export function launchEarly(): void {
  const link = launch();
  early = { link, inherited: inheritance() };
  void link.closed.then(() => early?.link === link && dismissEarly());
}

/** Ends the early worker, if there is one. */
export function dismissEarly(): void {
  void early?.link.kill();
  early = undefined;
}

/** The early worker, unless the program has since changed what a worker would inherit. */
function takeEarly(): WorkerLink | undefined {
  if (early && early.inherited !== inheritance()) dismissEarly();
  const link = early?.link;
  early = undefined;
  return link;
}

/** Worker processes on this machine. */
export function localFleet(workers: number): Fleet {
  return {
    launchers: Array.from({ length: workers }, (_, i) => ({
      name: workers === 1 ? 'local' : `local-${i + 1}`,
      local: true,
      launch: async () => takeEarly() ?? launch(),
    })),
    minWorkers: workers,
    sharedPaths: [],
    close: async () => {},
  };
}
