// What Parquet and Arrow store beside their values survives a copy, and an append cannot change it.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import * as arrow from '@uwdata/flechette';
import test from 'ava';
import { parquetMetadata, parquetReadObjects } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Table } from 'rdd-ts/table';
import { redirectWarnings } from '#rdd/internal/common.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { linesOf, readAll, saved, savedFolder, utc } from './support.js';

const sc = await sharedContext();
const warnings = [];
redirectWarnings(sc, (message) => warnings.push(message));

const arrowOf = (x, type) =>
  Buffer.from(arrow.tableToIPC(arrow.tableFromArrays({ x }, { types: { x: type } })));
const tableOf = async (t, x, type) =>
  (await readAll(sc, saved(t, arrowOf(x, type), 'a.arrow'), { strict: true })).table;

/** Parquet has no durations, so this stores integers and adds Arrow's schema, as pyarrow does. */
async function nestedDurations(t, count, unit) {
  const type = arrow.struct({ a: arrow.duration(unit) });
  const bytes = parquetWriteBuffer({
    columnData: [{ name: 'x', data: [{ a: count }] }],
    schema: [
      { name: 'root', num_children: 1 },
      { name: 'x', repetition_type: 'OPTIONAL', num_children: 1 },
      { name: 'a', repetition_type: 'OPTIONAL', type: 'INT64' },
    ],
    kvMetadata: [{ key: 'ARROW:schema', value: arrowOf([{ a: count }], type).toString('base64') }],
  });
  return (await readAll(sc, saved(t, Buffer.from(bytes), 'a.parquet'))).table;
}

async function copied(t, table) {
  const path = join(tempFolder(t), 'copy.parquet');
  await table.writeParquet(path);
  return { path, file: new Uint8Array(readFileSync(path)).buffer };
}

async function appended(t, old, added) {
  const folder = `${tempFolder(t)}/`;
  await old.writeParquet(folder);
  await added.writeParquet(folder, { mode: 'append' });
  return (await readAll(sc, folder)).rows.map(({ x }) => x).sort();
}

test('nested durations keep their unit, and two units are not mixed', async (t) => {
  const seconds = await nestedDurations(t, 1n, arrow.TimeUnit.SECOND);
  const millis = await nestedDurations(t, 1000n, arrow.TimeUnit.MILLISECOND);
  const message = /durations in both s and ms/;
  t.throws(() => seconds.union(millis), { message });
  await t.throwsAsync(appended(t, seconds, millis), { message });
  t.deepEqual(await appended(t, millis, millis), ['{"a":1000}', '{"a":1000}']);
});

test('a nested time keeps its zone through Parquet', async (t) => {
  const type = arrow.list(arrow.timestamp(arrow.TimeUnit.MILLISECOND, 'Asia/Tokyo'));
  const first = await copied(t, await tableOf(t, [[new Date(5)]], type));
  const { file } = await copied(t, (await readAll(sc, first.path)).table);
  const [{ value }] = parquetMetadata(file).key_value_metadata;
  const [field] = arrow.tableFromIPC(Buffer.from(value, 'base64')).schema.fields;
  t.is(field.type.children[0].type.timezone, 'Asia/Tokyo');
});

test('Parquet keeps 0 and -0 apart, however often they repeat', async (t) => {
  const zeros = Array.from({ length: 100 }, (_, i) => (i % 3 ? 0 : -0));
  const rows = zeros.map((x) => ({ x, v: [x, 0] }));
  const { file } = await copied(t, await Table.fromRdd(sc.parallelize(rows, 1)));
  t.deepEqual(await parquetReadObjects({ file }), rows);
});

test('an append refuses text that would read back as other text', async (t) => {
  const text = (x) => tableOf(t, [x], arrow.utf8());
  const ids = await tableOf(t, [2n ** 60n + 1n], arrow.int64());
  const bytes = await tableOf(t, [Uint8Array.of(255)], arrow.binary());
  const pairs = await tableOf(t, [Uint8Array.of(1, 2)], arrow.fixedSizeBinary(2));
  for (const [old, added] of [
    [ids, '007'],
    [bytes, 'C:\\x41'],
    [pairs, 'ab-cd'],
    [pairs, 'abcdz'],
  ])
    await t.throwsAsync(appended(t, old, await text(added)), { message: /cannot hold/ }, added);
  const digits = await tableOf(t, [Buffer.from('6162')], arrow.binary());
  await t.throwsAsync(appended(t, pairs, digits), { message: /stores it as bytes/ });
  t.deepEqual(await appended(t, ids, await text('7')), ['1152921504606846977', '7']);
  t.deepEqual(await appended(t, bytes, await text('\\xfe')), ['\\xfe', '\\xff']);
});

