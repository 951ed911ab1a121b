import { execFileSync, spawnSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';

/** Waits for a condition. The limit only keeps a broken test from hanging. */
export async function until(condition) {
  for (let tries = 0; !(await condition()); tries++) {
    if (tries === 2000) throw new Error(`This never became true: ${condition}`);
    await sleep(20);
  }
}

/** A zombie counts as ended: in a container nobody may be there to reap it. */
export const isRunning = (pid) =>
  /^\s*[^Z\s]/.test(spawnSync('ps', ['-o', 'stat=', '-p', String(pid)]).stdout);

/** The scratch folder of a worker on this machine. */
export const scratchOf = (pid) =>
  /worker\.cjs (.*)/.exec(execFileSync('ps', ['-ww', '-o', 'args=', '-p', String(pid)]))[1];
