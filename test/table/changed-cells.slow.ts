// A value that reading changes gets a note, in whichever row it stands.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { TimeUnit, tableFromArrays, tableToIPC, timestamp } from '@uwdata/flechette';
import test from 'ava';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/table';
import { Random } from '#mllib/linalg/random.js';
import { redirectWarnings } from '#rdd/internal/common.js';
import { CellBatch } from '#table/kernels/cells.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { linesOf, readAll, saved, savedFolder } from './support.js';

const sc = await sharedContext();
const PLAIN = 'x,1.5,2024-01-01T00:00:00\n';
const LONG = '1.123456789012345678';
const csv = (above, row) => `s,n,t\n${PLAIN.repeat(above)}${row}\n${PLAIN.repeat(9)}`;

async function opened(context, path, options) {
  const notes = [];
  const table = await readTable(context, path, { ...options, onNote: (note) => notes.push(note) });
  return { table, notes };
}

for (const [row, note, options] of [
  ['"",1,2024-01-01', 'column "s": "" was read as a missing value'],
  ['N/A,1,2024-01-01', 'column "s": "N/A" was read as a missing value'],
  ['x,-,2024-01-01', 'column "n": "-" was read as a missing value'],
  ['x,1,n/e', 'column "t": "n/e" was read as a missing value'],
  [`x,${LONG},2024-01-01`, `column "n": "${LONG}" has more digits`],
  [`x,${LONG},2024-01-01`, `column "n": "${LONG}" has more digits`, { strict: true }],
  ['x,1e-400,2024-01-01', 'column "n": "1e-400" has more digits', { badRows: 'skip' }],
  ['"",,', 'column "s": "" begins a row with no other value', { strict: true }],
  [',,', 'this row is empty'],
  [' , , ', 'this row is empty'],
]) {
  test(`the row ${row} gets one note at any depth, with ${JSON.stringify(options)}`, async (t) => {
    for (const above of [9, 5000]) {
      const { table, notes } = await opened(sc, saved(t, csv(above, row)), options);
      await table.collect();
      await table.collect();
      t.is(notes.length, 1, notes.join('\n'));
      t.true(notes[0].includes(note), notes[0]);
      t.regex(notes[0], new RegExp(`data.csv, line ${above + 2}[,:]`));
    }
  });
}

test('an empty row gets a note at the end too, and a blank line only if it could be a row', async (t) => {
  const ones = `n\n${'1\n'.repeat(3000)}`;
  for (const end of ['\n', '\r\n']) {
    const notesOn = async (text) => (await readAll(sc, saved(t, text.replaceAll('\n', end)))).notes;
    for (const text of [`${csv(3000, '')}\n \n`, ones]) t.is(await notesOn(text), '');
    for (const text of [`${ones}\n2\n`, `${ones}\n`, `s,n,t\n${PLAIN.repeat(3000)},,\n`])
      t.regex(await notesOn(text), /line 3002: this row is empty/);
  }
});

test('a point that only another column shows to group thousands gets a note', async (t) => {
  const { rows, notes } = await readAll(
    sc,
    saved(t, `a,b\n${'"1,5",7\n'.repeat(2000)}"2,5",1.234\n`),
  );
  t.deepEqual(rows.at(-1), { a: 2.5, b: 1234 });
  t.regex(notes, /line 2002, column "b": "1.234" was read with a point for thousands/);
});

test('a list of long ids is text, or fails deep in a column of vectors', async (t) => {
  const ids = '[9007199254740993,1]';
  for (const [name, head, line] of [
    ['a.csv', 'v\n', (list) => `"${list}"\n`],
    ['a.jsonl', '', (list) => `{"v":${list}}\n`],
  ]) {
    const read = (above) =>
      readAll(sc, saved(t, head + line('[1,2]').repeat(above) + line(ids), name));
    t.is((await read(1)).rows[1].v, ids);
    await t.throwsAsync(read(2000), { message: /is not a vector/ });
  }
});

