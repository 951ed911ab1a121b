import { spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { basename } from 'node:path';
import type { Readable } from 'node:stream';
import { waitAtMost } from './waiting.js';
import type { Shell } from './worker-slot.js';

/**
 * Runs "$@" beside a watchdog that ends the process group when descriptor 3 closes, as it does when
 * the driver dies. A command that ignores its stdin, like an `srun` still in the queue, would stay
 * otherwise. The pause lets the others end in good order first.
 */
const WATCHDOG_SCRIPT = `(
  trap "" TERM; read _ <&3; waited=0
  while kill -0 $$ && [ $((waited += 1)) -le 13 ]; do sleep 1; [ $waited != 3 ] || kill -TERM 0; done
  kill -KILL 0
) >/dev/null 2>&1 &
exec "$@" 3<&-`;

interface CommandOptions {
  env?: NodeJS.ProcessEnv;
  /** The time between SIGTERM and SIGKILL when the command is destroyed. */
  killAfterMs?: number;
  /**
   * Whether the command keeps this process alive. The default is false, so that a program that
   * forgets `stop()` still exits.
   */
  keepsProcessAlive?: boolean;
}

/**
 * Starts a program on this machine. No shell interprets its arguments, and it ends when this
 * process does.
 */
export function runCommand(
  command: readonly string[],
  { env = {}, killAfterMs = 3000, keepsProcessAlive = false }: CommandOptions = {},
): Shell & { errors: Readable } {
  // The command gets its own process group, so that Ctrl-C reaches only the driver and the hosts
  // can clean up.
  const child = spawn('/bin/sh', ['-c', WATCHDOG_SCRIPT, 'rdd-ts', ...command], {
    stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
    detached: true,
    env: { ...process.env, RDD_SSH_PASSPHRASE: undefined, ...env },
  });
  if (!keepsProcessAlive)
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
    await waitAtMost(2000, drained);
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
      void waitAtMost(killAfterMs, ended).then(() => signal('SIGKILL'));
    },
  };
}
