import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  appendFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { ClusterError, Context, TaskContext } from 'rdd-ts';
import { localCluster } from '#rdd/cluster/local.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { isRunning, scratchOf, until } from '../../support/workers.js';

const RECOVERING = { workers: 2, cores: 1, retries: 3 };
const add = (a, b) => a + b;
const upTo = (n) => [...Array(n).keys()];

async function killWorker(sc, pid) {
  process.kill(pid, 'SIGKILL');
  await until(() => sc.workers.every((worker) => worker.pid !== pid));
}

test.serial(
  'a lost worker costs only what it held, counts nothing twice, and comes back',
  async (t) => {
    const sc = await ownContext(t, RECOVERING);
    const log = join(tempFolder(t), 'log');
    const calls = sc.accumulator(0);
    const dealt = sc
      .range(0, 80, 1, 8)
      .mapPartitionsWithIndex((index, records) => {
        appendFileSync(
          log,
          `${JSON.stringify([index, process.pid, TaskContext.get().attemptNumber])}\n`,
        );
        calls.add(1);
        return records;
      })
      .repartition(3);
    const runs = () =>
      readFileSync(log, 'utf8')
        .trim()
        .split('\n')
        .map((line) => JSON.parse(line));
    const before = await dealt.glom().collect();
    const [[, victim]] = runs();
    const held = runs()
      .filter(([, pid]) => pid === victim)
      .map(([index]) => [index, 1]);
    await killWorker(sc, victim);
    t.deepEqual(await dealt.glom().collect(), before);
    t.deepEqual(
      before.flat().sort((a, b) => a - b),
      upTo(80),
    );
    t.deepEqual(
      runs()
        .slice(8)
        .map(([index, , attempt]) => [index, attempt])
        .sort(),
      held.sort(),
    );
    t.is(calls.value, 8);
    await until(() => sc.workers.length === 2);
  },
);

test.serial('a corrupt or missing shuffle file is made again', async (t) => {
  const sc = await ownContext(t, RECOVERING);
  const sums = sc
    .range(0, 1000, 1, 4)
    .map((x) => [x % 10, x])
    .reduceByKey(add);
  const before = await sums.collect();
  const files = () =>
    sc.workers.flatMap(({ pid }) =>
      readdirSync(scratchOf(pid)).map((name) => join(scratchOf(pid), name)),
    );
  t.is(files().length, 4);
  const [corrupt, missing] = files();
  writeFileSync(
    corrupt,
    readFileSync(corrupt).map((byte) => byte ^ 1),
  );
  rmSync(missing);
  t.deepEqual(await sums.collect(), before);
  t.false(files().includes(corrupt));
});

test.serial('output that changes on recomputation fails the job instead of mixing', async (t) => {
  const sc = await ownContext(t, { ...RECOVERING, workers: 1 });
  const random = sc
    .range(0, 100, 1, 2)
    .map((x) => [Math.random(), x])
    .groupByKey();
  t.is(await random.count(), 100);
  await killWorker(sc, sc.workers[0].pid);
  await t.throwsAsync(random.count(), { message: /gave different output.*deterministic/ });
});

test.serial('a frozen worker is replaced and ended', async (t) => {
  const sc = await ownContext(t, { ...RECOVERING, heartbeatTimeout: 1500 });
  const counts = sc
    .range(0, 100, 1, 4)
    .map((x) => [x % 3, 1])
    .reduceByKey(add);
  const before = await counts.collect();
  const [{ pid }] = sc.workers;
  process.kill(pid, 'SIGSTOP');
  t.deepEqual(await counts.collect(), before);
  await until(() => !isRunning(pid));
});

test.serial(
  'tasks that crash, hog or hang fail with the cause, and the context stays usable',
  async (t) => {
    const sc = await ownContext(t, { cores: 1, retries: 1, memory: '64m' });
    const fails = async (fn, message) => {
      await t.throwsAsync(sc.range(0, 1, 1, 1).map(fn).count(), { message });
      t.is(await sc.range(10).sum(), 45);
    };
    await fails(() => process.kill(process.pid, 'SIGKILL'), /failed 2 times.*worker was lost/);
    await fails(() => process.exit(3), /process.exit\(3\)/);
    await fails(() => {
      for (const held = []; ; ) held.push(new Array(100_000).fill(0.5));
    }, /ran out of memory.*more partitions/);
    const impatient = await ownContext(t, { cores: 1, taskTimeout: 300 });
    const endless = impatient.range(0, 1, 1, 1).map(() => {
      for (;;);
    });
    await t.throwsAsync(endless.count(), { message: /did not end within 0.3 s/ });
  },
);

test.serial('only one attempt commits its output, also when one dies halfway', async (t) => {
  const sc = await ownContext(t, RECOVERING);
  const folder = tempFolder(t);
  const lines = sc.range(0, 60_000, 1, 2).map((x) => {
    if (x === 25_000 && TaskContext.get().attemptNumber === 0) process.kill(process.pid, 'SIGKILL');
    return String(x).padEnd(100);
  });
  await lines.saveAsTextFile(join(folder, 'out'));
  t.deepEqual(readdirSync(folder), ['out']);
  t.deepEqual(readdirSync(join(folder, 'out')), ['_SUCCESS', 'part-00000', 'part-00001']);
  t.deepEqual(await sc.textFile(join(folder, 'out')).map(Number).collect(), upTo(60_000));
});

