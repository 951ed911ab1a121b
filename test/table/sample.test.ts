import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/table';
import { tempFolder } from '../support/folder.js';
import { columnOf } from '../support/tables.js';

const sc = Context.inThread();
const rows = sc.range(0, 2000, 1, 3).map((id) => ({ id, kind: `k${id % 4}` }));
const table = await Table.fromRdd(rows);

test('randomSplit and sample choose the rows that they choose of an RDD', async (t) => {
  const ids = (rdd) => rdd.map(({ id }) => id).collect();
  const parts = await Promise.all(
    table.randomSplit([3, 0, 1], 7).map((own) => columnOf(own, 'id')),
  );
  t.deepEqual(parts, await Promise.all(rows.randomSplit([3, 0, 1], 7).map(ids)));
  t.deepEqual(
    parts.flat().sort((a, b) => a - b),
    await ids(rows),
  );
  t.deepEqual(await columnOf(table.sample(0.1, 5), 'id'), await ids(rows.sample(false, 0.1, 5)));
  t.is(await table.sample(1).count(), 2000);
});

test('later verbs do not change which rows are chosen', async (t) => {
  const folder = join(tempFolder(t), 'parts/');
  await table.writeParquet(folder, { partitionBy: ['kind'] });
  const read = await readTable(sc, folder);
  const joined = read.join(table.withColumnRenamed('kind', 'other'), { on: 'id' });
  for (const source of [read, joined]) {
    const [train] = source.randomSplit([0.8, 0.2], 1);
    const all = await train.collect();
    const late = train.filter((row) => row.id >= 1500 && row.kind === 'k2');
    t.deepEqual(
      await columnOf(late, 'id'),
      all.filter((row) => row.id >= 1500 && row.kind === 'k2').map(({ id }) => id),
    );
    t.is(await train.count(), all.length);
    t.deepEqual(await train.limit(5).collect(), all.slice(0, 5));
    t.notRegex(late.explain(), /skipping by/);
  }
  // A join's order may follow the columns that it reads, so a sample of it reads them all.
  t.regex(joined.sample(0.5).select('id').explain(), /id, other/);
});

test('a wrong fraction, weight or seed is refused', (t) => {
  t.throws(() => table.sample(10), { name: 'UsageError', message: /from 0 to 1/ });
  t.throws(() => table.sample(0.1, { seed: 1 }), { name: 'UsageError', message: /seed/ });
  for (const weights of [0.8, [], [0, 0], [1, -1]])
    t.throws(() => table.randomSplit(weights), { name: 'UsageError', message: /weights/ });
});
