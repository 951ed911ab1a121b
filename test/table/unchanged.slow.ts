// No row is lost and no value changed, between a reader and a writer.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import {
  bool,
  float64,
  int64,
  list,
  struct,
  TimeUnit,
  tableFromArrays,
  tableToIPC,
  timeMicrosecond,
  timestamp,
  utf8,
} from '@uwdata/flechette';
import test from 'ava';
import { parquetMetadata } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { DataError, Table } from 'rdd-ts/table';
import { redirectWarnings } from '#rdd/internal/common.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { fixture, linesOf, readAll, saved, savedFolder, utc } from './support.js';

const sc = await sharedContext();
const warnings = [];
redirectWarnings(sc, (message) => warnings.push(message));
const read = (t, content, options, name) => readAll(sc, saved(t, content, name), options);
const readJson = (t, content, options) => read(t, content, options, 'data.jsonl');
const column = ({ rows }, name) => rows.map((row) => row[name]);
const tableOf = (rows, schema) => Table.fromRdd(sc.parallelize(rows, 1), schema);
const footerOf = (path) => parquetMetadata(new Uint8Array(readFileSync(path)).buffer);

async function written(t, table, writer, options) {
  const path = join(tempFolder(t), 'out');
  await table[writer](path, options);
  return writer === 'writeParquet' ? path : readFileSync(path, 'utf8');
}

const ROW_COUNTS = {
  'a town named Somme': ['name,count\nAmiens,10\nLille,20\nArras,15\nSomme,7\n', 4],
  'a company named Total': ['company,revenue\nShell,380\nBP,248\nEni,132\nTotal,263\n', 4],
  'a grade named Average': ['rating,count\nExcellent,10\nGood,20\nPoor,3\nAverage,12\n', 4],
  'a missing key whose count is the sum': ['group,n\na,1\nb,2\nc,3\n,6\n', 4],
  'a missing key with a large count': [`k,n\n${linesOf(9000, (i) => `site${i},5`)},20000\n`, 9001],
  'a last name like a legend': ['topic,n\nCats,1\nDogs,2\nSource code,\n', 3],
  'a first row of words': [
    'name,height,weight\nAda,unknown,unknown\nBo,180,80\nCy,170,60\nDi,160,55\n',
    4,
  ],
  'a first row like a unit': [`sku,size\nA1,M\n${linesOf(300, (i) => `B${i},30`)}`, 301],
  'a unit in a column declared as text': [
    'a,b\nkW,kW\n1,2\n3,4\n',
    3,
    { types: { a: 'string', b: 'string' } },
  ],
  'totals that add up': ['company,revenue\nShell,380\nBP,248\nTotal,628\n', 2],
  'a sum and a mean': ['k,n\na,1\nb,2\nc,4\nTotal,7\nAverage,2.33\n', 3],
  'totals of a long file': [`k,n\n${linesOf(9000, (i) => `site${i},5`)}Total,45000\n`, 9000],
  'a Total in a long file': [`k,n\n${linesOf(9000, (i) => `site${i},5`)}Total,900\n`, 9001],
};

for (const [name, [content, count, options]] of Object.entries(ROW_COUNTS)) {
  test(`rows: ${name}`, async (t) => t.is((await read(t, content, options)).rows.length, count));
}