test("an append finds the folder's format by content where the names do not tell", async (t) => {
  const table = await tableOf(t, [2], arrow.int32());
  const folderOf = (files) => `${savedFolder(t, files)}/`;
  for (const writer of ['writeParquet', 'writeCsv', 'writeJsonl']) {
    const folder = folderOf({ 'a.arrow': arrowOf([1], arrow.int32()) });
    await t.throwsAsync(table[writer](folder, { mode: 'append' }), {
      message: /holds arrow files/,
    });
  }
  const folder = folderOf({ 'part-00000.json': '{"x":1}\n' });
  await table.writeJsonl(folder, { mode: 'append' });
  t.deepEqual((await readAll(sc, folder)).rows.map(({ x }) => x).sort(), [1, 2]);
});

test('a leap second and a nested long decimal get a note in any row', async (t) => {
  const times = `t,v\n${linesOf(2000, () => '2016-12-31 23:59:59,1')}\n2016-12-31 23:59:60,2\n`;
  const leap = await readAll(sc, saved(t, times));
  t.deepEqual(leap.rows.at(-1).t, utc('2017-01-01T00:00'));
  t.regex(leap.notes, /"2016-12-31 23:59:60" is a leap second/);
  const dates = await readAll(sc, saved(t, 'd,v\n31.01.60,1\n'));
  t.notRegex(dates.notes, /leap/);

  const plain = linesOf(2000, () => '{"o":[12345678901234567890,0.10000000000000001]}');
  const notesOf = async (text) =>
    (await readAll(sc, saved(t, text, 'a.jsonl'), { nested: true })).notes;
  t.is(await notesOf(plain), '');
  t.regex(
    await notesOf(`${plain}\n{"o":[{"d":1.123456789012345678}]}\n`),
    /"1.123456789012345678" has more digits .* Functions see it rounded/,
  );
});

test('ordering numbers that were read as text gets a warning', async (t) => {
  const ids = await tableOf(t, [2n ** 60n, 9n, 10n], arrow.int64());
  const warningsOf = (make) => {
    const before = warnings.length;
    make();
    return warnings.slice(before).join();
  };
  for (const make of [
    () => ids.orderBy('x'),
    () => ids.groupBy().agg({ most: ['max', 'x'] }),
    () => ids.window({ orderBy: ['x'] }),
  ])
    t.regex(warningsOf(make), /"x" has numbers too long for a double, so it is ordered as text/);
  t.is(
    warningsOf(() => ids.groupBy('x').agg({ n: ['count'] })),
    '',
  );
});

test('a map keeps keys of fixed bytes, and is left out by name if its keys have parts', async (t) => {
  const bytes = arrow.map(arrow.fixedSizeBinary(2), arrow.int32());
  const table = await tableOf(t, [[[Uint8Array.of(97, 98), 1]]], bytes);
  const expected = [{ x: '{"6162":1}' }];
  t.deepEqual(await table.collect(), expected);
  t.deepEqual((await readAll(sc, (await copied(t, table)).path)).rows, expected);

  const message = /"x" cannot be read.*keys are lists or structs/;
  const structs = arrow.map(arrow.struct({ a: arrow.int32() }), arrow.int32());
  await t.throwsAsync(tableOf(t, [[[{ a: 1 }, 10]]], structs), { message });
  const file = parquetWriteBuffer({
    columnData: [{ name: 'x', data: [[[{ a: 1 }, 10]]] }],
    schema: [
      { name: 'root', num_children: 1 },
      { name: 'x', repetition_type: 'OPTIONAL', converted_type: 'MAP', num_children: 1 },
      { name: 'key_value', repetition_type: 'REPEATED', num_children: 2 },
      { name: 'key', repetition_type: 'REQUIRED', num_children: 1 },
      { name: 'a', repetition_type: 'OPTIONAL', type: 'INT32' },
      { name: 'value', repetition_type: 'OPTIONAL', type: 'INT32' },
    ],
  });
  const path = saved(t, Buffer.from(file), 'a.parquet');
  await t.throwsAsync(readAll(sc, path, { strict: true }), { message });
});

test('an append refuses a nested zone that the folder lacks', async (t) => {
  const times = (zone) =>
    tableOf(t, [[new Date(0)]], arrow.list(arrow.timestamp(arrow.TimeUnit.MILLISECOND, zone)));
  await t.throwsAsync(appended(t, await times(), await times('Asia/Tokyo')), {
    message: /holds times in Asia\/Tokyo, but .* stores it as timestamp/,
  });
});