test('rounding is noted in LIBSVM and in folders, and overflow in any number', async (t) => {
  const folder = savedFolder(t, { [`k=${LONG}/a.csv`]: 'a\n1\n' });
  t.deepEqual((await readAll(sc, folder)).rows, [{ a: 1, k: LONG }]);
  for (const { notes } of [
    await readAll(sc, folder, { types: { k: 'number' } }),
    await readAll(sc, saved(t, '1 qid:9007199254740993 1:2\n', 'a.libsvm')),
    await readAll(sc, saved(t, '{"a":1e400}\n', 'a.jsonl')),
  ])
    t.regex(notes, /has more digits/);
  const { rows, notes } = await readAll(sc, saved(t, '{"a":1e999,"o":{"x":1e400}}\n', 'a.jsonl'));
  t.deepEqual([rows, notes], [[{ a: Infinity, o: '{"x":1e400}' }], '']);
});

test('the note is on the first such cell, and names its byte deep in a file', async (t) => {
  const text = `s,n\n${linesOf(400_000, (i) => `abc,${i > 300_000 ? `${i}.1234567890123456789` : i}`)}`;
  const { table, notes } = await opened(sc, saved(t, text), { partitions: 8 });
  await table.select('s').distinct().count();
  t.deepEqual(notes, []);
  await table
    .groupBy('s')
    .agg({ n: ['max', 'n'] })
    .collect();
  t.is(notes.length, 1);
  t.true(notes[0].includes(`byte ${text.indexOf('300001.')}, column "n": "300001.`), notes[0]);
});

test('a note arrives from either side of a join, to the table that read the cell', async (t) => {
  const check = async (context) => {
    const [plain, odd] = await Promise.all(
      [PLAIN.trim(), 'x,-,2024-01-01'].map((row) => opened(context, saved(t, csv(2000, row)))),
    );
    await plain.table.limit(1).join(odd.table, { on: 'n' }).count();
    t.deepEqual([plain.notes.length, odd.notes.length], [0, 1]);
  };
  await check(sc);
  await Context.withLocal(check);
});

test('an onNote that throws fails the action, each time, and nothing is written', async (t) => {
  const onNote = (note) => {
    throw new Error(note);
  };
  const table = (await readTable(sc, saved(t, csv(2000, 'x,-,')), { onNote })).cache();
  const path = join(tempFolder(t), 'out.parquet');
  await t.throwsAsync(table.writeParquet(path), { message: /"-" was read as a missing/ });
  t.false(existsSync(path));
  await t.throwsAsync(table.collect(), { message: /"-" was read as a missing/ });
});

test('a long decimal is noted deep in JSON and ARFF, and kept in nested text', async (t) => {
  const records = [...Array(3000).fill('{"n":1,"o":{}}'), `{"n":${LONG},"o":{"p":[${LONG},1.50]}}`];
  for (const [name, text] of [
    ['a.jsonl', records.join('\n')],
    // An escape in a key makes the kernel decline the line.
    ['a.jsonl', records.join('\n').replaceAll('"n"', '"\\u006e"')],
    ['a.json', `[${records}]`],
    ['a.json', `{"data":[${records}]}`],
  ]) {
    const { rows, notes } = await readAll(sc, saved(t, text, name));
    t.deepEqual(rows.at(-1), { n: Number(LONG), o: `{"p":[${LONG},1.5]}` });
    t.regex(notes, /(line|record) 3001, column "n": "1.123456789012345678" has more digits/);
  }
  const arff = `@relation r\n@attribute n numeric\n@data\n${'1\n'.repeat(3000)}${LONG}\n`;
  t.regex((await readAll(sc, saved(t, arff, 'a.arff'))).notes, /line 3004.*has more digits/);
  const lists = saved(t, `{"l":["a",${LONG}]}\n`, 'a.jsonl');
  const { table } = await readAll(sc, lists, { nested: true });
  const path = join(tempFolder(t), 'out.jsonl');
  await table.explode('l').writeJsonl(path);
  t.deepEqual((await readAll(sc, path, { types: 'string' })).rows, [{ l: 'a' }, { l: LONG }]);
});