test('a code is text in the first rows, and is refused or text far down', async (t) => {
  const start = linesOf(3000, (i) => `${10_000 + i}`);
  t.deepEqual(column(await read(t, 'k,month\n01,01\n12,12\n'), 'k'), ['01', '12']);
  t.deepEqual(column(await read(t, 'k,month\n01,01\n12,12\n'), 'month'), [1, 12]);
  for (const code of ['02116', '07', '"007"', '0000000000000000012'])
    await t.throwsAsync(read(t, `zip\n${start}${code}\n1\n`), {
      message: /line 3002.*leading zero/,
    });
  t.is(
    column(await read(t, `zip\n${start}02116\n`, { types: { zip: 'number' } }), 'zip').at(-1),
    2116,
  );
  for (const text of ['01234', '1234']) {
    const late = await readJson(t, `${'{"zip":80331}\n'.repeat(1500)}{"zip":"${text}"}\n`);
    t.deepEqual(column(late, 'zip').slice(-2), ['80331', text]);
  }
  t.is(column(await readJson(t, `${'{"a":true}\n'.repeat(9)}{"a":"true"}\n`), 'a').at(-1), 'true');
  const folder = savedFolder(t, { 'k=01/p.csv': 'v\n1\n', 'k=02/p.csv': 'v\n2\n' });
  t.deepEqual(column(await readAll(sc, folder), 'k'), ['01', '02']);
});

test('NA is a word in text, unless the file shows that it marks gaps', async (t) => {
  t.deepEqual((await read(t, 'name,cc\nAda,DE\nNan,NA\n')).rows[1], { name: 'Nan', cc: 'NA' });
  t.deepEqual(column(await readJson(t, '{"cc":"NA"}\n{"cc":"NA"}\n'), 'cc'), ['NA', 'NA']);
  for (const content of ['cc,n\nDE,NA\nNA,1\n', '"cc","n"\n"DE",1\nNA,2\n', 'cc,n\nDE,1\n?,2\n']) {
    const found = await read(t, content);
    t.deepEqual(column(found, 'cc'), ['DE', null]);
    t.regex(found.notes, /line 3.*was read as a missing value/);
  }
});

test('decomposed accents keep their bytes, and so join across formats', async (t) => {
  const k = 'Zu\u0308rich';
  const { table, rows } = await read(t, `k,v\n${k},1\n`);
  t.is(rows[0].k, k);
  const parquet = await readAll(sc, await written(t, await tableOf([{ k, w: 1 }]), 'writeParquet'));
  for (const other of [parquet, await readJson(t, `{"k":"${k}","w":1}\n`)])
    t.is(await table.join(other.table, { on: 'k' }).count(), 1);
});

test('microseconds are noted, kept apart and written back, wherever they first appear', async (t) => {
  const times = [
    '2024-01-01T00:00:00.000900',
    '2024-01-01T00:00:00.000100',
    '1969-12-31T23:59:59.999999999',
  ];
  for (const found of [
    await read(t, `t\n${times.join('\n')}`),
    await readJson(
      t,
      linesOf(3, (i) => `{"t":"${times[i]}"}`),
    ),
  ]) {
    t.regex(found.notes, /finer than a millisecond/);
    t.is(await found.table.distinct().count(), 3);
    t.is(
      await written(t, found.table.orderBy('t'), 'writeCsv'),
      `t\n${times.toSorted().join('\n')}\n`,
    );
    t.is(
      await written(t, found.table.groupBy().agg({ t: ['max', 't'] }), 'writeCsv'),
      `t\n${times[0]}\n`,
    );
  }
  const text = `t\n${'2024-01-01T10:00:00\n'.repeat(1500)}${times[0]}\n`;
  const copy = await readAll(sc, await written(t, (await read(t, text)).table, 'writeParquet'));
  t.is(await written(t, copy.table, 'writeCsv'), text);
});

test('Parquet is written back as it was stored, until a function replaces a column', async (t) => {
  const { table, types } = await readAll(sc, fixture('parquet/typed.parquet'));
  t.deepEqual(types, {
    id: 'number',
    day: 'time',
    amount: 'number',
    geo: 'string',
    tags: 'string',
  });
  t.deepEqual(table.schema[0], { name: 'id', type: 'number' });
  t.is(await table.select('amount').distinct().count(), 2);
  const shapes = (path) =>
    footerOf(path)
      .schema.slice(1)
      .map(({ name, type, converted_type, scale }) => [name, type, converted_type, scale]);
  const moved = table
    .filter((row) => row.id !== -7)
    .orderBy('amount')
    .union(table.limit(0));
  const path = await written(t, moved, 'writeParquet');
  t.deepEqual(shapes(path), shapes(fixture('parquet/typed.parquet')));
  t.is(
    await written(t, (await readAll(sc, path)).table, 'writeJsonl'),
    await written(t, moved, 'writeJsonl'),
  );
  const halved = table.withColumn('id', (row) => row.id / 2);
  t.is(shapes(await written(t, halved, 'writeParquet'))[0][1], 'DOUBLE');
  const folder = tempFolder(t);
  await table.writeParquet(`${folder}/`, { partitionBy: 'day' });
  t.true(readdirSync(folder).includes('day=2024-01-01'));
});

