import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { readTable, Table, UsageError } from 'rdd-ts/table';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { overrideSettings } from '#table/plan/settings.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { outputOf, RDD } from '../../support/processes.js';
import { savedFolder } from '../support.js';

const sc = await sharedContext({ cores: 1 });
const tableOf = (rows, schema) => Table.fromRdd(sc.parallelize(rows, 2), schema);
const column = async (table, name) => (await table.collect()).map((row) => row[name]);

test('one series of many blocks gives the right window, in memory and spilled', async (t) => {
  const rows = 70_000;
  for (const memoryLimit of [2 ** 30, 100_000]) {
    const found = await Context.withLocal(async (local) => {
      overrideSettings(local, { memoryLimit });
      const table = await Table.fromRdd(
        local.range(0, rows, 1, 3).map((i) => ({ i: rows - 1 - i })),
      );
      return table
        .window({ orderBy: 'i' })
        .with({
          all: ['sum', 'i', { rows: 'all' }],
          far: ['lead', 'i', 40_000],
          back: ['lag', 'i', 40_000],
          low: ['min', 'i', { span: 20_000 }],
          moving: ['sum', 'i', { rows: 3 }],
          least: ['min', 'i'],
        })
        .withLag('earlier', 'i', 30_000, { time: 'i' })
        .collect();
    });
    const within = (i) => (i >= 0 && i < rows ? i : Number.NaN);
    const expected = (i) => ({
      i,
      all: (rows * (rows - 1)) / 2,
      far: within(i + 40_000),
      back: within(i - 40_000),
      low: Math.max(0, i - 19_999),
      moving: i < 2 ? i : 3 * i - 3,
      least: 0,
      earlier: within(i - 30_000),
    });
    t.is(found.length, rows);
    t.is(
      found.find((row, i) => JSON.stringify(row) !== JSON.stringify(expected(i))),
      undefined,
    );
  }
});

test('a huge value leaves no trace in a moving sum', async (t) => {
  const table = await tableOf([1, 1e20, Infinity, 1, 2, 3].map((x, i) => ({ i, x })));
  const sums = table.window({ orderBy: ['i'] }).with({ x: ['sum', 'x', { rows: 2 }] });
  t.deepEqual(await column(sums, 'x'), [1, 1e20, Infinity, Infinity, 3, 5]);
});

test('a stddev is missing while an infinite value is in its frame', async (t) => {
  const table = await tableOf([1, 3, Infinity, 5, 7, -Infinity].map((x, i) => ({ i, x })));
  const stddevs = (rows) =>
    column(table.window({ orderBy: ['i'] }).with({ x: ['stddev', 'x', { rows }] }), 'x');
  const [none, root] = [Number.NaN, Math.SQRT2];
  t.deepEqual(await stddevs(2), [none, root, none, none, root, none]);
  t.deepEqual(await stddevs(6), [none, root, none, none, none, none]);
  t.deepEqual(await stddevs('all'), Array(6).fill(none));
  for (const group of [table, table.limit(3)])
    t.deepEqual(await column(group.groupBy().agg({ x: ['stddev', 'x'] }), 'x'), [none]);
});

test('a chain of lags is one step that reads its input once, and fractional lags match', async (t) => {
  const reads = sc.accumulator(0);
  const tenths = await tableOf(Array.from({ length: 10 }, (_, i) => ({ t: i / 10, v: i })));
  let table = tenths.withColumn('v', (row) => row.v + (reads.add(1) ?? 0));
  for (let lag = 1; lag <= 9; lag++)
    table = table.withLag(`lag${lag}`, 'v', lag / 10, { time: 't' });
  t.is(table.explain().match(/withLag/g).length, 1);
  const rows = await table.withLag('twice', 'lag1', 0.1, { time: 't' }).collect();
  t.deepEqual(Object.values(rows[9]), [0.9, 9, 8, 7, 6, 5, 4, 3, 2, 1, 0, 7]);
  t.deepEqual(
    [rows.map((row) => row.lag1), reads.value],
    [[Number.NaN, 0, 1, 2, 3, 4, 5, 6, 7, 8], 10],
  );
});

