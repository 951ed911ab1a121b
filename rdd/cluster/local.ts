import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { rm } from 'node:fs/promises';
import type { Socket } from 'node:net';
import { getPriority, tmpdir } from 'node:os';
import { join } from 'node:path';
import { workerBundlePath } from './bundle.js';
import type { WorkerCluster, WorkerLink } from './launcher.js';
import { HOST_LOCALE, localeVariables } from './locale.js';

const STDERR_TAIL = 2000;

const localeOfEnv = (): string =>
  [process.env.LC_ALL, process.env.LC_MESSAGES, process.env.LANG].join();
const localeAtLoad = localeOfEnv();

/** A program that sets LANG keeps the locale that it started with, and so must its worker. */
function keptLocale(): NodeJS.ProcessEnv {
  if (localeOfEnv() === localeAtLoad) return {};
  return { LC_ALL: localeVariables().LC_ALL, [HOST_LOCALE]: process.env.LC_ALL ?? '' };
}

function launch(): WorkerLink {
  const scratch = join(tmpdir(), `rdd-ts-${randomUUID()}`);
  const child = spawn(process.execPath, [workerBundlePath(), scratch], {
    // The worker gets its own process group, so that Ctrl-C does not interrupt its clean-up and its
    // children can be killed with it.
    detached: process.platform !== 'win32',
    // The worker must not inherit the driver's loaders and debugger.
    env: { ...process.env, ...keptLocale(), NODE_OPTIONS: undefined },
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

/** Serialises the process state that a worker would inherit, so that a change can be detected. */
const inheritedState = (): string =>
  JSON.stringify([
    process.cwd(),
    process.env,
    process.geteuid?.(),
    process.getegid?.(),
    process.umask(),
    getPriority(),
  ]);

let prelaunched: { link: WorkerLink; inherited: string } | undefined;

/** Boots a worker for the next local context, while the driver is still loading its program. */
export function prelaunchWorker(): void {
  const link = launch();
  prelaunched = { link, inherited: inheritedState() };
  void link.closed.then(() => prelaunched?.link === link && stopPrelaunchedWorker());
}

/** Ends the worker that `prelaunchWorker` started, unless a context has taken it. */
export function stopPrelaunchedWorker(): void {
  void prelaunched?.link.kill();
  prelaunched = undefined;
}

/**
 * Takes the prelaunched worker, unless the program has since changed what a worker would inherit.
 */
function takePrelaunchedWorker(): WorkerLink | undefined {
  if (prelaunched && prelaunched.inherited !== inheritedState()) stopPrelaunchedWorker();
  const link = prelaunched?.link;
  prelaunched = undefined;
  return link;
}

/** Returns a cluster of `workers` worker processes on this machine. */
export function localCluster(workers: number): WorkerCluster {
  return {
    launchers: Array.from({ length: workers }, (_, i) => ({
      name: workers === 1 ? 'local' : `local-${i + 1}`,
      local: true,
      launch: async () => takePrelaunchedWorker() ?? launch(),
    })),
    minWorkers: workers,
    sharedPaths: [],
    close: async () => {},
  };
}
