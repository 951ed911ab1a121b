import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { assertClose, columnOf, pointTable, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const warnings = [];
redirectWarnings(sc, (message) => warnings.push(message));

const through = async (stages, table, name = 'features', applied = table) =>
  columnOf((await new ml.Pipeline(stages).fit(table)).transform(applied), name);
const values = (xs, partitions = 3) =>
  tableOf(
    sc,
    xs.map((x) => ({ x })),
    partitions,
  );

test('VectorAssembler joins numbers, booleans and vectors, and refuses text', async (t) => {
  const table = await tableOf(sc, [
    { a: 1, b: true, v: [2, 3], name: 'x' },
    { a: null, b: false, v: [4, 5], name: 'y' },
  ]);
  const joined = await through([new ml.VectorAssembler({ inputCols: ['v', 'A', 'b'] })], table);
  t.deepEqual(joined, [
    [2, 3, 1, 1],
    [4, 5, Number.NaN, 0],
  ]);
  t.throws(() => new ml.VectorAssembler({ inputCols: ['name'] }).transform(table), {
    message: /StringIndexer/,
  });
});

test('the scalers skip missing values and flatten a constant', async (t) => {
  const table = await pointTable(sc, [
    [1, 0.1],
    [3, 0.1],
    [Number.NaN, 0.1],
    [5, 0.1],
  ]);
  const standard = [
    [-1, 0],
    [0, 0],
    [Number.NaN, 0],
    [1, 0],
  ];
  t.deepEqual(await through([new ml.StandardScaler({ withMean: true })], table), standard);
  t.deepEqual(
    await through([new ml.StandardScaler()], table),
    standard.map(([x]) => [x + 1.5, 0]),
  );
  t.deepEqual(
    await through([new ml.MinMaxScaler({ min: -1 })], table),
    standard.map(([x]) => [x, -1]),
  );
  t.deepEqual(
    await through([new ml.MinMaxScaler()], table, 'features', await pointTable(sc, [[9, 7]])),
    [[2, 0]],
  );
});

test('StandardScaler keeps its precision far from zero', async (t) => {
  const table = await values([1e12 + 1, 1e12 + 2, 1e12 + 3]);
  assertClose(t, (await new ml.StandardScaler({ inputCol: 'x' }).fit(table)).std, [1]);
});

test('Normalizer gives length 1 at any scale, and leaves zeros', async (t) => {
  const table = await pointTable(sc, [
    [3, -4],
    [3e200, -4e200],
    [0, 0],
  ]);
  for (const [p, norm] of [
    [1, 7],
    [2, 5],
    [3, Math.cbrt(91)],
    [Infinity, 4],
  ]) {
    const unit = [3 / norm, -4 / norm];
    assertClose(t, await through([new ml.Normalizer({ p })], table), [unit, unit, [0, 0]]);
  }
});

test('Imputer finds the exact mean, median and mode', async (t) => {
  const random = new Random(1);
  const draws = [
    () => random.int(6),
    () => random.normal(),
    () => 10 ** (40 * random.normal()) % 1e100,
  ];
  for (let trial = 0; trial < 18; trial++) {
    const xs = Array.from({ length: 1 + random.int(300) }, draws[trial % 3]).sort((a, b) => a - b);
    const times = (x) => xs.lastIndexOf(x) - xs.indexOf(x);
    const expected = {
      mean: xs.reduce((a, b) => a + b) / xs.length,
      median: (xs[(xs.length - 1) >> 1] + xs[xs.length >> 1]) / 2,
      mode: xs.reduce((best, x) => (times(x) > times(best) ? x : best)),
    };
    const table = await values([null, ...random.shuffle([...xs])], 1 + random.int(5));
    for (const [strategy, value] of Object.entries(expected)) {
      const filled = await through([new ml.Imputer({ inputCols: ['x'], strategy })], table, 'x');
      assertClose(t, filled[0], value, strategy === 'mean' ? 1e-12 : 0);
    }
  }
});

test('Imputer fills a feature that has no value with 0, and says so', async (t) => {
  const table = await pointTable(sc, [
    [1, Number.NaN],
    [Number.NaN, Number.NaN],
  ]);
  t.deepEqual(await through([new ml.Imputer({ strategy: 'median' })], table), [
    [1, 0],
    [1, 0],
  ]);
  t.true(warnings.some((message) => message.includes('position 1 of "features"')));
});

test('StringIndexer orders by frequency, and handles the unseen as told', async (t) => {
  const table = await values(['b', '__proto__', 'c', 'c', 'a']);
  const later = await values(['a', 'new', null, 'c']);
  const indexer = (handleInvalid) => [new ml.StringIndexer({ inputCol: 'x', handleInvalid })];
  t.deepEqual(await through(indexer('error'), table, 'x'), [3, 1, 0, 0, 2]);
  t.deepEqual(await through(indexer('keep'), table, 'x', later), [2, 4, 4, 0]);
  t.deepEqual(await through(indexer('skip'), table, 'x', later), [2, 0]);
  await t.throwsAsync(through(indexer('error'), table, 'x', later), {
    message: /unseen value "new"/,
  });
});

test('OneHotEncoder drops the last category, or keeps one for the unseen', async (t) => {
  const table = await values([0, 2, 1]);
  const later = await values([2, 3]);
  const encoder = (options) => [new ml.OneHotEncoder({ inputCol: 'x', ...options })];
  t.deepEqual(await through(encoder({}), table, 'x'), [
    [1, 0],
    [0, 0],
    [0, 1],
  ]);
  t.deepEqual(await through(encoder({ handleInvalid: 'keep' }), table, 'x', later), [
    [0, 0, 1],
    [0, 0, 0],
  ]);
  await t.throwsAsync(through(encoder({}), table, 'x', later), { message: /the value 3/ });
  await t.throwsAsync(through(encoder({}), await values([0.5]), 'x'), { message: /StringIndexer/ });
  await t.throwsAsync(through(encoder({}), await values([1e9]), 'x'), { message: /limit is 1000/ });
});
