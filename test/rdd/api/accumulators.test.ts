import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';

// With two threads and one of them held, a later job's task runs after the earlier ones.
const sc = await sharedContext({ workers: 1, cores: 2 });
const add = (a, b) => a + b;

/** A `wait` that blocks a task until the driver calls `open`. */
function gate(t) {
  const file = join(tempFolder(t), 'open');
  return {
    open: () => writeFileSync(file, ''),
    wait: () => {
      while (!existsSync(file)) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    },
  };
}

const endings = {
  'a result': (rdd) => rdd,
  'a cache': (rdd) => rdd.cache(),
  'a shuffle': (rdd) => rdd.repartition(2),
};
for (const [name, end] of Object.entries(endings)) {
  test.serial(`another job that ends meanwhile keeps the order of terms in ${name}`, async (t) => {
    const { open, wait } = gate(t);
    const text = sc.accumulator('', add);
    const noted = sc.range(0, 3, 1, 3).map((x) => {
      if (x === 0) wait();
      text.add(String(x));
      return x;
    });
    const job = end(noted).count();
    for (let i = 0; i < 4; i++) await sc.range(0, 1, 1, 1).count();
    open();
    await job;
    t.is(text.value, '012');
  });
}

test.serial('a job sees the terms of cached partitions that a running job made', async (t) => {
  const { open, wait } = gate(t);
  const calls = sc.accumulator(0);
  const cached = sc
    .range(0, 3, 1, 3)
    .map((x) => {
      calls.add(1);
      return x;
    })
    .cache();
  const held = cached.foreach((x) => x === 2 && wait());
  await cached.count();
  const seen = calls.value;
  open();
  await held;
  t.deepEqual([seen, calls.value], [3, 3]);
});