test('a fine time is noted in the last row group of Parquet', async (t) => {
  const data = Array.from({ length: 50_000 }, (_, i) => BigInt(i * 1000 + Number(i === 49_000)));
  const element = {
    name: 't',
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    repetition_type: 'REQUIRED',
  };
  const schema = [{ name: 'root', num_children: 1 }, element];
  const file = parquetWriteBuffer({
    columnData: [{ name: 't', data }],
    schema,
    rowGroupSize: 2000,
  });
  const { notes } = await readAll(sc, saved(t, Buffer.from(file), 'a.parquet'));
  t.regex(notes, /column "t" is finer than a millisecond/);
});

test('a time beyond any Date is noted in Parquet without statistics, and in Arrow', async (t) => {
  const data = [0n, 2n ** 63n - 1n];
  const element = {
    name: 't',
    type: 'INT64',
    converted_type: 'TIMESTAMP_MICROS',
    repetition_type: 'REQUIRED',
  };
  const schema = [{ name: 'root', num_children: 1 }, element];
  const parquet = parquetWriteBuffer({
    columnData: [{ name: 't', data }],
    schema,
    statistics: false,
  });
  const longs = tableFromArrays({ t: BigInt64Array.from(data) });
  longs.schema.fields[0].type = timestamp(TimeUnit.MICROSECOND);
  const arrow = tableToIPC(longs);
  for (const bytes of [parquet, arrow]) {
    const { rows, notes } = await readAll(sc, saved(t, Buffer.from(bytes), 'far'));
    t.deepEqual(rows, [{ t: new Date(0) }, { t: null }]);
    t.regex(notes, /^A time in the column "t" is one that no Date can hold.*$/);
  }
  await Context.withLocal(async (local) => {
    const warnings = [];
    redirectWarnings(local, (warning) => warnings.push(warning));
    await Table.fromArrow(local, arrow);
    t.regex(warnings.join(), /no Date can hold/);
  });
});

test('the kernel takes printed doubles, and no decimal that a double would round', (t) => {
  const random = new Random(28);
  const digits = (count) => Array.from({ length: count }, () => random.int(10)).join('');
  const double = () => Number(`${1 + random.int(9)}${digits(20)}`) / 10 ** (12 + random.int(9));
  const printed = Array.from({ length: 20_000 }, (_, i) =>
    i % 2 ? String(double()) : double().toPrecision(17),
  );
  const others = Array.from({ length: 40_000 }, (_, i) => {
    const whole = 1 + random.int(8);
    const fraction = digits(14 + random.int(5) - whole) + '0'.repeat(random.int(3));
    return `${1 + random.int(9)}${digits(whole - 1)}.${fraction}${i % 9 ? '' : `e${random.int(30) - 8}`}`;
  });
  const taken = (texts) => {
    const batch = new CellBatch(Buffer.from(`${texts.join('\n')}\n`), 0, 1);
    const found = [];
    for (let first = 0; first < texts.length; first += batch.rows) {
      batch.splitCsv(batch.next, Infinity, 44, 1);
      const values = new Float64Array(batch.rows);
      const odd = new Set(batch.numbers(0, [46, true, 1, true, false], values, 0));
      for (const [row, value] of values.entries())
        if (!odd.has(row)) found.push([texts[first + row], value]);
    }
    return found;
  };
  const significant = (text) => text.replace(/e.*|\./g, '').replace(/^0+|0+$/g, '');
  const isKept = ([text, value]) =>
    value === Number(text) &&
    significant(value.toPrecision(significant(text).length)) === significant(text);
  t.true(taken(printed).length > 0.99 * printed.length);
  t.deepEqual(
    taken([...printed, ...others]).filter((pair) => !isKept(pair)),
    [],
  );
});
