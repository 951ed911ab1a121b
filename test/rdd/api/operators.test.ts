import test from 'ava';
import {
  Context,
  HashPartitioner,
  Partitioner,
  RangePartitioner,
  RddError,
  TaskContext,
  TaskError,
} from 'rdd-ts';
import { sharedContext } from '../../support/context.js';

const sc = await sharedContext({ workers: 2, cores: 1 });
const upTo = (n) => [...Array(n).keys()];
const shuffles = (rdd) => rdd.toDebugString().split('+- shuffle').length - 1;
const add = (a, b) => a + b;

test('transformations are lazy, sorts and indexes too', async (t) => {
  const calls = sc.accumulator(0);
  const noted = sc.range(0, 10, 1, 3).map((x) => {
    calls.add(1);
    return [-x, x];
  });
  const rdd = noted.sortByKey().values().zipWithIndex();
  await sc.range(1).count();
  t.is(calls.value, 0);
  t.deepEqual(
    await rdd.collect(),
    upTo(10).map((i) => [9 - i, i]),
  );
  t.is(calls.value, 10, 'the sampling pass is not counted');
});

test('a zero value is not shared between keys, partitions or with the caller', async (t) => {
  const zero = [];
  const push = (list, x) => {
    list.push(x);
    return list;
  };
  const pairs = sc.parallelize(
    upTo(6).map((i) => [i % 2, i]),
    3,
  );
  const lists = await pairs.aggregateByKey(zero, push, (a, b) => a.concat(b)).collectAsMap();
  t.deepEqual(
    [lists.get(0), lists.get(1)],
    [
      [0, 2, 4],
      [1, 3, 5],
    ],
  );
  t.deepEqual(await pairs.values().aggregate(zero, push, (a, b) => b.reduce(push, a)), upTo(6));
  t.deepEqual(zero, []);
});

test('a reducer that changes its argument does not damage cached rows', async (t) => {
  const cached = sc
    .parallelize(
      upTo(8).map((i) => ['k', { n: i, v: new Float64Array(64).fill(1) }]),
      2,
    )
    .cache();
  const merge = (a, b) => {
    a.n += b.n;
    a.v[0] += b.v[0];
    return a;
  };
  for (let round = 0; round < 3; round++) {
    const [[, { n, v }]] = await cached.reduceByKey(merge).collect();
    t.deepEqual([n, v[0]], [28, 8]);
  }
});

test('zeros and NaNs are one key each, and a number is not its text', async (t) => {
  const keys = [
    0,
    -0,
    Number.NaN,
    0 / 0,
    1,
    '1',
    [1, -0],
    [1, 0],
    { a: 1, b: 2 },
    { b: 2, a: 1 },
    null,
    undefined,
  ];
  const counts = await sc.parallelize(keys, 5).countByValue();
  t.deepEqual(
    [0, Number.NaN, 1, '1', null, undefined].map((key) => counts.get(key)),
    [2, 2, 1, 1, 1, 1],
  );
  t.is(counts.size, 8);
});

test('randomSplit parts cover every record once, and partitions draw different streams', async (t) => {
  const parts = await Promise.all(
    sc
      .range(0, 4000, 1, 4)
      .randomSplit([1, 3], 7)
      .map((part) => part.collect()),
  );
  t.deepEqual(
    parts.flat().sort((a, b) => a - b),
    upTo(4000),
  );
  t.true(Math.abs(parts[0].length - 1000) < 100);
  const patterns = async (seed) =>
    (
      await sc
        .range(0, 400, 1, 4)
        .sample(false, 0.5, seed)
        .map((x) => x % 100)
        .glom()
        .collect()
    ).map(String);
  t.is(new Set([...(await patterns(1)), ...(await patterns(2))]).size, 8);
  t.deepEqual(await patterns(1), await patterns(1));
});

test('samples have the asked sizes and rates', async (t) => {
  const rdd = sc.range(0, 5000, 1, 7);
  t.is(new Set(await rdd.takeSample(false, 300, 1)).size, 300);
  t.is((await sc.range(3).takeSample(true, 20, 1)).length, 20);
  t.deepEqual((await sc.range(3).takeSample(false, 20, 1)).sort(), [0, 1, 2]);
  t.true(Math.abs((await rdd.sample(true, 2.5, 1).count()) - 12_500) < 400);
  const byKey = await rdd
    .keyBy((x) => (x % 2 ? 'odd' : 'even'))
    .sampleByKey(false, { odd: 0.2, even: 1 }, 1)
    .countByKey();
  t.is(byKey.get('even'), 2500);
  t.true(Math.abs(byKey.get('odd') - 500) < 80);
  t.true(
    Math.abs(
      (await sc
        .range(200_000)
        .map((x) => x % 50_000)
        .countApproxDistinct(0.01)) /
        50_000 -
        1,
    ) < 0.03,
  );
});

