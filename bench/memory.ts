// Sorts, combines and joins data of ten times a worker's budget, and checks its resident memory.
// Usage: tsx bench/memory.ts [BUDGET_MB] [PREFIX of the workloads' names, such as Table]
import { Context, type RDD } from 'rdd-ts';
import { TABLE_WORKLOADS } from './memory-tables.js';
import { watchPeakMemory } from './process/tree.js';

const BUDGET = Number(process.argv[2] ?? 256) * 2 ** 20;
const LIMIT = 2.5;
/** A row is an 8-byte key and 92 characters. */
const ROWS = 2 * Math.ceil((10 * BUDGET) / 100 / 2);
/** So few that each partition alone is larger than the budget. */
const PARTITIONS = 4;
const FILLER = 'x'.repeat(82);

/** The keys 0 to `count` - 1, each once, in scattered order. */
function rows(sc: Context, count: number): RDD<[number, string]> {
  return sc.range(0, count, 1, PARTITIONS).map((i) => {
    // A prime above any count, so that the keys are a permutation.
    const key = (i * 100_000_007) % count;
    return [key, FILLER + String(1e9 + key)];
  });
}

const idOf = (text: string): number => Number(text.slice(-10)) - 1e9;

/** Each resolves to whether its answer is right. */
const WORKLOADS: Record<string, (sc: Context) => Promise<boolean>> = {
  async sortByKey(sc) {
    const runs = await rows(sc, ROWS)
      .sortByKey()
      .mapPartitions((sorted) => {
        let first: number | undefined;
        let next = 0;
        for (const [key, text] of sorted) {
          if (first === undefined) first = next = key;
          if (key !== next++ || idOf(text) !== key) return [[-1, -1]];
        }
        return [[first, next]];
      })
      .collect();
    return (
      runs.every(([first], i) => first === (runs[i - 1]?.[1] ?? 0)) && runs.at(-1)?.[1] === ROWS
    );
  },
  async reduceByKey(sc) {
    const larger = rows(sc, ROWS)
      .map(([key, text]) => [key >> 1, text])
      .reduceByKey((a, b) => (idOf(a) > idOf(b) ? a : b));
    return (
      (await larger.map(([key, text]) => (idOf(text) === 2 * key + 1 ? 1 : Number.NaN)).sum()) ===
      ROWS / 2
    );
  },
  async join(sc) {
    const joined = rows(sc, ROWS / 2).join(rows(sc, ROWS / 2));
    return (
      (await joined.map(([key, [a, b]]) => (idOf(a) === key && a === b ? 1 : Number.NaN)).sum()) ===
      ROWS / 2
    );
  },
  async 'skewed join'(sc) {
    const skewed = rows(sc, ROWS / 2).map(([key, text]) => [key % 2 ? key : 0, text]);
    const joined = skewed.join(rows(sc, ROWS / 2));
    const isRight = (key: number, a: number, b: number): boolean =>
      b === key && (a % 2 ? a : 0) === key;
    return (
      (await joined
        .map(([key, [a, b]]) => (isRight(key, idOf(a), idOf(b)) ? 1 : Number.NaN))
        .sum()) ===
      ROWS / 2
    );
  },
};

console.log(
  `${(10 * BUDGET) / 2 ** 20} MB of rows; one worker with two threads and a budget of ${BUDGET / 2 ** 20} MB`,
);
for (const [name, workload] of Object.entries({ ...WORKLOADS, ...TABLE_WORKLOADS })) {
  if (!name.startsWith(process.argv[3] ?? '')) continue;
  await using sc = await Context.start({ cores: 2, memory: BUDGET, retries: 0, progress: false });
  const stopWatching = watchPeakMemory(sc.workers[0].pid);
  const start = performance.now();
  const isRight = await workload(sc, 10 * BUDGET);
  const seconds = (performance.now() - start) / 1000;
  const peak = stopWatching();
  const verdict = isRight ? (peak < LIMIT * BUDGET ? 'met' : 'MISSED') : 'WRONG ANSWER';
  console.log(
    `${name}: ${seconds.toFixed(0)} s, peak ${(peak / 2 ** 20).toFixed(0)} MB, ${(peak / BUDGET).toFixed(2)} budgets, ${verdict}`,
  );
  if (verdict !== 'met') process.exitCode = 1;
}
