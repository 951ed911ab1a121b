// A long loop of jobs, each shuffling the last one's result. Memory, disk and time must stay flat.
// Usage: tsx bench/loop.ts [JOBS] [BUDGET]
import { mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Context } from 'rdd-ts';
import { residentBytes } from './process/tree.js';

const JOBS = Number(process.argv[2] ?? 2000);
const CHECKPOINT_EVERY = 20;
const REPORT_EVERY = 10 * Math.ceil(JOBS / 50);
const KEYS = 10_000;

const folder = mkdtempSync(join(tmpdir(), 'rdd-loop-'));
process.env.TMPDIR = folder;
const diskUse = (): number =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).reduce(
    (bytes, name) => bytes + (statSync(join(folder, name), { throwIfNoEntry: false })?.size ?? 0),
    0,
  );

const sc = await Context.start({ cores: 2, memory: process.argv[3], retries: 0, progress: false });
try {
  let rdd = sc.range(KEYS).map((key) => [key, 0]);
  let peaks = { driver: 0, worker: 0, disk: 0 };
  let busy = 0;
  console.log('jobs\tms/job\tdriver MB\tworker MB\tdisk MB (peaks)');
  for (let job = 1; job <= JOBS; job++) {
    const start = performance.now();
    rdd = rdd.map(([key, value]) => [(key + job) % KEYS, value + 1]).reduceByKey((a, b) => a + b);
    if (job % CHECKPOINT_EVERY === 0) rdd.localCheckpoint();
    if ((await rdd.values().sum()) !== KEYS * job) throw new Error(`Job ${job} gave a wrong sum.`);
    busy += performance.now() - start;
    if (job % 10 !== 0) continue;
    peaks = {
      driver: Math.max(peaks.driver, process.memoryUsage.rss()),
      worker: Math.max(peaks.worker, residentBytes([sc.workers[0].pid])),
      disk: Math.max(peaks.disk, diskUse()),
    };
    if (job % REPORT_EVERY !== 0) continue;
    console.log(
      [
        job,
        (busy / REPORT_EVERY).toFixed(1),
        ...Object.values(peaks).map((bytes) => Math.round(bytes / 2 ** 20)),
      ].join('\t'),
    );
    [peaks, busy] = [{ driver: 0, worker: 0, disk: 0 }, 0];
  }
} finally {
  await sc.stop();
  rmSync(folder, { recursive: true, force: true });
}
