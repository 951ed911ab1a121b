import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { Context, registerCodec, TaskContext } from 'rdd-ts';
import { collectGarbage } from '#rdd/task/collect-garbage.js';
import { ownContext, sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { until } from '../../support/workers.js';

const sc = await sharedContext({ cores: 1 });

test.serial('state reached through a class is fresh for each transformation', async (t) => {
  const seen = new Set();
  const isNew = (n) => !seen.has(n) && !!seen.add(n);
  class Dedupe {
    static calls = 0;
    isNew(n) {
      Dedupe.calls++;
      return isNew(n);
    }
  }
  const base = sc.parallelize([1, 1, 2], 1);
  const distinct = (rdd) => rdd.filter((n) => new Dedupe().isNew(n));
  for (let job = 0; job < 2; job++) {
    t.is(await base.filter(isNew).count(), 2);
    t.is(await distinct(base).count(), 2);
    t.is(await distinct(distinct(base)).count(), 2);
  }
  const shared = base.map((n) => [new Dedupe().isNew(n), seen.size, Dedupe.calls].join());
  t.deepEqual(await shared.collect(), ['true,1,1', 'false,1,2', 'true,2,3']);
  const records = sc.parallelize([new Dedupe(), new Dedupe()], 2);
  t.deepEqual(await records.map((each) => each.isNew(1)).collect(), [true, true]);
  const made = base.map(() => new Dedupe()).repartition(1);
  t.is(await made.filter((each) => each instanceof Dedupe).count(), 3);
});

test.serial('a class that only reads what it captures is one class in a task', async (t) => {
  const rates = { day: { cents: 30 } };
  class Tariff {
    cents() {
      return rates.day.cents;
    }
  }
  const made = sc.range(1).map(() => new Tariff());
  t.deepEqual(await made.map((x) => [x.constructor === Tariff, x.cents()]).first(), [true, 30]);
});

test.serial('what a class captured is freed, unless stored records need it', async (t) => {
  let weights = new Float64Array(131_072).fill(-1);
  class Model {
    score() {
      return weights[0];
    }
  }
  const kept = sc
    .range(1)
    .map(() => new Model())
    .localCheckpoint();
  await kept.count();
  collectGarbage();
  const before = process.memoryUsage().arrayBuffers;
  for (let round = 0; round < 30; round++) {
    weights = new Float64Array(131_072).fill(round);
    t.is(
      await sc
        .range(0, 1, 1, 1)
        .map(() => new Model().score())
        .sum(),
      round,
    );
  }
  // The 30 snapshots hold 31 MB. Finalizers free them some turns after a collection.
  await until(() => {
    collectGarbage();
    return process.memoryUsage().arrayBuffers - before < 10e6;
  });
  t.is(await kept.map((model) => model.score()).first(), -1);
});

test.serial('a long string keeps a leading U+FEFF', async (t) => {
  const key = `\uFEFF${'x'.repeat(70)}`;
  const known = sc.broadcast(new Map([[key, { [key]: key }]]));
  const keys = sc.parallelize([key], 1);
  t.deepEqual(await keys.map((k) => [k === key, known.value.get(k)]).first(), [
    true,
    { [key]: key },
  ]);
});

test.serial('a codec makes instances records, keys, zero values and stored values', async (t) => {
  class Cents {
    #amount;
    constructor(amount) {
      this.#amount = amount;
    }
    get amount() {
      return this.#amount;
    }
  }
  const prices = sc.parallelize([1, 2, 1], 2).map((n) => new Cents(n));
  await t.throwsAsync(prices.collect(), { message: /#private.*registerCodec/ });
  registerCodec(Cents, { encode: (cents) => cents.amount, decode: (n) => new Cents(n) });
  const add = (a, b) => new Cents(a.amount + b.amount);
  t.is((await prices.fold(new Cents(0), add)).amount, 4);
  t.is(await prices.distinct().count(), 2);
  const folder = join(tempFolder(t), 'prices');
  await prices.saveAsObjectFile(folder);
  t.deepEqual(
    (await sc.objectFile(folder).collect()).map(({ amount }) => amount),
    [1, 2, 1],
  );
  t.throws(() => registerCodec(Cents, {}), { message: /needs the functions encode and decode/ });
  t.throws(() => registerCodec(Date, { encode: String, decode: Date }), { message: /as it is/ });
});

test.serial('a lazy value is made once in each thread, and disposed of at the stop', async (t) => {
  const folder = tempFolder(t);
  const log = join(folder, 'log');
  const note = (text) => writeFileSync(log, `${text}\n`, { flag: 'a' });
  const own = await ownContext(t, {
    cores: 1,
    retries: 1,
    env: { RDD_TEST_TOKEN: 'a long secret' },
    async setup() {
      await sleep(5);
      process.env.RDD_TEST_READY = `${process.env.RDD_TEST_TOKEN}!`;
      note('setup');
    },
  });
  const counter = own.lazy(
    () => ({ reads: 0 }),
    ({ reads }) => note(`closed after ${reads}`),
  );
  const flaky = own.lazy(async () => {
    if (TaskContext.get().attemptNumber === 0) throw new Error('not yet');
    return 7;
  });
  const reads = own.range(0, 2, 1, 2).map(() => ++counter.value.reads);
  t.deepEqual(
    [await reads.collect(), await reads.collect()],
    [
      [1, 2],
      [3, 4],
    ],
  );
  t.is(
    await own
      .range(1)
      .mapAsync(() => flaky.value)
      .first(),
    7,
  );
  t.is(
    await own
      .range(1)
      .map(() => process.env.RDD_TEST_READY)
      .first(),
    'a long secret!',
  );
  const leak = own.range(1).map(() => readFileSync(process.env.RDD_TEST_TOKEN));
  const { message, cause } = await t.throwsAsync(leak.first(), { message: /\[RDD_TEST_TOKEN\]/ });
  t.notRegex(message + cause.stack, /long secret/);

  // The thread that replaces one which has ended is set up again.
  const ending = own.range(1).map(() => TaskContext.get().attemptNumber || process.exit(1));
  await ending.first();
  t.deepEqual(await reads.collect(), [1, 2]);
  t.is(counter.value.reads, 0);
  await own.stop();
  t.is(readFileSync(log, 'utf8'), 'setup\nsetup\nclosed after 2\nclosed after 0\n');
});

test.serial('a setup that fails fails the job, and bad options are refused', async (t) => {
  const own = await ownContext(t, { cores: 1, setup: () => JSON.parse('{') });
  await t.throwsAsync(own.range(1).count(), { message: /In setup: .*task-state.test.ts/s });
  const { message } = await t.throwsAsync(Context.start({ env: ['TOKEN=hunter2'] }));
  t.regex(message, /^Entry 1 of env is not a variable's name/);
  await t.throwsAsync(Context.start({ env: { PORT: 1 } }), { message: /env.PORT must be text/ });
  await t.throwsAsync(Context.start({ setup: 1 }), { message: /setup/ });
});

test.serial("the rest of PySpark's names", async (t) => {
  const folder = tempFolder(t);
  t.is(await Context.getOrCreate(), sc);
  t.is(sc.version, JSON.parse(readFileSync('package.json', 'utf8')).version);
  const pairs = sc.parallelize(
    [
      ['a', 1],
      ['b', 2],
      ['a', 3],
    ],
    3,
  );
  t.true(pairs.keys().id() > pairs.id());
  t.deepEqual(Object.fromEntries(await pairs.reduceByKeyLocally((a, b) => a + b)), { a: 4, b: 2 });
  const grouped = pairs.groupWith(sc.parallelize([['b', 'x']]), sc.parallelize([['c', 0]]));
  t.deepEqual((await grouped.collect()).sort(), [
    ['a', [[1, 3], [], []]],
    ['b', [[2], ['x'], []]],
    ['c', [[], [], [0]]],
  ]);
  t.deepEqual(await sc.runJob(pairs.values(), (values) => values, [2, 0]), [3, 1]);
  await t.throwsAsync(
    sc.runJob(pairs, (values) => values, [3]),
    { message: /partition/ },
  );

  sc.setCheckpointDir(folder);
  const [saved, local] = [pairs.keys().checkpoint(), pairs.keys().localCheckpoint()];
  t.deepEqual(
    [saved.getCheckpointFile(), saved.isLocallyCheckpointed(), local.isLocallyCheckpointed()],
    [undefined, false, true],
  );
  await saved.count();
  t.deepEqual(await sc.objectFile(saved.getCheckpointFile()).collect(), ['a', 'b', 'a']);

  mkdirSync(join(folder, 'records'));
  for (const text of ['abcdefghi', 'jklmno']) writeFileSync(join(folder, 'records', text), text);
  const texts = sc
    .binaryRecords(join(folder, 'records'), 3)
    .map((bytes) => Buffer.from(bytes).toString());
  t.deepEqual(await texts.collect(), ['abc', 'def', 'ghi', 'jkl', 'mno']);
  await t.throwsAsync(sc.binaryRecords(join(folder, 'records'), 2).count(), {
    message: /has 9 bytes/,
  });

  const endless = sc
    .range(1)
    .mapAsync(() => sleep(60_000))
    .count();
  sc.cancelAllJobs();
  await t.throwsAsync(endless, { message: /cancelAllJobs/ });
  t.is(await pairs.count(), 3);
});
