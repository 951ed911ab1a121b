// Files and folders that other programs wrote are read, and added to, without a silent change.
import { readdirSync, readFileSync } from 'node:fs';
import test from 'ava';
import { Table } from 'rdd-ts/table';
import { redirectWarnings } from '#rdd/internal/common.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { readAll, saved, savedFolder } from './support.js';

const sc = await sharedContext();
const warnings = [];
redirectWarnings(sc, (message) => warnings.push(message));
const APPEND = { mode: 'append' };
const tableOf = (...rows) => Table.fromRdd(sc.parallelize(rows, 1));
const folderOf = (t, files) => `${savedFolder(t, files)}/`;

test('JSON Lines take a key from the folder in the files that lack it', async (t) => {
  const folder = folderOf(t, { 'k=a/0.jsonl': '{"k":"a","v":1}\n' });
  await (await tableOf({ k: 'c', v: 3 })).writeJsonl(folder, { ...APPEND, partitionBy: 'k' });
  const { table, rows } = await readAll(sc, folder);
  t.deepEqual(rows, [
    { k: 'a', v: 1 },
    { k: 'c', v: 3 },
  ]);
  t.deepEqual(await table.filter(({ k }) => k === 'c').collect(), [rows[1]]);
  const mixed = folderOf(t, { 'k=1/0.jsonl': '{"k":"1"}\n', 'k=2/0.jsonl': '{"v":3}\n' });
  await t.throwsAsync(readAll(sc, mixed), { message: /"k" only in its path/ });
});

test("a point that only another file's commas make a thousands mark gets a note", async (t) => {
  const commas = 'i;v\n1;1,5\n';
  for (const points of ['i,v\n2,1.234\n', 'i;v\n2;1.234\n']) {
    const { notes } = await readAll(sc, folderOf(t, { 'a.csv': commas, 'b.csv': points }));
    t.regex(notes, /"1.234" was read with a point for thousands/);
  }
  const both = folderOf(t, { 'a.csv': commas, 'b.csv': 'i;v\n2;1.234\n3;0,5\n' });
  t.is((await readAll(sc, both)).notes, '');
  const table = await tableOf({ i: 2, v: 1.234 });
  await t.throwsAsync(table.writeCsv(folderOf(t, { 'a.csv': commas }), APPEND), {
    message: /has decimal commas/,
  });
});

test('IPv4 addresses are text, and settle no decimal mark', async (t) => {
  const { rows } = await readAll(sc, saved(t, 'ip\tsecs\n192.168.100.200\t1.234\n'));
  t.deepEqual(rows, [{ ip: '192.168.100.200', secs: 1.234 }]);
  const sums = await readAll(sc, saved(t, 'k;v\na;1.200.100.250\nb;3.000.000\n'));
  t.deepEqual(
    sums.rows.map(({ v }) => v),
    [1_200_100_250, 3_000_000],
  );
});

test('escapes that differ between parts, and a number among JSON strings, get a note', async (t) => {
  const parts = { 'a.csv': 's,n\n"say \\"hi\\"",1\n', 'b.csv': 's,n\n"C:\\\\a,b",2\n' };
  t.regex((await readAll(sc, folderOf(t, parts))).notes, /but not in .*b\.csv/);
  const mixed = saved(t, '{"a":"x"}\n{"a":"y"}\n{"a":5}\n', 'a.jsonl');
  t.regex((await readAll(sc, mixed)).notes, /line 3, column "a": "5" stands among strings/);
});

test('an append to a CSV file takes its quoted header, and keeps its line ends', async (t) => {
  const table = await tableOf({ a: 2, b: 'y' });
  for (const [old, added] of [
    ['"a","b"\n1,"x"\n', '2,y\n'],
    ['a,b\r\n1,x\r\n', '2,y\r\n'],
    ['a,"b"\r\n1,x', '\r\n2,y\r\n'],
  ]) {
    const path = saved(t, old);
    await table.writeCsv(path, APPEND);
    t.is(readFileSync(path, 'utf8'), old + added);
  }
  for (const old of ['"a,b"\nx\n', 'a,b,c\n1,x,z\n', '"a","bc"\n1,x\n'])
    await t.throwsAsync(table.writeCsv(saved(t, old), APPEND), { message: /with the header a,b/ });
});

test('JSON Lines are not added to CSV or to other JSON', async (t) => {
  const table = await tableOf({ a: 2 });
  for (const old of ['a\n1\n', '[{"a":1}]'])
    await t.throwsAsync(table.writeJsonl(saved(t, old), APPEND), { message: /is not JSON Lines/ });
  for (const old of ['[{"a":1}]', '{"data":[{"a":1},{"a":3}]}', '{\n"a": 1\n}'])
    await t.throwsAsync(table.writeJsonl(folderOf(t, { 'x.json': old }), APPEND), {
      message: /holds json files/,
    });
});

test('an append to Parquet checks a column that only an earlier part has', async (t) => {
  const folder = `${tempFolder(t)}/`;
  const add = async (row) => (await tableOf(row)).writeParquet(folder, APPEND);
  for (const row of [{ a: 1 }, { a: 2, p: 1.5 }, { a: 3 }]) await add(row);
  await t.throwsAsync(add({ a: 4, p: 'cheap' }), { message: /"p" holds strings/ });
  await add({ a: 5, p: 2 });
  t.is((await readAll(sc, folder, { mergeSchema: true })).rows.length, 4);
});

test('a partition with folders in it is not half replaced, and an empty save is kept', async (t) => {
  const table = await tableOf({ k: 'c', v: 3 });
  const nested = folderOf(t, { 'k=c/batch1/a.csv': 'v\n1\n' });
  await t.throwsAsync(table.writeCsv(nested, { mode: 'overwrite-partitions', partitionBy: 'k' }), {
    message: /batch1\/a\.csv would stay/,
  });
  t.deepEqual((await readAll(sc, nested)).rows, [{ v: 1, k: 'c' }]);
  const empty = folderOf(t, { _SUCCESS: '' });
  await table.writeCsv(empty, { mode: 'ignore' });
  t.deepEqual(readdirSync(empty), ['_SUCCESS']);
});

test('long ids from folders or from a union are ordered with a warning', async (t) => {
  const id = '12345678901234567890';
  const read = async (path) => (await readAll(sc, path)).table;
  const folders = await read(folderOf(t, { 'id=9/a.csv': 'v\n1\n', [`id=${id}/a.csv`]: 'v\n1\n' }));
  const union = (await read(saved(t, 'id\n9\n'))).union(await read(saved(t, `id\n${id}\n`)));
  for (const table of [folders, union]) {
    const before = warnings.length;
    table.orderBy('id');
    t.regex(warnings.slice(before).join(), /ordered as text/);
  }
});