test('JSON Lines are written back as they were', async (t) => {
  const line =
    '{"user":{"id":12345678901234567890},"tags":["x"],"day":"2024-01-01","id":12345678901234567891,"s":"12345678901234567892"}\n';
  for (const options of [{}, { nested: true }, { strict: true }])
    t.is(await written(t, (await readJson(t, line, options)).table, 'writeJsonl'), line);
});

test('all parts of a folder have one type of time', async (t) => {
  for (const first of ['2024-01-15T12:00+01:00', '', '2024-01-15T12:00:00.000001+01:00']) {
    const { table } = await read(t, `t,month,v\n${first},1,1\n2024-07-15T12:00+02:00,7,2\n`);
    const folder = tempFolder(t);
    await table.writeParquet(`${folder}/`, { partitionBy: 'month' });
    const [a, b] = [1, 7].map((month) => footerOf(`${folder}/month=${month}/part-00000.parquet`));
    t.deepEqual([a.schema, a.key_value_metadata], [b.schema, b.key_value_metadata]);
    const back = (await readAll(sc, folder)).table.select('t', 'month', 'v');
    t.is(await written(t, back, 'writeCsv'), await written(t, table, 'writeCsv'));
  }
});

test('long and short integer keys join and unite', async (t) => {
  const [long, short] = await Promise.all(
    ['large', 'small'].map((name) => readAll(sc, fixture(`parquet/ids-${name}.parquet`))),
  );
  t.deepEqual(await long.table.join(short.table, { on: 'id' }).collect(), [{ id: 5 }]);
  t.is(await long.table.union(short.table).count(), long.rows.length + short.rows.length);
  const a = (await read(t, 'id\n9007199254740993\n5\n')).table;
  const b = (await read(t, 'id\n9007199254740992\n5\n7\n')).table;
  const ids = async (left, right, how) =>
    (await left.join(right, { on: 'id', how }).collect()).map(({ id }) => String(id)).sort();
  t.deepEqual(await ids(a, b, 'inner'), ['5']);
  t.deepEqual(await ids(a, b, 'anti'), ['9007199254740993']);
  t.deepEqual(await ids(b, a, 'anti'), ['7', '9007199254740992']);
  t.deepEqual(await ids(b, a, 'full'), ['5', '7', '9007199254740992', '9007199254740993']);
});

test('sortBy puts null last, and it is neither the least nor the greatest', async (t) => {
  for (const sorted of [
    ['b', 'x', null, null],
    [1, 2, Number.NaN, null],
    [[1, 2], [1, null], null],
  ])
    for (const partitions of [1, 3]) {
      const records = sc.parallelize(sorted.toReversed(), partitions);
      t.deepEqual(await records.sortBy((key) => key).collect(), sorted);
    }
  const texts = sc.parallelize(['x', null, 'b'], 2);
  t.deepEqual(await texts.sortBy((key) => key, false).collect(), [null, 'x', 'b']);
  t.deepEqual([await texts.min(), await texts.max()], ['b', 'x']);
});

