import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { Context, TaskContext } from 'rdd-ts';
import { backtest, KMeans, readTable, Table } from 'rdd-ts/mllib';
import { UsageHistory } from '#rdd/monitor/page/usage-history.js';
import { plantRows } from '../../mllib/forecast/tables.js';
import { tempFolder } from '../../support/folder.js';
import { contextWithPage, stateOf } from '../../support/job-page.js';
import { until } from '../../support/workers.js';

const SOURCE = readFileSync(new URL(import.meta.url), 'utf8').split('\n');
const at = (mark) =>
  `at page.test.ts:${SOURCE.findIndex((line) => line.endsWith(`// ${mark}`)) + 1}`;
const stateAt = async (url) => stateOf(await (await fetch(url)).text());

test.serial(
  'the page needs its token, keeps a bounded history, and ends with its context',
  async (t) => {
    const { sc, url } = await contextWithPage(t, { cores: 1 });
    t.is(url.hostname, '127.0.0.1');
    for (const path of ['/', '/events', `/?token=${'0'.repeat(32)}`, `/?token=${'é'.repeat(32)}`]) {
      t.is((await fetch(new URL(path, url))).status, 403);
    }
    let rdd = sc.range(0, 10, 1, 1);
    for (let i = 0; i < 320; i++) rdd = rdd.map(Math.abs);
    rdd.cache();
    for (let i = 0; i < 210; i++) await rdd.count();
    const { totals, jobs, rdds } = await stateAt(url);
    t.like(totals, { jobs: 210, tasks: 210, failures: 0 });
    t.true(totals.cached > 0);
    t.deepEqual([jobs.length, jobs[0].id, jobs[0].graph.length], [200, 10, 300]);
    t.is(rdds.length, 299 + 200);
    await sc.stop();
    await t.throwsAsync(fetch(url));
  },
);

test.serial('the page has call sites, stages in order, the cache, logs and usage', async (t) => {
  const folder = tempFolder(t);
  const [ui, gate] = [`${folder}/run.html`, `${folder}/gate`];
  const { sc, url } = await contextWithPage(t, { ui, env: { TOKEN: 'secret-value' } });
  const numbers = sc.range(0, 3000, 1, 3); // source
  const loud = numbers.mapPartitionsWithIndex(async (partition, own) => {
    if (partition === 1) console.error(`${'.'.repeat(5000)}\nusing ${process.env.TOKEN}`);
    while (partition === 2 && !existsSync(gate)) await sleep(10);
    return own;
  });
  const kept = loud.keyBy((n) => n % 7).persist('disk'); // kept
  const sums = kept.reduceByKey((a, b) => a + b); // first shuffle
  const spread = sums.repartition(2); // second shuffle
  const { write } = process.stderr;
  process.stderr.write = () => true;
  t.teardown(() => Object.assign(process.stderr, { write }));
  const counted = spread.count(); // action
  const sharing = sums.collect();
  await until(async () => (await stateAt(url)).cache[0]?.stored === 2);
  const live = await stateAt(url);
  t.deepEqual(
    live.stages.slice(0, 3).map(({ id, callSite, outcome, jobs }) => [id, callSite, outcome, jobs]),
    [
      [0, `reduceByKey ${at('first shuffle')}`, 'running', [0, 1]],
      [1, `repartition ${at('second shuffle')}`, 'waiting', [0]],
      [2, `count ${at('action')}`, 'waiting', [0]],
    ],
  );
  t.is(live.jobs[0].callSite, `count ${at('action')}`);
  t.is(live.rdds[live.jobs[0].graph.at(-1)].callSite, `range ${at('source')}`);
  t.like(live.cache, [
    { callSite: `keyBy ${at('kept')}`, level: 'disk', partitions: 3, memory: 0 },
  ]);
  t.is(live.cache[0].disk, live.totals.cached);
  t.like(live.logs, [{ title: 'Stage 0, partition 1, attempt 0, on local', isCut: true }]);
  t.regex(live.logs[0].text, /^\.{3000,4000}\nusing \[TOKEN\]\n$/);
  writeFileSync(gate, '');
  await Promise.all([counted, sharing]);

  const rows = await Table.fromRdd(numbers.map((x) => ({ features: [x] })));
  await new KMeans({ k: 2 }).fit(rows); // fit
  const plants = await Table.fromRdd(sc.parallelize(await plantRows(1, 10), 1));
  const options = { target: 'power', series: 'plant', windows: [3], onNote() {} };
  await backtest(plants, { ...options, methods: ['avg', 'same-hour'] }); // backtest
  kept.unpersist();
  await numbers.setName('last').cache().count();
  await sc.stop();
  const saved = stateOf(readFileSync(ui, 'utf8'));
  t.true(saved.jobs.some(({ callSite }) => callSite === `KMeans.fit ${at('fit')}`));
  t.like(saved.stages.at(-2), {
    callSite: `backtest ${at('backtest')}`,
    label: 'testing avg, same-hour (mapPartitions)',
  });
  t.deepEqual(
    saved.cache.map(({ label, stored, memory }) => [label, stored, memory > 0]),
    [['last (range)', 3, true]],
  );
  t.true(saved.workers[0].usage.some(([, cores, memory]) => cores > 0 && memory > 10e6));
});

