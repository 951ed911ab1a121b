import { readdirSync } from 'node:fs';
import test from 'ava';
import { findPayload } from '#rdd/lineage/payload.js';
import { KeyIndex } from '#rdd/shuffle/key-index.js';
import { collectGarbage } from '#rdd/task/collect-garbage.js';
import { ownContext, sharedContext } from '../../support/context.js';
import { scratchOf, until } from '../../support/workers.js';

const tight = await sharedContext({ cores: 1, memory: '1m', maxResultSize: '8m' });
const add = (a, b) => a + b;

test.serial('spilling changes neither the order nor one bit of a sum', async (t) => {
  const roomy = await ownContext(t);
  const program = (sc) => {
    const pairs = sc.range(0, 60_000, 1, 3).map((i) => [`k${(i * 7919) % 20_000}`, Math.sin(i)]);
    const sums = pairs.reduceByKey(add);
    const sample = (rdd) =>
      rdd
        .zipWithIndex()
        .filter(([, i]) => i % 50 === 0)
        .collect();
    return Promise.all(
      [sums, pairs.sortByKey(false), pairs.join(sums), pairs.groupByKey()].map(sample),
    );
  };
  t.deepEqual(await program(tight), await program(roomy));
});

test.serial('one key with more values than the heap holds is grouped and joined', async (t) => {
  // 300 MB of text, against a heap of 192 MB.
  const hot = tight
    .range(0, 150_000, 1, 1)
    .map((i) => ['hot', Buffer.alloc(2000, `${i} `).toString()])
    .partitionBy(1);
  const lengths = hot
    .groupByKey()
    .mapValues((values) => [values.length, Number.parseInt(values.at(-1), 10)]);
  t.deepEqual(await lengths.collect(), [['hot', [150_000, 149_999]]]);
  t.is(
    await hot
      .join(
        tight.parallelize(
          [
            ['hot', 1],
            ['cold', 2],
          ],
          1,
        ),
      )
      .count(),
    150_000,
  );
});

test.serial('the cache evicts: to disk if it may, and otherwise by computing again', async (t) => {
  const random = (level) =>
    tight
      .range(0, 200_000, 1, 10)
      .map(() => Math.random())
      .persist(level);
  const sums = (rdd) =>
    rdd
      .glom()
      .map((part) => part.reduce(add))
      .collect();
  const [both, memory] = [random('memory-and-disk'), random('memory')];
  const [kept, first] = [await sums(both), await sums(memory)];
  t.deepEqual(await sums(both), kept);
  const unchanged = (await sums(memory)).filter((sum, i) => sum === first[i]).length;
  t.true(unchanged > 0 && unchanged < 10);
});

test.serial('a result past the limit is refused, and can still be iterated', async (t) => {
  const big = tight.range(0, 200_000, 1, 10).map((x) => String(x).padEnd(100));
  await t.throwsAsync(big.collect(), { message: /over 8 MB.*toLocalIterator.*maxResultSize/ });
  let count = 0;
  for await (const _ of big) count++;
  t.is(count, 200_000);
});

test.serial('shuffle files, caches and broadcasts that nothing refers to are freed', async (t) => {
  const sc = await ownContext(t);
  const files = () => readdirSync(scratchOf(sc.workers[0].pid)).length;
  const kept = sc.range(0, 10, 1, 2).repartition(1);
  await kept.count();
  const useOnce = async () => {
    const offset = sc.broadcast(5);
    await sc
      .range(0, 10, 1, 3)
      .map((x) => x + offset.value)
      .repartition(4)
      .persist('disk')
      .count();
    t.is(files(), 9);
    return offset.toWire();
  };
  const broadcast = await useOnce();
  await until(() => {
    collectGarbage();
    return files() === 2;
  });
  t.is(findPayload(broadcast), undefined);
  t.is(await kept.sum(), 45);
});

test.serial('a table of keys grows past the limit of a Map', (t) => {
  const index = new KeyIndex();
  const keys = new Int32Array(2 ** 24 + 1).map((_, i) => i);
  index.addAll(keys, new Int32Array(keys.length), 0);
  const numbers = new Int32Array(2);
  index.addAll([2 ** 24, 5], numbers, 0);
  t.deepEqual([index.length, ...numbers], [2 ** 24 + 1, 2 ** 24, 5]);
});