test('a decimal that a double rounds gets a note, and a printed double gets none', async (t) => {
  const notesOn = async (text, options) => [
    (await read(t, `k;x\na;1\nb;${text}\n`, options)).notes,
    (await readJson(t, `{"x":${text}}\n{"x":1}\n`, options)).notes,
    (await readJson(t, `{"x":1}\n{"x":null}\n{"x":${text}}\n`, options)).notes,
  ];
  for (const text of ['1.123456789012345678', '-9007199254740.9931', '1.00000000000000000001e5'])
    for (const options of [{}, { strict: true, schema: { x: 'number' } }])
      for (const note of await notesOn(text, options))
        t.true(note.includes(`"${text}" has more digits`), note);
  for (const text of ['0.30000000000000004', '0.10000000000000001', '1.500000000000000000e+00'])
    t.deepEqual(await notesOn(text), ['', '', '']);
  t.deepEqual(await notesOn('1.123456789012345678', { types: 'string' }), ['', '', '']);
  t.regex((await read(t, 'k;x\na;1.000,123456789012345678\n')).notes, /was rounded/);
});

test('a null list and a list of nulls are noted as one vector, and stay apart with nested', async (t) => {
  for (const gap of ['null', '[null,null]', '[0,null]']) {
    const lines = `{"v":[1,2]}\n{"v":${gap}}\n`;
    const lists = tableFromArrays(
      { v: [[1, 2], JSON.parse(gap)] },
      { types: { v: list(float64()) } },
    );
    for (const path of [saved(t, lines, 'a.jsonl'), saved(t, tableToIPC(lists), 'a.arrows')]) {
      t.is(/"v" holds vectors.*--nested/.test((await readAll(sc, path)).notes), gap !== '[0,null]');
      const { table, notes } = await readAll(sc, path, { nested: true });
      t.deepEqual([await written(t, table, 'writeJsonl'), notes], [lines, '']);
    }
  }
});

test('a column with no values is null, or has its declared type', async (t) => {
  const rows = [{ id: 1, coupon: null }];
  const csv = await read(t, 'id,coupon\n1,\n');
  t.regex(csv.notes, /"coupon" has no values/);
  const other = await tableOf([{ id: 2, coupon: 'x' }]);
  for (const table of [
    csv.table,
    (await readJson(t, JSON.stringify(rows[0]))).table,
    await tableOf(rows),
  ]) {
    t.is(await table.filter((row) => row.coupon !== null).count(), 0);
    t.deepEqual(await table.union(other).collect(), [...rows, { id: 2, coupon: 'x' }]);
  }
  t.deepEqual((await read(t, 'id,coupon\n1,\n', { types: { coupon: 'number' } })).rows, [
    { id: 1, coupon: Number.NaN },
  ]);
  t.deepEqual(await (await tableOf([{ x: Number.NaN }])).collect(), [{ x: Number.NaN }]);
  const none = await tableOf([]);
  t.deepEqual(
    await none
      .filter((row) => row.n > 0)
      .groupBy('id')
      .agg({ n: ['count'] })
      .collect(),
    [],
  );
  t.deepEqual(await none.union(other).collect(), [{ id: 2, coupon: 'x' }]);
});

test('an empty key gets the folder of missing values, with a warning', async (t) => {
  const folder = tempFolder(t);
  await (await tableOf([{ vacant: '', v: 2 }])).writeParquet(`${folder}/`, {
    partitionBy: 'vacant',
  });
  t.deepEqual(readdirSync(folder).sort(), ['_SUCCESS', 'vacant=__HIVE_DEFAULT_PARTITION__']);
  t.regex(warnings.join(), /"vacant" has empty text/);
});

