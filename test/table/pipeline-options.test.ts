// The options of readers and writers that a job needs to run unattended.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import test from 'ava';
import { DataError, readTable, Table, UsageError } from 'rdd-ts/table';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { fixture, linesOf, readAll, saved, savedFolder } from './support.js';

const sc = await sharedContext();
const read = (t, content, options, name) => readAll(sc, saved(t, content, name), options);
const tableOf = (rows, schema) => Table.fromRdd(sc.parallelize(rows, 1), schema);

test('strict keeps every row and every text', async (t) => {
  const { rows, notes } = await read(t, '2023, b\r\nkW, NA \r\n,\r\n\r\n2023, b\r\nTotal,?\r\n', {
    strict: true,
  });
  t.deepEqual(rows.map(Object.values), [
    ['kW', ' NA '],
    [null, null],
    ['2023', ' b'],
    ['Total', '?'],
  ]);
  t.deepEqual(Object.keys(rows[0]), ['2023', ' b']);
  t.is(notes, '');
  t.deepEqual((await read(t, 'a b\nx y\n\nz|w\n', { strict: true })).rows, [
    { 'a b': 'x y' },
    { 'a b': null },
    { 'a b': 'z|w' },
  ]);
  t.deepEqual((await read(t, '"a","b"\n"1","x"\n', { strict: true })).rows, [{ a: 1, b: 'x' }]);
  await t.throwsAsync(read(t, `n\n${linesOf(2000, String)}NA\n`, { strict: true }), {
    message: /line 2002.*"NA" is not a number/,
  });
});

test('schema picks, orders and types columns, and fills in absent ones', async (t) => {
  const schema = { amount: 'number', id: 'string', coupon: 'string' };
  const expected = [{ amount: 2, id: '007', coupon: null }];
  t.deepEqual((await read(t, 'ID,when,amount\n007,01/02/2024,2\n', { schema })).rows, expected);
  const json = await read(t, '{"id":"007","amount":2,"x":[]}\n', { schema }, 'a.jsonl');
  t.deepEqual([json.rows, Object.keys(json.types)], [expected, Object.keys(schema)]);
  t.deepEqual((await read(t, '{"id":1}\n', { types: { coupon: 'string' } }, 'a.jsonl')).rows, [
    { id: 1, coupon: null },
  ]);
  const parquet = await readAll(sc, fixture('parquet/added-column'), {
    schema: { a: 'string', z: 'time' },
  });
  t.deepEqual(parquet.rows, [
    { a: '1', z: null },
    { a: '2', z: null },
  ]);
});

test('JSON Lines without rows are read with a schema, and another empty file never is', async (t) => {
  const folder = `${tempFolder(t)}/`;
  await (await tableOf([], [{ name: 'a', type: 'time' }])).writeJsonl(folder);
  const schema = { a: 'time' };
  const { types, rows } = await readAll(sc, folder, { schema, fileColumn: 'file' });
  t.deepEqual([types, rows], [{ a: 'time', file: 'string' }, []]);
  await t.throwsAsync(readAll(sc, folder), { message: /is empty.*give --schema/ });
  await t.throwsAsync(read(t, '', { schema }), { instanceOf: DataError, message: /is empty/ });
});

test('an added column fails only its readers, unless schemas are merged', async (t) => {
  const table = await readTable(sc, fixture('parquet/added-column'));
  t.deepEqual(await table.select('a').collect(), [{ a: 1 }, { a: 2 }]);
  await t.throwsAsync(table.collect(), {
    instanceOf: DataError,
    message: /extra column "b".*--merge-schema/,
  });
  const folder = savedFolder(t, { 'k=1/1.csv': 'a,b\n1,x\n', 'k=2/2.csv': 'c,a\n5,2\n' });
  await t.throwsAsync(readTable(sc, folder), { instanceOf: DataError });
  const merged = await readAll(sc, folder, { mergeSchema: true, fileColumn: 'file' });
  t.deepEqual(merged.rows, [
    { a: 1, b: 'x', c: Number.NaN, k: 1, file: join(folder, 'k=1/1.csv') },
    { a: 2, b: null, c: 5, k: 2, file: join(folder, 'k=2/2.csv') },
  ]);
  t.deepEqual(
    await merged.table
      .filter((row) => row.c !== 5)
      .select('a')
      .collect(),
    [{ a: 1 }],
  );
  await t.throwsAsync(readTable(sc, folder, { mergeSchema: true, fileColumn: 'a' }), {
    message: /have a column "a" already/,
  });
});

