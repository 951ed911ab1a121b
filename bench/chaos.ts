// Real runs during which workers are killed and frozen at random. Usage: npm run chaos [-- RUNS]
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { Context } from 'rdd-ts';
import { randomStream } from '#rdd/operators/random.js';
import { processTree } from './process/tree.js';

const RUNS = Number(process.argv[2] ?? 200);
const ROWS = 60_000;
const KEYS = 1000;
const HEARTBEAT_TIMEOUT_MS = 1000;
const HANG_MS = 60_000;

const keyOf = (i: number): number => (i * 7919) % KEYS;

/** A cache, a broadcast, an accumulator and four shuffles, over two jobs. */
async function program(sc: Context, signal: AbortSignal): Promise<unknown> {
  const weights = sc.broadcast(Array.from({ length: KEYS }, (_, key) => key % 7));
  const rows = sc.accumulator(0);
  const pairs = sc.range(0, ROWS, 1, 9).map((i): [number, number] => {
    rows.add(1);
    return [keyOf(i), i];
  });
  const dealt = pairs.repartition(6).cache();
  const sums = dealt.map(([key, i]) => [key, i * weights.value[key]]).reduceByKey((a, b) => a + b);
  const shifted = dealt.join(sums).map(([, [i, sum]]) => [i, i + sum]);
  const values = await shifted.sortByKey().values().collect({ signal });
  return { values, rows: rows.value };
}

function naive(): unknown {
  const sums = new Array<number>(KEYS).fill(0);
  for (let i = 0; i < ROWS; i++) sums[keyOf(i)] += i * (keyOf(i) % 7);
  return { values: Array.from({ length: ROWS }, (_, i) => i + sums[keyOf(i)]), rows: ROWS };
}

const tally = {
  right: 0,
  wrong: 0,
  failed: 0,
  hung: 0,
  orphans: 0,
  kills: 0,
  freezes: 0,
  pauses: 0,
};

/** Strikes up to three times while the job runs. A pause is a freeze that ends around the timeout. */
async function strike(sc: Context, random: () => number, isOver: () => boolean): Promise<void> {
  for (let left = 1 + Math.floor(random() * 3); left > 0; left--) {
    await sleep(random() * 300);
    const { workers } = sc;
    const victim = workers[Math.floor(random() * workers.length)];
    const kind = (['kills', 'kills', 'freezes', 'pauses'] as const)[Math.floor(random() * 4)];
    const send = (signal: NodeJS.Signals): boolean =>
      processTree(process.pid).includes(victim.pid) && process.kill(victim.pid, signal);
    if (isOver() || !victim || !send(kind === 'kills' ? 'SIGKILL' : 'SIGSTOP')) continue;
    tally[kind]++;
    if (kind === 'pauses')
      setTimeout(send, (0.5 + random() * 0.7) * HEARTBEAT_TIMEOUT_MS, 'SIGCONT');
  }
}

const folder = mkdtempSync(join(tmpdir(), 'rdd-chaos-'));
process.env.TMPDIR = folder;
const expected = naive();
let slowest = 0;
for (let run = 0; run < RUNS; run++) {
  const bystanders = processTree(process.pid);
  const sc = await Context.start({
    workers: 3,
    cores: 1,
    progress: false,
    heartbeatTimeout: HEARTBEAT_TIMEOUT_MS,
  });
  const start = performance.now();
  const signal = AbortSignal.timeout(HANG_MS);
  let isOver = false;
  const striking = strike(sc, randomStream(run, 0), () => isOver);
  try {
    tally[isDeepStrictEqual(await program(sc, signal), expected) ? 'right' : 'wrong']++;
  } catch (error) {
    tally[signal.aborted ? 'hung' : 'failed']++;
    console.log(`run ${run}: ${error}`);
  }
  isOver = true;
  slowest = Math.max(slowest, performance.now() - start);
  await striking;
  await sc.stop();
  tally.orphans += processTree(process.pid).filter((pid) => !bystanders.includes(pid)).length;
  tally.orphans += readdirSync(folder).filter((name) => name.startsWith('rdd-ts-')).length;
}
rmSync(folder, { recursive: true, force: true });
console.log(`${RUNS} runs, the slowest ${(slowest / 1000).toFixed(1)} s:`, tally);
if (tally.right < RUNS || tally.orphans > 0) process.exitCode = 1;