const days = (...texts) => texts.map((text) => utc(`${text}T00:00`));
const FILES = {
  'formats/polars-lz4-ints.arrow': ['n', [...Array(100).keys()]],
  'formats/ns-end.feather': [
    0,
    ['01-31', '02-29', '03-31'].map((day) => utc(`2024-${day}T23:59:59.999`)),
  ],
  'formats/dec.feather': [0, ['12345678901234567890.12', '12345678901234567891.12']],
  'formats/y9999.xlsx': [-1, days('2024-01-31', '9999-12-31', '2025-06-30', '2026-06-30')],
  'formats/y9999-all.xlsx': [-1, days(...Array(6).fill('9999-12-31'))],
  'formats/alternate-xf.xlsx': ['amount', [1200, 1201, 1202]],
  'formats/thai.xlsx': [0, days('2024-01-31', '2024-02-01', '2024-02-02')],
  'formats/inline-and-v.xlsx': ['name', ['pear', 'fig']],
  'formats/crlf.xlsx': ['text', ['a\nb', 'c']],
};

for (const [name, [which, values]] of Object.entries(FILES)) {
  test(`reads ${name}`, async (t) => {
    const found = await readAll(sc, fixture(name));
    t.deepEqual(
      column(found, typeof which === 'number' ? found.table.schema.at(which).name : which),
      values,
    );
  });
}

test('reads LZ4 with checksums, padded bzip2 and JSON in Parquet, and refuses big-endian Arrow', async (t) => {
  const { rows } = await readAll(sc, fixture('formats/polars-lz4-floats.arrow'));
  t.deepEqual([rows.length, rows[0]], [1000, { x: 0.345584192064786, y: 0.19483956316952594 }]);
  t.is((await readAll(sc, fixture('formats/pad.csv.bz2'))).rows.length, 2);
  t.true(
    Object.values((await readAll(sc, fixture('parquet/json.parquet'))).rows[0]).includes(
      '{"id": 12345678901234567890, "x": 1.0}',
    ),
  );
  await t.throwsAsync(readAll(sc, fixture('formats/big-endian.arrows')), {
    instanceOf: DataError,
    message: /big-endian/,
  });
});

test('Feather 1 is refused by name', (t) =>
  t.throwsAsync(read(t, `FEA1${'\0'.repeat(20)}FEA1`, {}, 'a.feather'), { message: /Feather 1/ }));

test("Spark's folders: a key may start with an underscore, and a file being copied is no data", async (t) => {
  const folder = savedFolder(t, {
    '_src=a/p.csv': 'v\n1\n',
    '_src=a/q.csv._COPYING_': 'v\n3',
    '_temporary/p.csv': 'v\n9\n',
  });
  t.deepEqual((await readAll(sc, folder)).rows, [{ v: 1, _src: 'a' }]);
  t.is(await sc.textFile(`${folder}/*=a/*`).count(), 2);
});

const SPELLINGS = [
  ['k=New%20York', 'New York'],
  ['K=S%C3%BCd', 'Süd'],
  ['k=01', 1],
  ['k=1.0', 1],
  ['k=True', true],
  ['k=NULL', null],
  ['k=2024-01-01', utc('2024-01-01T00:00')],
  ['k=2024-01-01%2000%3A00%3A00.000000', utc('2024-01-01T00:00')],
];
const REPLACING = { partitionBy: 'k', mode: 'overwrite-partitions' };

for (const [name, k] of SPELLINGS) {
  test(`overwrite-partitions replaces the folder ${name}`, async (t) => {
    const folder = savedFolder(t, { [`${name}/old.csv`]: 'v\n1\n', 'k=other/old.csv': 'v\n5\n' });
    await (await tableOf([{ k, v: 2 }])).writeCsv(folder, REPLACING);
    t.deepEqual(column(await readAll(sc, folder), 'v').sort(), [2, 5]);
  });
}

test('overwrite-partitions tells long numbers apart by every digit', async (t) => {
  const folder = savedFolder(t, {
    'k=12345678901234567890/old.csv': 'v\n1\n',
    'k=12345678901234567891.0/old.csv': 'v\n5\n',
  });
  const { table } = await readAll(sc, saved(t, '{"k":12345678901234567891,"v":2}\n', 'a.jsonl'));
  await table.writeCsv(folder, REPLACING);
  t.deepEqual(column(await readAll(sc, folder), 'v').sort(), [1, 2]);
});

