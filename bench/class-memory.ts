// Many jobs, each with a new 1 MB array that a class captures. Memory must stay flat.
// Usage: tsx bench/class-memory.ts [JOBS]
import { Context } from 'rdd-ts';
import { residentBytes } from './process/tree.js';

const JOBS = Number(process.argv[2] ?? 1000);
const PERIOD = Math.ceil(JOBS / 5);
/** The last period's peak may exceed the second's by this share of what a leak would add. */
const TOLERANCE = 0.1;

let weights = new Float64Array(2 ** 17);
class Model {
  score(n: number): number {
    return weights[n];
  }
}

await using sc = await Context.start({ cores: 1, retries: 0, progress: false });
const periods: number[][] = [];
console.log('jobs\tdriver MB\tworker MB (peaks)');
for (let job = 1, peaks = [0, 0]; job <= JOBS; job++) {
  weights = new Float64Array(2 ** 17).fill(job);
  const scores = sc.range(0, 1, 1, 1).map((n) => new Model().score(n));
  if ((await scores.sum()) !== job) throw new Error(`Job ${job} gave a wrong sum.`);
  const now = [process.memoryUsage.rss(), residentBytes([sc.workers[0].pid])];
  peaks = peaks.map((peak, i) => Math.max(peak, Math.round(now[i] / 2 ** 20)));
  if (job % PERIOD !== 0) continue;
  console.log([job, ...peaks].join('\t'));
  periods.push(peaks);
  peaks = [0, 0];
}
const allowed = TOLERANCE * PERIOD * (periods.length - 2);
const isFlat = periods[periods.length - 1].every((peak, i) => peak - periods[1][i] <= allowed);
console.log(isFlat ? 'flat' : 'MISSED: memory grows');
if (!isFlat) process.exitCode = 1;