test.serial(
  'a stage counts its rows once, and the rows of a table and not its blocks',
  async (t) => {
    const { sc, url } = await contextWithPage(t, { workers: 1, retries: 1 });
    const lastRows = async (count) =>
      (await stateAt(url)).stages
        .toSorted((a, b) => a.node - b.node)
        .slice(-count)
        .map(({ rows }) => [rows.in, rows.out]);
    const sums = sc
      .range(0, 6000, 1, 2)
      .filter((n) => {
        if (n === 5999 && TaskContext.get().attemptNumber === 0) throw new Error('only once');
        return n % 2 === 0;
      })
      .keyBy((n) => n % 10)
      .reduceByKey((a, b) => a + b, 2);
    await sums.collect();
    // Each of the two tasks has the five even digits as keys.
    t.deepEqual(await lastRows(2), [
      [6000, 10],
      [10, 5],
    ]);
    const [{ pid }] = sc.workers;
    process.kill(pid, 'SIGKILL');
    await until(() => sc.workers.every((worker) => worker.pid !== pid));
    await sums.count();
    t.like((await stateAt(url)).stages[0], { runs: 2, rows: { in: 6000, out: 10 } });

    const path = `${tempFolder(t)}/rows.csv`;
    writeFileSync(
      path,
      `x,y\n${Array.from({ length: 500 }, (_, x) => `${x},${x % 7}\n`).join('')}`,
    );
    const table = await readTable(sc, path);
    await table
      .filter((row) => row.x % 5 === 0)
      .repartition(3)
      .collect();
    t.deepEqual(await lastRows(2), [
      [500, 100],
      [100, 100],
    ]);
    await table.writeParquet(`${path}.parquet`);
    await (await readTable(sc, `${path}.parquet`)).filter((row) => row.x % 5 === 0).collect();
    t.deepEqual(await lastRows(1), [[500, 100]]);
    await sc.parallelize([{ rows: 9, columns: [{ name: 'x', type: 'number' }] }], 1).collect();
    t.deepEqual(await lastRows(1), [[1, 1]]);
  },
);

test('a long history of usage keeps its CPU time and its peak of memory in few points', (t) => {
  const history = new UsageHistory(0);
  let cpuTime = 0;
  for (let second = 1; second <= 5000; second++) {
    cpuTime += second > 4000 ? 4000 : 1000;
    const residentBytes = second === 777 ? 900 : 100;
    history.add({ uptime: 1000 * second, cpuTime, residentBytes }, 1000 * second);
  }
  const { points } = history;
  const widths = points.map(([end], i) => end - (points[i - 1]?.[0] ?? 0));
  const area = points.reduce((sum, [, cores], i) => sum + cores * widths[i], 0);
  t.true(points.length > 100 && points.length <= 240 && Math.max(...widths) < 100_000);
  t.true(Math.abs(area / cpuTime - 1) < 0.01);
  t.is(points.find(([end]) => end >= 777_000)[2], 900);
});

test.serial('a path that cannot be written is refused before the run', async (t) => {
  const folder = tempFolder(t);
  for (const ui of [folder, `${folder}/missing/run.html`]) {
    await t.throwsAsync(Context.start({ ui }), { message: /job page cannot be saved to/ });
  }
});