test('a chain of withColumn is one step, whose parts stay usable and may be cached', async (t) => {
  const calls = sc.accumulator(0);
  const first = (await tableOf([{ x: 1 }])).withColumn(
    'y',
    (row) => row.x + 1 + (calls.add(1) ?? 0),
  );
  let table = first;
  for (let i = 0; i < 300; i++) table = table.withColumn(`c${i % 100}`, (row) => row.y + i);
  t.deepEqual([table.explain().split('\n').length, first.schema.length], [2, 2]);
  first.cache();
  t.deepEqual(await first.collect(), [{ x: 1, y: 2 }]);
  t.deepEqual(
    [await table.select('c0', 'c99').collect(), calls.value],
    [[{ c0: 202, c99: 301 }], 1],
  );
});

test('a name matches, or fails, in every form of a function', async (t) => {
  const table = await tableOf([{ Power: 1 }, { Power: 2 }]);
  const forms = (name) =>
    new Function(`const rules = new (class { keep(r) { return r.${name} > 1; } })();
      return [(row) => { const r = row; return r.${name} > 1; }, (row = {}) => row.${name} > 1,
        ({ ${name} } = {}) => ${name} > 1, (row) => rules.keep(row), rules.keep];`)();
  for (const keep of forms('power')) t.is(await table.filter(keep).count(), 1, String(keep));
  for (const keep of forms('powr'))
    t.throws(() => table.filter(keep), { message: /Did you mean "Power"/ });
  t.is(await table.filter((row) => [row].some((each) => each.power > 1)).count(), 1);
  t.throws(() => table.rdd.filter((row) => row.power > 1), {
    message: /have "Power", and not "power"/,
  });
  t.deepEqual(await table.withColumn('power', (row) => 2 * row.power).collect(), [
    { power: 2 },
    { power: 4 },
  ]);
});

test('a function that is async, or returns a promise, is refused', async (t) => {
  const table = await tableOf([{ x: 1 }]);
  const message = /cannot be async/;
  t.throws(() => table.filter(async (row) => row.x > 1), { message });
  t.throws(() => table.join(table, { on: 'x', where: async () => false }), { message });
  await t.throwsAsync(table.filter(() => Promise.resolve(false)).count(), { message });
  await t.throwsAsync(table.withColumn('y', () => Promise.resolve(1), 'json').count(), { message });
});

test('comparing a time with text, or by identity, gets a warning', (t) =>
  Context.withLocal(async (local) => {
    const table = await Table.fromRdd(local.parallelize([{ time: new Date(0) }]));
    const warned = (keep) => {
      const messages = [];
      redirectWarnings(local, (message) => messages.push(message));
      table.filter(keep);
      return /getTime/.test(`${messages}`);
    };
    const [day, date] = ['2024-01-01', new Date(0)];
    const isLate = (time) => time > '2024';
    const wrong = [
      (row) => row.time > '2024',
      ({ time }) => day <= time,
      (row) => row.time === date,
      (row) => {
        const copy = row.time;
        return isLate(copy);
      },
    ];
    const right = [
      (row) => row.time > date,
      (row) => row.time !== null,
      (row) => row.time.getTime() === 0,
    ];
    t.deepEqual([...wrong, ...right].map(warned), [true, true, true, true, false, false, false]);
  }));

test('the latest row of a key is kept whole, missing values included', async (t) => {
  const rows = [
    { id: 1, email: 'old@x.org', version: 1 },
    { id: 1, email: null, version: 2 },
  ];
  const latest = (await tableOf(rows)).orderBy(['version', 'desc']).dropDuplicates('id');
  t.deepEqual(await latest.collect(), [rows[1]]);
});

test('a folder of another day is skipped by getTime', async (t) => {
  const bad = `x\n${'1\n'.repeat(2000)}oops\n`;
  const files = { 'day=2024-01-01/f.csv': 'x\n1\n', 'day=2024-01-02/f.csv': bad };
  const day = new Date('2024-01-01');
  const table = await readTable(sc, savedFolder(t, files));
  const rows = await table.filter((row) => row.day.getTime() === day.getTime()).collect();
  t.deepEqual(rows, [{ x: 1, day }]);
});