test('folders of other values stay, and a new folder goes below the parent that exists', async (t) => {
  const codes = savedFolder(t, { 'k=01/old.csv': 'v\n1\n' });
  await (await tableOf([{ k: '1', v: 2 }])).writeCsv(codes, REPLACING);
  t.deepEqual(column(await readAll(sc, codes), 'v').sort(), [1, 2]);
  const days = savedFolder(t, { 'month=01/day=1/old.csv': 'v\n1\n' });
  const table = await tableOf([{ month: 1, day: 2, v: 2 }]);
  await table.writeCsv(days, { partitionBy: ['month', 'day'], mode: 'append' });
  t.deepEqual(column(await readAll(sc, days), 'month'), [1, 1]);
});

test('overwrite-partitions refuses to leave old rows, and needs partitionBy', async (t) => {
  for (const [k, names] of [
    [1, ['k=01', 'k=1']],
    ['', ['k=', 'k=a']],
  ]) {
    const folder = savedFolder(t, Object.fromEntries(names.map((n) => [`${n}/a.csv`, 'v\n1\n'])));
    const table = await tableOf([{ k, v: 2 }]);
    await t.throwsAsync(table.writeCsv(folder, REPLACING), { message: /old rows would stay/ });
    await t.throwsAsync(table.writeCsv(`${folder}/`, { mode: REPLACING.mode }), {
      message: /Give partitionBy/,
    });
    t.deepEqual(column(await readAll(sc, folder), 'v'), [1, 1]);
  }
});

test('a long whole number that a double holds keeps its digits', async (t) => {
  const csv = 'id\n1152921504606846976\n5\n';
  t.is(await written(t, (await read(t, csv)).table, 'writeCsv'), csv);
  const json = '{"id":1541815603606036480,"o":{"a":-1152921504606846976}}\n';
  t.is(await written(t, (await readJson(t, json)).table, 'writeJsonl'), json);
});

test('a JSON number that is declared as text is kept as written', async (t) => {
  const texts = ['1.10', '12345678901234.5678', '1E3', '-0', '[1.0,"2.0"]', 'true'];
  // A key with an escape is read line by line, and not by the kernel.
  for (const key of ['a', '\\u0061']) {
    const lines = texts.map((text) => `{"${key}": ${text} ,"n":1.50}`);
    for (const [content, name] of [
      [lines.join('\n'), 'data.jsonl'],
      [`[${lines}]`, 'data.json'],
    ]) {
      const found = await read(t, content, { schema: { a: 'string', n: 'number' } }, name);
      t.deepEqual(
        found.rows,
        texts.map((a) => ({ a, n: 1.5 })),
      );
    }
  }
});

test('a JSON number that is kept as written matches missing by value', async (t) => {
  const options = { types: 'string', missing: [-200] };
  t.deepEqual(column(await readJson(t, '{"a":-200.0}\n{"a":2.0}\n', options), 'a'), [null, '2.0']);
});

test('a file with no column of the schema is refused, unless the paths give them all', async (t) => {
  const folder = savedFolder(t, { 'k=1/a.csv': 'a,b\n1,2\n', 'k=2/a.csv': '3,4\n5,6\n' });
  await t.throwsAsync(readAll(sc, folder, { strict: true, schema: { a: 'number', k: 'number' } }), {
    instanceOf: DataError,
    message: /k=2.a\.csv has none of the columns/,
  });
  const keys = await readAll(sc, folder, { strict: true, schema: { k: 'number' } });
  t.deepEqual(column(keys, 'k'), [1, 2]);
});

test('a JSON key matches the schema whichever files are beside it', async (t) => {
  const folder = savedFolder(t, {
    '1.jsonl': '{"Amount":1}\n',
    '2.jsonl': '{"amount":2}\n',
    '3.jsonl': '{"amount":3,"Amount":9}\n',
    '4.jsonl': '{"other":4}\n',
  });
  const found = await readAll(sc, folder, { schema: { amount: 'number' } });
  t.deepEqual(column(found, 'amount'), [1, 2, 3, Number.NaN]);
  t.regex(found.notes, /3\.jsonl has both "amount" and "Amount".*\n.*4\.jsonl has none/);
});