test('deep lineage and repeated diamonds run', async (t) => {
  let chain = sc.range(0, 4, 1, 1);
  for (let i = 0; i < 3000; i++) {
    chain = i % 2 ? chain.map((x) => x + 1) : chain.mapPartitions((records) => records);
  }
  t.deepEqual(await chain.collect(), [1500, 1501, 1502, 1503]);
  let diamond = sc.range(1, 3, 1, 1);
  for (let i = 0; i < 40; i++) diamond = diamond.zip(diamond).map(([a, b]) => a + b);
  t.deepEqual(await diamond.collect(), [2 ** 40, 2 ** 41]);
  t.true(diamond.toDebugString().split('\n').length < 200);
});

test('a large result arrives whole, past the stack limit of a spread call', async (t) => {
  const records = await sc
    .range(0, 400_000, 1, 1)
    .map((i) => String(i).padEnd(100))
    .collect();
  t.deepEqual([records.length, Number(records.at(-1))], [400_000, 399_999]);
  const [[, group]] = await sc
    .range(400_000)
    .groupBy(() => 0)
    .collect();
  t.true(group.every((x, i) => x === i) && group.length === 400_000);
});

test('co-partitioned inputs are not shuffled again', async (t) => {
  class ByTens extends Partitioner {
    numPartitions = 3;
    getPartition(key) {
      return Math.floor(key / 10);
    }
  }
  const pairs = sc.range(30).keyBy((x) => x);
  for (const make of [
    () => 3,
    () => new HashPartitioner(3),
    () => new ByTens(),
    () => new RangePartitioner([9, 19]),
  ]) {
    const joined = pairs
      .partitionBy(make())
      .mapValues((x) => -x)
      .join(pairs.reduceByKey(add, make()))
      .groupByKey();
    t.is(shuffles(joined), 2);
    t.deepEqual(await joined.lookup(17), [[[-17, 17]]]);
  }
  const by = (offset) => pairs.partitionBy(3, (key) => key + offset);
  t.is(shuffles(by(0).join(by(1))), 3);
  t.is(await by(0).join(by(1)).count(), 30);
  t.deepEqual(
    await pairs
      .partitionBy(new RangePartitioner([9, 19]))
      .glom()
      .map((part) => part.length)
      .collect(),
    [10, 10, 10],
  );
});

test('tree actions merge in partition order', async (t) => {
  const letters = sc.range(0, 100, 1, 50).map((i) => `${i},`);
  const joined = `${upTo(100)},`;
  t.is(await letters.treeReduce(add, 3), joined);
  t.is(await letters.treeAggregate('', add, add), joined);
  t.is(await sc.emptyRDD().treeAggregate(5, add, add), 5);
});

test('mapAsync keeps the order and its bound', async (t) => {
  const state = { open: 0 };
  const slow = async (x) => {
    const open = ++state.open;
    await new Promise((resolve) => setTimeout(resolve, x % 3));
    state.open--;
    return [x, open];
  };
  const seen = await sc.range(0, 40, 1, 1).mapAsync(slow, { concurrency: 5 }).collect();
  t.deepEqual(
    seen.map(([x]) => x),
    upTo(40),
  );
  t.is(Math.max(...seen.map(([, open]) => open)), 5);
  await t.throwsAsync(
    sc
      .range(3)
      .map(async (x) => x)
      .collect(),
    { message: /Use mapAsync/ },
  );
});

test('pipe passes words as they are, and reports a failing command', async (t) => {
  const one = sc.range(0, 3, 1, 1);
  t.deepEqual(await one.pipe(`echo '$HOME;' "a \\"b"  c\\ d`).collect(), ['$HOME; a "b c d']);
  t.deepEqual(await one.pipe(['printenv', 'X'], { X: '`id`' }).collect(), ['`id`']);
  t.deepEqual(await one.pipe('grep 7').collect(), []);
  t.deepEqual(await sc.range(0, 500_000, 1, 1).pipe('head -2').collect(), ['0', '1']);
  await t.throwsAsync(one.pipe('sh -c "exit 3"').collect(), { message: /exited with code 3/ });
  await t.throwsAsync(one.pipe('no-such-program').collect(), {
    message: /Install it on every host/,
  });
});

test('a task that catches an error of its input still fails', async (t) => {
  const broken = sc.range(0, 100, 1, 1).map((x) => (x < 50 ? x : JSON.parse('{')));
  const swallowed = broken.mapPartitions(function* (records) {
    try {
      yield* records;
    } catch {}
  });
  await t.throwsAsync(swallowed.count(), { instanceOf: TaskError, message: /SyntaxError/ });
});