test('explode takes lists and vectors, and refuses the rest', async (t) => {
  const schema = [
    { name: 'id', type: 'number' },
    { name: 'list', type: 'json' },
  ];
  const lists = await tableOf(
    [[{ a: 1 }, null], [], null, [[2]]].map((list, id) => ({ id, list })),
    schema,
  );
  t.deepEqual((await lists.explode('list').collect()).map(Object.values), [
    [0, { a: 1 }],
    [0, null],
    [3, [2]],
  ]);
  await t.throwsAsync(lists.explode('list').explode('list').count(), {
    message: /needs lists.*holds {"a":1}/,
  });
  t.throws(() => lists.explode('id'), { message: /holds numbers.*nested: true/ });
  t.deepEqual(
    await column((await tableOf([{ v: [1, 2] }, { v: [3, 4] }])).explode('v'), 'v'),
    [1, 2, 3, 4],
  );
});

test('mapBatches reads the stated columns of what its function returns', async (t) => {
  const rows = [
    { n: 1, s: 'é', at: new Date(5) },
    { n: Number.NaN, s: null, at: null },
  ];
  const table = await tableOf(rows);
  t.deepEqual(await table.mapBatches(async (bytes) => bytes, table.schema).collect(), rows);
  t.deepEqual(await table.mapBatches((bytes) => bytes, { s: 'string' }).collect(), [
    { s: 'é' },
    { s: null },
  ]);
  await t.throwsAsync(table.mapBatches((bytes) => bytes, { z: 'string' }).count(), {
    message: /no column "z"/,
  });
  await t.throwsAsync(table.mapBatches(() => [], table.schema).count(), {
    message: /must return the bytes/,
  });
});

test('bad arguments of the verbs are refused', async (t) => {
  const table = await tableOf([{ x: 1, s: 'a' }]);
  const window = table.window({ orderBy: 's' });
  const cases = [
    [() => window.with({ y: ['lag', 'x', 0.5] }), /whole number of rows/],
    [() => window.with({ y: ['sum', 'x', { rows: 0 }] }), /frame of "y"/],
    [() => window.with({ y: ['sum', 'x', { span: '1h' }] }), /times or numbers/],
    [() => table.window({ partitionBy: 's' }), /partitionBy/],
    [() => table.groupBy().agg({ y: ['quantile', 'x', 90] }), /'quantile', 'kwh', 0.9/],
    [() => table.groupBy().pivot('x', ['1'], ['count']), /list of the numbers/],
    [() => table.join(table, { on: 'x', how: 'cross' }), /takes no keys/],
    [() => table.join(table, { leftOn: 'x' }), /both leftOn and rightOn/],
    [() => table.join(table, {}), /needs the option on/],
    [() => table.repartition(0), /whole number/],
  ];
  for (const [call, message] of cases) t.throws(call, { instanceOf: UsageError, message });
});

test('the example turns nested clicks into appended sessions', async (t) => {
  const [input, output] = ['clicks.jsonl', 'out/'].map((name) => join(tempFolder(t), name));
  const click = (id, time, items) =>
    JSON.stringify({ id, user: { id: 'u' }, time: `2024-05-${time}:00Z`, items });
  for (const day of ['01', '02']) {
    const bought = click(2, `${day}T10:30`, [{ price: 2 }, { price: 3 }]);
    writeFileSync(
      input,
      [bought, click(1, `${day}T10:00`, []), bought, click(3, `${day}T11:01`)].join('\n'),
    );
    await outputOf(t, [...RDD, 'run', 'examples/sessions.ts', input, output]);
  }
  const sessions = (await readTable(sc, output)).orderBy('start');
  t.deepEqual(
    [await column(sessions, 'clicks'), await column(sessions, 'spent')],
    [
      [2, 1, 2, 1],
      [5, Number.NaN, 5, Number.NaN],
    ],
  );
});

test('json values pass through mapBatches, and have no maximum', async (t) => {
  const rows = [{ l: [10, 9] }, { l: 'text' }, { l: null }];
  const table = await tableOf(rows, [{ name: 'l', type: 'json' }]);
  t.deepEqual(await table.mapBatches((bytes) => bytes, { l: 'json' }).collect(), rows);
  t.throws(() => table.groupBy().agg({ most: ['max', 'l'] }), { message: /Convert it/ });
});