test.serial(
  'a checkpoint survives the loss of all workers, and a local one says that it did not',
  async (t) => {
    const sc = await ownContext(t, { ...RECOVERING, workers: 1 });
    sc.setCheckpointDir(tempFolder(t));
    const random = () => sc.range(0, 20, 1, 3).map(() => Math.random());
    const [saved, local] = [random().checkpoint(), random().localCheckpoint()];
    t.false(saved.isCheckpointed());
    const before = await saved.union(local).glom().collect();
    t.deepEqual(await local.glom().collect(), before.slice(3));
    t.regex(saved.toDebugString(), /^\(3\) map #\d+ \[checkpointed\]$/);
    await killWorker(sc, sc.workers[0].pid);
    t.deepEqual(await saved.glom().collect(), before.slice(0, 3));
    await t.throwsAsync(local.count(), { message: /local checkpoint.*Use checkpoint/ });
  },
);

test.serial(
  'with no worker left a job fails with the cause, and works once one is back',
  async (t) => {
    const cluster = localCluster(1);
    const [{ launch }] = cluster.launchers;
    let isDown = false;
    cluster.launchers[0].launch = () =>
      isDown ? Promise.reject(new Error('the host is down')) : launch();
    const sc = await Context.onCluster(cluster, {
      cores: 1,
      progress: false,
      heartbeatTimeout: 600,
    });
    t.teardown(() => sc.stop());
    isDown = true;
    await killWorker(sc, sc.workers[0].pid);
    await t.throwsAsync(sc.range(3).count(), {
      instanceOf: ClusterError,
      message: /local: the host is down/,
    });
    isDown = false;
    await until(() =>
      sc
        .range(3)
        .count()
        .catch(() => false),
    );
    await sc.stop();
    await t.throwsAsync(sc.range(3).count(), { message: /has been stopped/ });
  },
);

const DRIVER = `
  import { Context } from 'rdd-ts';
  const sc = await Context.start({ cores: 2, progress: false });
  await sc.range(100).repartition(2).foreach((x) => x === 7 && console.log('worker', process.pid));
  if (process.argv[1] !== 'forgets') {
    const stuck = sc.range(0, 1, 1, 1).pipe(['sh', '-c', 'echo child $$ >&2; exec sleep 100']).count().catch(() => {});
    if (process.argv[1] === 'stops') process.stdin.once('data', () => sc.stop().then(() => process.stdin.destroy()));
  }`;

for (const ending of ['forgets', 'stops', 'SIGINT', 'SIGKILL']) {
  test.serial(
    `no process or scratch file remains when the driver ${ending.replace('SIG', 'gets SIG')}`,
    async (t) => {
      const TMPDIR = tempFolder(t);
      const driver = spawn(process.execPath, ['--input-type=module', '-e', DRIVER, ending], {
        env: { ...process.env, TMPDIR },
      });
      const closed = once(driver, 'close');
      let output = '';
      for (const stream of [driver.stdout, driver.stderr])
        stream.on('data', (chunk) => (output += chunk));
      await until(
        () => /worker \d+\n/.test(output) && (ending === 'forgets' || /child \d+\n/.test(output)),
      );
      if (ending === 'stops') driver.stdin.write('\n');
      else if (ending !== 'forgets') driver.kill(ending);
      await closed;
      const pids = output.match(/\d+/g).map(Number);
      await until(() => !pids.some(isRunning));
      t.deepEqual(readdirSync(TMPDIR), []);
    },
  );
}

const canMount = (() => {
  try {
    return Boolean(
      execFileSync('unshare', ['-rm', 'mount', '-t', 'tmpfs', 'none', '/mnt'], { stdio: 'pipe' }),
    );
  } catch {
    return false;
  }
})();

const FILLER = `
  import { readdirSync } from 'node:fs';
  import { Context } from 'rdd-ts';
  const sc = await Context.start({ cores: 1, retries: 0, progress: false });
  const big = sc.range(0, 100000, 1, 2).map((x) => String(x).padEnd(100));
  const report = (error) => error.message;
  const messages = [await big.saveAsTextFile(process.env.TMPDIR + '/out').catch(report), await big.repartition(2).count().catch(report)];
  const sum = await sc.range(10).repartition(2).sum();
  await sc.stop();
  console.log(JSON.stringify({ messages, sum, left: readdirSync(process.env.TMPDIR) }));`;

(canMount ? test.serial : test.serial.skip)(
  'a full disk gives a clear error and leaves no partial output',
  (t) => {
    const TMPDIR = join(tempFolder(t), 'small');
    mkdirSync(TMPDIR);
    const script =
      'mount -t tmpfs -o size=2m none "$TMPDIR" && exec "$0" --input-type=module -e "$1"';
    const output = execFileSync('unshare', ['-rm', 'sh', '-c', script, process.execPath, FILLER], {
      env: { ...process.env, TMPDIR },
    });
    const { messages, sum, left } = JSON.parse(output);
    t.regex(messages[0], /is full \(ENOSPC\).*another disk/);
    t.regex(messages[1], /is full \(ENOSPC\).*scratch folder/);
    t.deepEqual([sum, left], [45, []]);
  },
);
