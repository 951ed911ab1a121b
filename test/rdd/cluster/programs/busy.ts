// Fills each host's scratch folder and keeps its task thread busy, then stops if stdin says so.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { Context } from 'rdd-ts';

const sc = await Context.start({ progress: false });
const count = sc.workers.length;
// The export keeps the RDD reachable. Otherwise a garbage collection could delete its files.
export const stored = sc.range(0, 30_000, 1, count).persist('disk');
await stored.count();
const job = sc.range(0, count, 1, count).foreach(() => {
  spawn('sleep', ['600'], { stdio: 'ignore' });
  console.log('spinning');
  for (;;);
});
job.catch(() => {});
await once(process.stdin, 'data');
process.stdin.destroy();
await sc.stop();