test('a decimal point is not appended to decimal commas', async (t) => {
  const append = async (path, a, header) =>
    (await tableOf([{ a, b: '1,5' }])).writeCsv(path, { delimiter: ';', mode: 'append', header });
  const old = 'a;b\n1,5;x\n';
  const path = saved(t, old, 'de [1].csv');
  const refusal = { instanceOf: DataError, message: /has decimal commas, so 1\.234/ };
  await t.throwsAsync(append(path, 1.234), refusal);
  await t.throwsAsync(append(path, 1.234, false), refusal);
  await t.throwsAsync(append(`${savedFolder(t, { 'a [1].csv': old })}/`, 1.234), refusal);
  await append(path, 2);
  t.is(readFileSync(path, 'utf8'), `${old}2;"1,5"\n`);
  const own = join(tempFolder(t), 'own.csv');
  for (const a of [1.234, 2.5, 3.5]) await append(own, a);
  t.deepEqual(column(await readAll(sc, own), 'a'), [1.234, 2.5, 3.5]);
});

test('a Parquet map keeps the key __proto__', async (t) => {
  const { table } = await readAll(sc, fixture('parquet/proto-key.parquet'));
  const lines = '{"m":{"b":1,"__proto__":4,"a":2}}\n{"m":null}\n';
  t.is(await written(t, table, 'writeJsonl'), lines);
  const back = await readAll(sc, await written(t, table, 'writeParquet'));
  t.is(await written(t, back.table, 'writeJsonl'), lines);
});

test('digits that a double lacks count in aggregates, windows, lags and appends', async (t) => {
  const parquetOf = (element, data) => {
    const schema = [
      { name: 'root', num_children: 2 },
      { name: 'k', repetition_type: 'REQUIRED', ...element },
      { name: 'x', type: 'INT32', repetition_type: 'REQUIRED' },
    ];
    const columnData = [
      { name: 'k', data },
      { name: 'x', data: data.map((_, i) => i + 1) },
    ];
    const bytes = new Uint8Array(parquetWriteBuffer({ columnData, schema }));
    return read(t, bytes, {}, 'k.parquet').then(({ table }) => table);
  };
  const decimal = { type: 'INT64', converted_type: 'DECIMAL', precision: 18, scale: 17 };
  const decimals = await parquetOf(
    decimal,
    [1n, 2n, 0n].map((last) => 10n ** 17n + last),
  );
  const aggregates = { n: ['countDistinct', 'k'], low: ['min', 'k'], high: ['max', 'k'] };
  t.is(
    await written(t, decimals.groupBy().agg(aggregates), 'writeCsv'),
    'n,low,high\n3,1.00000000000000000,1.00000000000000002\n',
  );
  const highest = decimals
    .window({})
    .with({ high: ['max', 'k'] })
    .select('high')
    .limit(1);
  t.is(await written(t, highest, 'writeCsv'), 'high\n1.00000000000000002\n');
  const folder = join(tempFolder(t), 'doubles/');
  await (await tableOf([{ k: 0.5, x: 1 }])).writeParquet(folder);
  await t.throwsAsync(decimals.writeParquet(folder, { mode: 'append' }), {
    message: /cannot hold/,
  });

  const micros = { type: 'INT64', converted_type: 'TIMESTAMP_MICROS' };
  const times = await parquetOf(micros, [0n, 500n, 86_400_000_000n, 86_400_000_250n]);
  for (const lag of ['24h', '1d']) {
    const rows = await times.withLag('before', 'x', lag, { time: 'k' }).orderBy('x').collect();
    t.deepEqual(column({ rows }, 'before'), [Number.NaN, Number.NaN, 1, Number.NaN]);
  }
});

