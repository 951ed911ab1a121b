import test from 'ava';
import { Context } from 'rdd-ts';
import { Dbscan, Dencast } from 'rdd-ts/mllib';
import { sharedContext } from '../../support/context.js';
import { blobs, cosine, tableOf } from '../../support/density.js';

const sc = await sharedContext();
const local = Context.inThread();

/** The same model, which takes its index to be too large to send to the queries. */
const asLarge = (model) =>
  new model.constructor({
    ...model.state,
    summary: { ...model.summary, rows: 1e9, cores: 1e9 },
  });

const rows = blobs({ rows: 5000, dims: 10, centres: 12, spread: 0.03, seed: 1 });
// Repeated rows in other shards make ties, and a zero vector matches nothing.
rows.push(...rows.slice(0, 200));
const queries = [
  ...rows.slice(0, 40),
  ...blobs({ rows: 60, dims: 10, centres: 20, spread: 0.1, seed: 1 }),
  new Array(10).fill(0),
];
const labels = rows.map(([a, b], id) => a * b + (id % 7) / 100);

for (const [name, estimator, context] of [
  ['members', new Dencast({ labelCol: 'label', clusterCol: 'c', similarityCol: 's' }), sc],
  ['representative', new Dencast({ labelCol: 'label', rule: 'representative' }), local],
  ['approximate', new Dencast({ labelCol: 'label', search: 'approximate' }), local],
  ['clusters', new Dencast({ scale: false }), local],
  ['DBSCAN', new Dbscan({ eps: 0.12 }), local],
]) {
  test.serial(`searching at the shards equals streaming them: ${name}`, async (t) => {
    const model = await estimator.fit(await tableOf(context, rows, 4, labels));
    const expected = await model.transform(await tableOf(context, queries, 1)).collect();
    t.true(new Set(expected.map(({ prediction }) => prediction)).size > 5);
    for (const partitions of [1, 3, 120]) {
      const table = await tableOf(context, queries, partitions);
      t.deepEqual(await asLarge(model).transform(table).collect(), expected);
    }
  });
}

test('a search that a sample bounds finds the cosine that a scan finds', async (t) => {
  const model = await new Dencast({ scale: false, similarityCol: 'found' }).fit(
    await tableOf(local, rows, 7),
  );
  const asked = queries.slice(0, -1);
  const matched = await asLarge(model)
    .transform(await tableOf(local, asked, 2))
    .collect();
  for (const [i, query] of asked.entries()) {
    const best = Math.max(...rows.map((row) => cosine(query, row)));
    t.true(Math.abs(matched[i].found - best) < 1e-12);
  }
});

test.serial('a table that differs each time it is computed keeps its own matches', async (t) => {
  const model = await new Dencast({ similarityCol: 'found' }).fit(await tableOf(sc, rows, 4));
  const drawn = (await tableOf(sc, queries, 3)).filter(() => Math.random() < 0.5);
  const first = await asLarge(model).transform(drawn).collect();
  const again = await tableOf(
    sc,
    first.map(({ features }) => [...features]),
    1,
  );
  t.deepEqual(first, await model.transform(again).collect());
});