const BAD_ROWS = {
  'a.csv': ['n,s\n', (i) => `${i},"r\n${i}"`, ['7', 'x,"two\nlines"', '1,2,3', '0042,z']],
  'a.jsonl': [
    '',
    (i) => `{"n":${i},"s":"r\\n${i}"}`,
    ['{"n":', '{"n":"x","s":"q"}', '[1]', '{"s":"é","n":true}'],
  ],
};

for (const [name, [header, good, bad]] of Object.entries(BAD_ROWS)) {
  test(`bad rows of ${name} are skipped by every query, and listed once`, async (t) => {
    const places = [1100, 1101, 17_000, 19_999];
    const lines = Array.from({ length: 20_000 }, (_, i) => bad[places.indexOf(i)] ?? good(i));
    const path = saved(t, header + lines.join('\n'), name);
    const rejects = join(tempFolder(t), 'rejects/');
    const { table, rows, notes } = await readAll(sc, path, { badRows: rejects, partitions: 3 });
    t.deepEqual(
      rows,
      [...lines.keys()].filter((i) => !places.includes(i)).map((n) => ({ n, s: `r\n${n}` })),
    );
    t.is(await table.count(), 19_996);
    t.is(await table.select('s').distinct().count(), 19_996);
    t.regex(notes, /^4 bad rows were skipped[^\n]*$/);
    const listed = (await readAll(sc, rejects, { strict: true })).rows;
    const lineOf = (i) => `${header}${lines.slice(0, i).join('\n')}\n`.split('\n').length;
    t.deepEqual(
      listed.map(({ file, line, text }) => [file, line, text]),
      places.map((i) => [path, lineOf(i), lines[i]]),
    );
    t.regex(listed[1].reason, /^column "n": "x" is not a number/);
    await t.throwsAsync(readAll(sc, path), { instanceOf: DataError });
  });
}

test('bad rows are skipped in a tiny file, and a clean file leaves no folder', async (t) => {
  t.deepEqual((await read(t, 'a,b\n1,2\n3\n4,5\n', { badRows: 'skip' })).rows, [
    { a: 1, b: 2 },
    { a: 4, b: 5 },
  ]);
  t.deepEqual((await read(t, '{"a":\n{"a":1}\n', { badRows: 'skip' }, 'a.jsonl')).rows, [{ a: 1 }]);
  const rejects = join(tempFolder(t), 'rejects/');
  await read(t, 'a\n1\n', { badRows: rejects });
  t.false(existsSync(rejects));
  await t.throwsAsync(read(t, 'a\n1\n', { badRows: 'drop' }), { instanceOf: UsageError });
});

test('nested gives functions the values, and one type whatever their sizes', async (t) => {
  for (const last of [[8], [8, 9]]) {
    const content = `{"ids":[7],"user":{"name":"Ada"}}\n{"ids":[${last}],"user":"Bo"}\n{}\n`;
    const { table, rows, types } = await read(t, content, { nested: true }, 'a.jsonl');
    t.deepEqual(types, { ids: 'json', user: 'json' });
    t.deepEqual(rows, [
      { ids: [7], user: { name: 'Ada' } },
      { ids: last, user: 'Bo' },
      { ids: null, user: null },
    ]);
    t.is(await table.filter((row) => row.user?.name === 'Ada').count(), 1);
    t.is(await table.filter((row) => row.user === 'Bo').count(), 1);
  }
  const { rows, types } = await readAll(sc, fixture('parquet/typed.parquet'), { nested: true });
  t.like(types, { geo: 'json', tags: 'json' });
  t.true(Array.isArray(rows[0].tags));
  const made = await tableOf([{ j: { a: [1] } }], [{ name: 'j', type: 'json' }]);
  t.deepEqual(await made.withColumn('k', (row) => row.j.a, 'json').collect(), [
    { j: { a: [1] }, k: [1] },
  ]);
});

test("Spark's quoting is given or detected, and is never misread", async (t) => {
  const content = 's,n\n"say \\"hi\\", ok",1\nc:\\\\d,2\n"a,\\\\",3\n';
  const texts = async (...given) => (await read(t, ...given)).rows.map(({ s }) => s);
  for (const options of [{}, { escape: '\\' }])
    t.deepEqual(await texts(content, options), ['say "hi", ok', 'c:\\\\d', 'a,\\']);
  t.deepEqual(await texts('s,n\n"c:\\",1\n"d,\\",2\n'), ['c:\\', 'd,\\']);
  const late = `s,n\n${linesOf(90_000, (i) => `x,${i}`)}"a \\"b\\"",1\nx,1\n`;
  await t.throwsAsync(texts(late), { message: /line 90002.*--escape/ });
});