test('a missing value is in no frame with an infinite one, and a Date keeps its own methods', async (t) => {
  const table = await tableOf([1, Infinity, Number.NaN].map((x) => ({ x, time: new Date(5) })));
  const counted = table.window({ orderBy: ['x'] }).with({ n: ['count', 'time', { span: 2 }] });
  t.deepEqual(column({ rows: await counted.collect() }, 'n'), [1, 1, 1]);
  const cut = Object.assign(new Date(0), { valueOf: () => 10 });
  t.is(await table.filter((row) => row.time < cut).count(), 3);
});

test('an append stores a nested value exactly, or refuses it', async (t) => {
  const types = {
    n: int64(),
    at: timestamp(TimeUnit.MICROSECOND),
    ok: bool(),
    x: float64(),
    s: utf8(),
    c: timeMicrosecond(),
  };
  const empty = Object.fromEntries(Object.keys(types).map((name) => [name, null]));
  const base = await read(
    t,
    tableToIPC(tableFromArrays({ o: [{ ...empty, c: 5n }] }, { types: { o: struct(types) } })),
    { nested: true },
    'a.arrows',
  );
  t.deepEqual(base.rows, [{ o: { ...empty, c: '00:00:00.000005' } }]);
  const appended = async (members) => {
    const folder = `${tempFolder(t)}/`;
    await base.table.writeParquet(folder, { mode: 'append' });
    const { table } = await readJson(t, `{"o":{${members}}}\n`, { nested: true, strict: true });
    await table.writeParquet(folder, { mode: 'append' });
    return column(await readAll(sc, folder, { nested: true }), 'o').find(({ s }) => s !== null);
  };
  t.deepEqual(
    await appended(
      '"n":1234567890123456789,"at":"2024-06-02T03:04:05+02:00","ok":false,"x":1e999,"s":"","c":"09:30:00"',
    ),
    {
      n: '1234567890123456789',
      at: '2024-06-02T01:04:05.000Z',
      ok: false,
      x: 'Infinity',
      s: '',
      c: '09:30:00',
    },
  );
  for (const member of [
    '"at":"01/02/2024"',
    '"ok":1',
    '"x":"12,50"',
    '"x":1.000000000000000001',
    '"n":true',
    '"s":5',
    '"c":34200',
  ])
    await t.throwsAsync(appended(member), { message: /cannot hold/ }, member);
});

test('infinity and long decimals survive in json values', async (t) => {
  const { table } = await readJson(t, '{"l":[1e999,0.100000000000000006,null]}\n', {
    nested: true,
  });
  t.is(
    await written(t, table.explode('l'), 'writeJsonl'),
    '{"l":1e999}\n{"l":0.100000000000000006}\n{"l":null}\n',
  );
  t.is(
    await written(
      t,
      table.withColumn('l', (row) => row.l, 'json'),
      'writeJsonl',
    ),
    '{"l":[1e999,0.1,null]}\n',
  );
});

test('a long id of Parquet or Arrow that is declared a number gets a note', async (t) => {
  const data = [9007199254740993n];
  for (const bytes of [
    parquetWriteBuffer({ columnData: [{ name: 'id', data }] }),
    tableToIPC(tableFromArrays({ id: data }, { types: { id: int64() } })),
  ])
    t.regex(
      (await read(t, Buffer.from(bytes), { types: { id: 'number' } }, 'a')).notes,
      /"9007199254740993" has more digits/,
    );
});

test('totals are found above very many empty rows, and a title above tabs is no header', async (t) => {
  const rows = [
    { name: 'a', qty: 1 },
    { name: 'b', qty: 2 },
    { name: 'c', qty: 4 },
  ];
  for (const text of [
    `name,qty\na,1\nb,2\nc,4\nTotal,7\n${',\n'.repeat(200_000)}`,
    'Sales report\nname\tqty\na\t1\nb\t2\nc\t4\n',
  ])
    t.deepEqual((await read(t, text)).rows, rows);
});
