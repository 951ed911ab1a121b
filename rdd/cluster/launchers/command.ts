import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import type { Shell } from './place.js';
import { atMost } from './waiting.js';

/**
 * Runs "$@" beside a watchdog that ends the process group when descriptor 3 closes, as it does when
 * the driver dies. A command that ignores its stdin, like an `srun` still in the queue, would stay
 * otherwise. The pause lets the others end in good order first.
 */
const WATCHED = `(
  trap "" TERM; read _ <&3; waited=0
  while kill -0 $$ && [ $((waited += 1)) -le 13 ]; do sleep 1; [ $waited != 3 ] || kill -TERM 0; done
  kill -KILL 0
) >/dev/null 2>&1 &
exec "$@" 3<&-`;

interface CommandOptions {
  env?: NodeJS.ProcessEnv;
  /** From SIGTERM to SIGKILL. */
  patienceMs?: number;
  /** Whether it keeps this process from ending. By default a program may forget `stop()`. */
  holdsProcess?: boolean;
}

/** Starts a program on this machine. No shell reads its arguments, and it never outlives us. */
export function runCommand(
  command: readonly string[],
  { env = {}, patienceMs = 3000, holdsProcess = false }: CommandOptions = {},
): Shell & { errors: Readable } {
  // A group of its own, so that Ctrl-C reaches only the driver and the hosts get to clear up.
  const child = spawn('/bin/sh', ['-c', WATCHED, 'rdd-ts', ...command], {
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    detached: true,
    env: { ...process.env, RDD_SSH_PASSPHRASE: undefined, ...env },
  });
  if (!holdsProcess)
    for (const handle of [child, ...(child.stdio as unknown as Socket[])]) handle.unref();
  let gone = false;
  const signal = (name: NodeJS.Signals): void => {
    try {
      if (!gone) process.kill(-(child.pid as number), name);
    } catch {
      // Nothing is left of the group.
    }
  };
  const program = basename(command[0]);
  const drained = new Promise((resolve) => child.stderr.on('close', resolve));
  const ended = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`${program} could not be run (${error.message})`));
    child.on('exit', (code, killedBy) => {
      resolve(`${program} ${killedBy ? `was killed by ${killedBy}` : `exited with code ${code}`}`);
    });
  }).then(async (cause) => {
    await atMost(2000, drained);
    signal('SIGKILL');
    gone = true;
    for (const stream of child.stdio) stream?.destroy();
    return cause;
  });
  return {
    input: child.stdin,
    output: child.stdout,
    errors: child.stderr,
    ended,
    destroy() {
      signal('SIGTERM');
      void atMost(patienceMs, ended).then(() => signal('SIGKILL'));
    },
  };
}