test('the options of writeCsv, and the modes of one file', async (t) => {
  const path = join(tempFolder(t), 'a.csv');
  const table = await tableOf([{ phone: '+1 555 0100', s: 'a\t"b"' }]);
  await table.writeCsv(path, {
    delimiter: '\t',
    header: false,
    escapeFormulas: false,
    escape: '\\',
    mode: 'error',
  });
  t.is(readFileSync(path, 'utf8'), '+1 555 0100\t"a\t\\"b\\""\n');
  await t.throwsAsync(table.writeCsv(path, { mode: 'error' }), { message: /already exists/ });
  await t.throwsAsync(table.writeCsv(path, { mode: 'append' }), {
    message: /does not begin with the header/,
  });
  await table.writeCsv(path, { mode: 'ignore' });
  t.is(readFileSync(path, 'utf8'), '+1 555 0100\t"a\t\\"b\\""\n');
  const [log, day] = [saved(t, 'day\n1'), await tableOf([{ day: 2 }])];
  await day.writeCsv(log, { mode: 'append' });
  t.is(readFileSync(log, 'utf8'), 'day\n1\n2\n');
  for (const _ of [1, 2]) await day.writeJsonl(`${path}.gz`, { mode: 'append' });
  t.is(String(gunzipSync(readFileSync(`${path}.gz`))), '{"day":2}\n{"day":2}\n');
  await t.throwsAsync(day.writeJsonl(log, { mode: 'append', compression: 'gzip' }), {
    message: /is not gzipped UTF-8/,
  });
  await t.throwsAsync(day.writeParquet(log, { mode: 'append' }), { instanceOf: UsageError });
});

test("an append takes the folder's types, and refuses what would not fit", async (t) => {
  const folder = `${tempFolder(t)}/`;
  const append = async (rows, options, writer = 'writeParquet') =>
    (await tableOf(rows))[writer](folder, { mode: 'append', ...options });
  const { table, rows } = await readAll(sc, fixture('parquet/ids-small.parquet'));
  await table.writeParquet(folder);
  await append([{ id: 8 }]);
  await t.throwsAsync(append([{ id: 0.5 }]), { message: /"id" is stored as integer/ });
  await t.throwsAsync(append([{ id: 'x' }]), { message: /"id" holds strings/ });
  await t.throwsAsync(append([{ id: 1, k: 1 }], { partitionBy: 'k' }), {
    message: /partitioned by nothing/,
  });
  await t.throwsAsync(append([{ id: 1 }], {}, 'writeCsv'), { message: /holds parquet files/ });
  t.deepEqual((await readAll(sc, folder)).rows, [...rows, { id: 8 }]);
});

test('every function refuses an option that it does not know', async (t) => {
  const table = await tableOf([{ a: 1 }]);
  const [rdd, path, typo] = [sc.range(3), join(tempFolder(t), 'out'), { singal: 1 }];
  const calls = [
    ...['count', 'collect', 'toArrow', 'describe'].map((name) => () => table[name](typo)),
    ...['writeCsv', 'writeJsonl', 'writeParquet'].map((name) => () => table[name](path, typo)),
    ...[
      'collect',
      'count',
      'first',
      'isEmpty',
      'min',
      'sum',
      'mean',
      'countByValue',
      'toLocalIterator',
      'cache',
    ].map((name) => () => rdd[name](typo)),
    ...['saveAsTextFile', 'saveAsObjectFile'].map((name) => () => rdd[name](path, typo)),
    ...['textFile', 'wholeTextFiles'].map((name) => () => sc[name](path, 1, typo)),
    () => table.show(1, typo),
    () => rdd.take(1, typo),
    () => rdd.reduce((a) => a, typo),
    () => rdd.keyBy(String).lookup('1', typo),
  ];
  for (const call of calls)
    await t.throwsAsync(async () => call(), { message: /has no option 'singal'/ }, String(call));
  await t.throwsAsync(table.writeJsonl(path, { delimiter: ';' }), {
    message: /writeJsonl has no option 'delimiter'/,
  });
  t.throws(() => table.distinct('a'), { instanceOf: UsageError });
  t.false(existsSync(path));
});

test('fromRdd counts once, and matches the names of its schema loosely', async (t) => {
  const seen = sc.accumulator(0);
  const table = await Table.fromRdd(sc.range(100).map((i) => ({ i, done: seen.add(1) ?? true })));
  await table.count();
  t.is(seen.value, 100);
  t.deepEqual(
    await (await tableOf([{ Power: 1 }], [{ name: 'power', type: 'number' }])).collect(),
    [{ power: 1 }],
  );
});