test('an error names the host, the partition and the line, and keeps its cause', async (t) => {
  const failing = sc.range(0, 4, 1, 4).map((x) => {
    if (x === 2) throw Object.assign(new RangeError('no twos'), { code: 7 });
    return x;
  });
  const error = await t.throwsAsync(failing.collect(), { instanceOf: TaskError });
  t.regex(
    error.message,
    /partition 2 .* on local-\d: RangeError: no twos\n.*operators\.test\.ts:\d+/,
  );
  t.like(error, { partitionId: 2, cause: { code: 7, message: 'no twos' } });
  t.deepEqual(await failing.take(1), [0], 'take reads no further than it must');
});

test('an RDD is an async iterable that can be left early', async (t) => {
  const seen = [];
  for await (const x of sc.range(0, 100, 1, 10)) if (seen.push(x) === 25) break;
  t.deepEqual(seen, upTo(25));
});

test('cancelling stops an endless task, and other jobs go on', async (t) => {
  const endless = sc.range(0, 1, 1, 1).map(() => {
    for (;;);
  });
  const cancel = new AbortController();
  const job = endless.count({ signal: cancel.signal });
  t.is(await sc.range(10).sum(), 45);
  cancel.abort(new Error('enough'));
  await t.throwsAsync(job, { message: 'enough' });
  await t.throwsAsync(sc.range(1).max({ signal: cancel.signal }), { message: 'enough' });
});

test('cached partitions are computed once, until they are unpersisted', async (t) => {
  for (const level of ['memory', 'disk', 'memory-and-disk']) {
    const rdd = sc
      .range(4)
      .map(() => Math.random())
      .persist(level);
    const first = await rdd.collect();
    t.deepEqual(await rdd.collect(), first);
    t.notDeepEqual(await rdd.unpersist().collect(), first);
  }
});

test('broadcasts reach all workers, also large ones, until destroyed', async (t) => {
  const table = sc.broadcast(Float64Array.from({ length: 1_200_000 }, (_, i) => i));
  const read = sc.range(0, 4, 1, 4).map((i) => table.value[i * 399_999]);
  t.deepEqual(await read.collect(), [0, 399_999, 799_998, 1_199_997]);
  table.unpersist();
  t.is(await read.count(), 4);
  table.destroy();
  await t.throwsAsync(read.count(), { message: /broadcast was destroyed/ });
});

test('accumulators of other values add in partition order', async (t) => {
  const text = sc.accumulator('', add);
  await sc.range(0, 10, 1, 5).foreach((x) => text.add(String(x)));
  t.is(text.value, '0123456789');
  await t.throwsAsync(
    sc.range(1).foreach(() => text.value),
    { message: /cannot read/ },
  );
});

test('misuse is refused with the remedy', async (t) => {
  const numbers = sc.range(4);
  const refused = (fn, message) => t.throws(fn, { instanceOf: RddError, message });
  refused(() => numbers.map(), /needs a function/);
  refused(() => numbers.repartition(0), /whole number from 1/);
  refused(() => numbers.sample(0.1), /sample\(false, 0.1\)/);
  refused(() => numbers.union([1]), /needs an RDD/);
  refused(() => numbers.zip(numbers.coalesce(1)), /equally many partitions/);
  refused(() => numbers.map(() => numbers.count()), /lives on the driver/);
  refused(() => numbers.checkpoint(), /setCheckpointDir/);
  refused(() => sc.range(0, 5, 0), /step other than 0/);
  refused(() => TaskContext.get(), /only inside a task/);
  await t.throwsAsync(numbers.reduceByKey(add).collect(), {
    message: /needs \[key, value\] pairs, but got \d/,
  });
  await t.throwsAsync(numbers.map(String).sum(), { message: /needs numbers/ });
  await t.throwsAsync(sc.emptyRDD().first(), { message: /empty RDD/ });
  await t.throwsAsync(numbers.zip(numbers.filter((x) => x > 0)).count(), {
    message: /equally many records/,
  });
  await t.throwsAsync(Context.start({ core: 1 }), { message: /no option core/ });
  await t.throwsAsync(Context.start({ memory: 'lots' }), { message: /such as '512m'/ });
});

test('a local context refuses what a cluster would, and shares nothing with the driver', async (t) => {
  const handle = new WeakMap();
  t.throws(() => sc.range(1).map(() => handle.has(handle)), {
    name: 'SerializationError',
    message: /handle/,
  });
  t.not(
    await sc
      .range(1)
      .map(() => process.pid)
      .first(),
    process.pid,
  );
});
