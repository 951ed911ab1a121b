import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { encodePairs } from '#rdd/codec/batch.js';
import { EncodedPairs } from '#rdd/codec/encoded-pairs.js';
import { PairSide } from '#rdd/shuffle/pair-side.js';
import { sortOrder } from '#rdd/shuffle/sort-order.js';
import { tempFolder } from '../../support/folder.js';
import { contextWithPage, stateOf } from '../../support/job-page.js';

const textOf = (units, maxLength) => fc.string({ unit: fc.constantFrom(...units), maxLength });
const TEXTS = [
  textOf('ab\0', 6),
  textOf('aé\xfd\xfe\xff', 14),
  textOf('ab', 3).map((end) => `https://example.org/a/long/shared/prefix/${end}`),
  textOf(['a', '北', '\uffff', '😀'], 5),
];
const FIELDS = [
  ...TEXTS,
  fc.integer(),
  fc.double(),
  fc.boolean(),
  fc.date({ noInvalidDate: true }),
  fc.option(fc.integer(), { freq: 20 }),
  fc.array(fc.nat(), { maxLength: 3 }),
];
const pair = (a, b) => fc.tuple(a, b);
const SHAPES = [
  (a) => a,
  pair,
  (a, b, c) => fc.tuple(a, b, c).map(([x, y, z]) => ({ x, y, z })),
  (a, b, c) => fc.tuple(a, b, c).map(([x, y, z]) => ({ y, x, z })),
  (a, b, c) => fc.tuple(a, pair(b, c)).map(([x, y]) => ({ x, inner: { y, empty: {} } })),
];

/** Batches that mostly share a shape, while the types of its fields change between them. */
const batchesOf = (shape) =>
  fc.array(
    fc
      .tuple(fc.oneof({ arbitrary: fc.constant(shape), weight: 5 }, fc.constantFrom(...SHAPES)))
      .chain(([own]) =>
        fc
          .array(fc.constantFrom(...FIELDS), { minLength: 3, maxLength: 3 })
          .chain((fields) =>
            fc.array(own(...fields), { minLength: 1, maxLength: 80, size: 'max' }),
          ),
      ),
    { minLength: 1, maxLength: 5 },
  );

function buffer(side, batches) {
  const buffered = new PairSide(side);
  for (const batch of batches) buffered.add(new EncodedPairs(encodePairs(batch, batch)));
  return buffered.store;
}

const byCodePoint = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

test('buffered records come back as they were, in any order', (t) => {
  const property = fc.property(fc.constantFrom(...SHAPES).chain(batchesOf), (batches) => {
    const all = batches.flat();
    const order = Uint32Array.from(all, (_, i) => (i * 7919 + 3) % all.length);
    const picked = Array.from(buffer('values', batches).pick(order, 0, order.length));
    // JSON shows the order of the fields, which deepEqual ignores.
    assert.equal(JSON.stringify(picked), JSON.stringify(Array.from(order, (i) => all[i])));
    assert.deepEqual(
      picked,
      Array.from(order, (i) => all[i]),
    );
  });
  t.notThrows(() => fc.assert(property, { seed: 1, numRuns: 150 }));
});

test('buffered text keys sort stably by code point', (t) => {
  const batch = fc
    .constantFrom(...TEXTS)
    .chain((text) => fc.array(text, { minLength: 1, maxLength: 150, size: 'max' }));
  const property = fc.property(
    fc.array(batch, { minLength: 1 }),
    fc.boolean(),
    (batches, ascending) => {
      const all = batches.flat();
      const expected = [...all.keys()].sort(
        (a, b) => (ascending ? 1 : -1) * byCodePoint(all[a], all[b]),
      );
      assert.deepEqual([...sortOrder(buffer('keys', batches), ascending)], expected);
    },
  );
  t.notThrows(() => fc.assert(property, { seed: 2, numRuns: 60 }));
});

function reading(i) {
  const n = (i * 7919) % 1500;
  const meter =
    n % 50 === 0 ? `电表-${n}` : n % 7 === 0 ? `a-meter-with-a-long-name-${n}` : `M${n}`;
  if (i % 9001 === 9000) return { meter, note: 'another shape' };
  return { meter, kwh: i / 8, at: new Date(i), status: i % 4999 === 0 ? null : i % 5 };
}

async function checkShuffles(t, sc) {
  const rows = Array.from({ length: 20_000 }, (_, i) => reading(i));
  const rdd = sc.range(0, rows.length, 1, 2).map(reading);
  const keyed = rdd.keyBy((row) => row.meter);
  const sorted = rows.toSorted((a, b) => byCodePoint(a.meter, b.meter));
  assert.deepEqual(await rdd.sortBy((row) => row.meter).collect(), sorted);
  const groups = (await keyed.groupByKey().collect()).sort(([a], [b]) => byCodePoint(a, b));
  assert.deepEqual(
    groups.flatMap(([, own]) => own),
    sorted,
  );
  const names = sc.parallelize(
    groups.map(([meter], id) => [meter, { id, name: meter }]),
    2,
  );
  const joined = (await keyed.join(names).values().collect()).sort((a, b) => a[1].id - b[1].id);
  assert.deepEqual(
    joined.map(([row, { name }]) => ({ ...row, meter: name })),
    sorted,
  );
  t.is(groups.length, 1500);
}

test('objects with text keys sort, group and join as arrays do', (t) =>
  checkShuffles(t, Context.inThread()));

test('they do so too when every shuffle spills', async (t) => {
  const ui = `${tempFolder(t)}/run.html`;
  const { sc } = await contextWithPage(t, { memory: '4m', ui });
  await checkShuffles(t, sc);
  await sc.stop();
  const readers = stateOf(readFileSync(ui, 'utf8')).stages.filter(
    ({ sizes }) => sizes.shuffleRead > 0,
  );
  t.deepEqual(
    readers.map(({ sizes }) => sizes.spilled > 0),
    [true, true, true],
  );
});
