// Tables inside workbooks, JSON documents, archives and folders. The fixtures hold simulated rows,
// as pandas, openpyxl, pyarrow, Polars and the usual compressors wrote them.
import { deepStrictEqual } from 'node:assert';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { tableFromArrays, tableToIPC } from '@uwdata/flechette';
import test from 'ava';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/mllib';
import { workbookOf, workbookParts, zipOf } from '../support/archives.js';
import { tempFolder } from '../support/folder.js';
import { exportedFile, exportedTables } from './export-forms.js';
import { readAll, saved, utc } from './support.js';

const sc = Context.inThread();
const read = (t, content, name, options?) => readAll(sc, saved(t, content, name), options);
const fixture = (name) => fileURLToPath(new URL(`fixtures/formats/${name}`, import.meta.url));
const bytesOf = (name) => readFileSync(fixture(name));
const plain = (await readAll(sc, fixture('plain.csv'))).rows;
const near = (rows) => rows.map((row) => ({ ...row, power: row.power.toFixed(9) }));

for (const name of [
  'plain.csv.xz',
  'plain.csv.bz2',
  'plain.csv.zst',
  'zip64.zip',
  'plain.xlsx',
  'pandas-lz4.feather',
  'polars-zstd.arrow',
  'stream.arrows',
]) {
  test(`${name} holds the same table, whatever its name`, async (t) => {
    t.deepEqual(near((await read(t, bytesOf(name), 'data')).rows), near(plain));
  });
}

for (const ending of ['xz', 'bz2', 'zst']) {
  const bytes = bytesOf(`plain.csv.${ending}`);
  test(`${ending}: every stream is read, and no damage passes`, async (t) => {
    t.deepEqual((await read(t, Buffer.concat([bytes, bytes]), 'two')).rows, [...plain, ...plain]);
    for (let at = 20; at < bytes.length - 2; at += 37) {
      const refusal = { name: 'DataError', message: /damaged|limit|cannot be read/ };
      await t.throwsAsync(read(t, bytes.subarray(0, at), 'cut'), refusal);
      await t.throwsAsync(read(t, Buffer.from(bytes).fill(~bytes[at], at, at + 1), 'bad'), refusal);
    }
  });
}

test('Arrow keeps long numbers, zones and vectors, and names a column that it leaves out', async (t) => {
  const { rows, notes } = await readAll(sc, fixture('types.arrow'), {
    missing: [-1],
    types: { n: 'string' },
  });
  t.deepEqual(rows, [
    {
      id: '1',
      n: '5',
      x: Number.NaN,
      kind: 'a',
      at: utc('2024-01-01T00:00'),
      v: Float64Array.of(1, 2),
    },
    { id: '9007199254740993', n: null, x: 2.5, kind: 'b', at: null, v: Float64Array.of(3, 4) },
  ]);
  t.regex(notes, /"span" was left out/);
  await t.throwsAsync(read(t, bytesOf('types.arrow').subarray(0, 900), 'cut'), {
    message: /damaged/,
  });
});

test('an Arrow file is divided by its record batches', async (t) => {
  const x = Float64Array.from({ length: 2 ** 21 + 5 }, (_, i) => i);
  const bytes = tableToIPC(tableFromArrays({ x }, { maxBatchRows: 2 ** 18 }), { format: 'file' });
  const { blocks } = await readTable(sc, saved(t, bytes, 'big.arrow'));
  const sums = await blocks
    .map(({ columns }) => (columns[0].values as Float64Array).reduce((a, b) => a + b))
    .glom()
    .collect();
  t.true(sums.length > 1);
  t.is(
    sums.flat().reduce((a, b) => a + b),
    (x.length * (x.length - 1)) / 2,
  );
});

test('of an archive, the files of the main table are read, or the one that is named', async (t) => {
  const archive = zipOf({
    'README.txt': 'Read me, please. '.repeat(99),
    '__MACOSX/._north.csv': '\0\0',
    'north.csv': 'a,b\n1,2\n',
    'south.csv': 'b,a\n4,3\n',
    'meta/stations.csv': 'x,y,z\n5,6,7\n',
  });
  const { rows, notes } = await read(t, archive, 'data.zip');
  t.deepEqual(rows, [
    { a: 1, b: 2 },
    { a: 3, b: 4 },
  ]);
  t.regex(notes, /"north.csv", "south.csv" were read as one table, and not "README.txt", "meta/);
  t.deepEqual((await read(t, archive, 'data.zip', { table: 'stations.csv' })).rows, [
    { x: 5, y: 6, z: 7 },
  ]);
  await t.throwsAsync(read(t, archive, 'data.zip', { table: 'east.csv' }), {
    message: /no file "east.csv"/,
  });
  const nested = zipOf({ 'in.xlsx': bytesOf('plain.xlsx') });
  t.deepEqual(near((await read(t, nested, 'data.zip')).rows), near(plain));
});

test('a workbook gets notes on an empty row and a rounded number, and strict keeps the row', async (t) => {
  const book = workbookOf({
    S: [['a', 'b'], [1, 2], [], [3, { xml: '><v>1.123456789012345678</v>' }]],
  });
  const { rows, notes } = await read(t, book, 'b.xlsx');
  t.is(rows.length, 2);
  t.regex(notes, /row 3: this row is empty/);
  t.regex(notes, /row 4, column "b": .* has more digits/);
  t.deepEqual((await read(t, book, 'b.xlsx', { strict: true })).rows[1], {
    a: Number.NaN,
    b: Number.NaN,
  });
});

test('a workbook of 1904 is read past its cover sheet, title and totals', async (t) => {
  const { rows, notes } = await readAll(sc, fixture('epoch-1904.xlsx'));
  t.is(rows.length, 30);
  t.deepEqual(rows[2], { Date: utc('2024-01-03T00:00'), Clock: '02:30:00', kWh: 2.125 });
  t.regex(
    notes,
    /sheets "About", "Data". "Data" was read.*\n.*row 2: .*title.*\n.*row 36: .*totals/,
  );
});

test('merged cells name each of their columns', async (t) => {
  const { types } = await readAll(sc, fixture('merged-header.xlsx'));
  t.deepEqual(Object.keys(types), ['time', 'A power', 'A temp', 'B power', 'B temp']);
});

test('a sheet is chosen by name, and else by number', async (t) => {
  const book = workbookOf({ North: [['a'], [1]], 'S & E': [['a'], [2]], 1: [['a'], [3]] });
  for (const [sheet, a] of [
    ['north', 1],
    ['S & E', 2],
    ['1', 3],
    [2, 1],
    ['3', 2],
  ])
    t.deepEqual((await read(t, book, 'b.xlsx', { sheet })).rows, [{ a }]);
  await t.throwsAsync(read(t, book, 'b.xlsx', { sheet: 'West' }), {
    name: 'UsageError',
    message: /sheets are "1", "North"/,
  });
  await t.throwsAsync(read(t, 'a\n1\n', 'a.csv', { sheet: 1 }), { message: /no sheets/ });
});

test('each kind of cell keeps its value', async (t) => {
  const cells = {
    inline: [
      {
        xml: 't="inlineStr"><is><r><t>a, </t></r><r><t>"&#x1F31E;"</t></r><rPh><t>x</t></rPh></is>',
      },
      'a, "🌞"',
    ],
    escape: ['two_x000A_lines', 'two\nlines'],
    formula: [{ xml: '><f>1+1</f><v>2</v>' }, 2],
    uncomputed: [{ xml: '><f>1+1</f><v></v>' }, '=1+1'],
    missing: [{ xml: 't="e"><v>#N/A</v>' }, null],
    unit: [{ xml: 's="2"><v>45000</v>' }, 45000],
    duration: [{ xml: 's="3"><v>1.5</v>' }, '36:00:00'],
    early: [{ xml: 's="1"><v>59.5</v>' }, utc('1900-02-28T12:00')],
    drift: [{ xml: 's="1"><v>45365.04166665</v>' }, utc('2024-03-14T01:00')],
    comma: ['1,5', 1.5],
    point: [1.234, 1.234],
  };
  const book = workbookOf({ S: [Object.keys(cells), Object.values(cells).map(([cell]) => cell)] });
  const [row] = (await read(t, book, 'b.xlsx')).rows;
  t.deepEqual(
    Object.values(row),
    Object.values(cells).map(([, value]) => value),
  );
});

const RECORDS = [
  { t: utc('2024-01-01T00:00'), v: 1 },
  { t: utc('2024-01-02T00:00'), v: 2.5 },
];
const [T1, T2] = ['"2024-01-01"', '"2024-01-02"'];

test('every shape of JSON gives the same table', async (t) => {
  for (const json of [
    `[{"t":${T1},"v":1},{"t":${T2},"v":2.5}]`,
    `\ufeff[\r\n {\r\n  "t": ${T1},\r\n  "v": 1\r\n },\r\n {"v": 2.5, "t": ${T2}}\r\n]\r\n`,
    `{\n"t":${T1},\n"v":1\n}\n{\n"t":${T2},\n"v":2.5\n}\n`,
    `{"t":[${T1},${T2}],"v":[1,2.5]}`,
    `{"ok":true,"result":{"items":[{"t":${T1},"v":1},{"t":${T2},"v":2.5}]}}`,
    `{"t":{"0":${T1},"1":${T2}},"v":{"0":1,"1":2.5}}`,
    `{"0":{"t":${T1},"v":1},"1":{"t":${T2},"v":2.5}}`,
    `{"results":[{"series":[{"columns":["t","v"],"values":[[${T1},1],[${T2},2.5]]}]}]}`,
    `[["t","v"],[${T1},1],[${T2},2.5]]`,
  ])
    t.deepEqual((await read(t, json, 'data.json')).rows, RECORDS, json);
});

test('JSON keeps its labels, long numbers and brackets in text, and lets a table be chosen', async (t) => {
  const rows = async (json, options?, name = 'd.json') => (await read(t, json, name, options)).rows;
  t.deepEqual(
    await rows(`{"v":{${T1}:1,${T2}:2.5}}`),
    RECORDS.map(({ t, v }) => ({ index: t, v })),
  );
  t.deepEqual(await rows('{"id":[9007199254740993],"x":[Infinity]}'), [
    { id: '9007199254740993', x: Infinity },
  ]);
  t.deepEqual(await rows(String.raw`[{"s":"}],\"  [\\"}]`), [{ s: '}],"  [\\' }]);
  t.deepEqual(await rows('{"id":1,"v":[1,2]}'), [{ id: 1, v: Float64Array.of(1, 2) }]);
  t.is((await rows('{"a":[1,2],"b":[3,4]}', {}, 'd.jsonl')).length, 1);
  const both = '{"hourly":{"a":[1,2,3]},"daily":{"a":[6]}}';
  t.deepEqual(await rows(both, { table: 'daily' }), [{ a: 6 }]);
  t.regex((await read(t, both, 'd.json')).notes, /1 at "hourly", 2 at "daily".*--table/);
});

const sheet = { S: [['a'], ...Array(9).fill([1]), [{ xml: 't="e"><v>#DIV/0!</v>' }]] };
const stating = (part, stated) => (name, size) => (name === part ? stated : size);
const noise = Buffer.from(
  Array.from({ length: 1e6 }, (_, i) => (((i * i) % 65521) & 255) ^ (i >> 9)),
);

/** name: [content, the message] */
const REFUSED = {
  'cut.json': ['[{"a":1},{"a":2}', /ends before its JSON does/],
  'bad.json': ['[{"a":1},\n\n{"a":2,}]', /record 2: .*not valid JSON/],
  'ragged.json': ['{"a":[1,2,3],"b":[1,2]}', /"a" has 3 values, but "b" has 2/],
  'deep.json': [`{"a":${'['.repeat(5000)}${']'.repeat(5000)}}`, /nested more than \d+ deep/],
  'empty.json': ['[]', /no object with a key/],
  'cell.xlsx': [workbookOf(sheet), /row 11, column "a": "#DIV\/0!" is not a number/],
  'cut.xlsx': [workbookOf(sheet).subarray(0, 400), /damaged zip/],
  'xml.xlsx': [
    zipOf({ ...workbookParts(sheet), 'xl/sheet0.xml': '<worksheet><row r="1"><c><v>1' }),
    /damaged workbook/,
  ],
  'large.xlsx': [
    zipOf({ ...workbookParts(sheet), noise }, stating('xl/strings.xml', 2 ** 28)),
    /limit of 128 MiB/,
  ],
  'password.zip': [bytesOf('password.zip'), /password/],
  'bomb.zip': [zipOf({ 'a.csv': 'a\n1\n' }, stating('a.csv', 2 ** 31)), /more than 1 GiB.*limit/],
  'understated.zip': [
    zipOf({ 'a.csv': 'a\n1\n2\n' }, stating('a.csv', 4)),
    /wrong size or checksum/,
  ],
  'twice.gz': [gzipSync(gzipSync('a\n1\n')), /compressed twice/],
};

for (const [name, [content, message]] of Object.entries(REFUSED))
  test(`refuses ${name}`, (t) => t.throwsAsync(read(t, content, name), { message }));

function folderOf(t, files) {
  const folder = join(tempFolder(t), 'run=7');
  for (const [path, content] of Object.entries<string | Buffer>(files)) {
    mkdirSync(dirname(join(folder, path)), { recursive: true });
    writeFileSync(join(folder, path), content);
  }
  return folder;
}

const FOLDERS = [
  'site=a%2Fb%3D%C3%BC/day=2024-01-31/m=01',
  'site=__HIVE_DEFAULT_PARTITION__/day=2024-02-01/m=02',
];
const IN_FOLDERS = [
  { x: 1, site: 'a/b=ü', day: utc('2024-01-31T00:00'), m: 1 },
  { x: 2, site: null, day: utc('2024-02-01T00:00'), m: 2 },
].reverse();

test('key=value folders are columns, in every format and in an archive', async (t) => {
  for (const [name, write] of Object.entries({
    'p.csv': (x) => `x\n${x}\n`,
    'p.jsonl.gz': (x) => gzipSync(`{"x":${x}}\n`),
    'p.json': (x) => `[{"x":${x}}]`,
    'p.xlsx': (x) => workbookOf({ S: [['x'], [x]] }),
    'p.arff': (x) => `@relation r\n@attribute x numeric\n@data\n${x}\n`,
  })) {
    const files = Object.fromEntries(
      FOLDERS.map((folder, i) => [`${folder}/${name}`, write(i + 1)]),
    );
    t.deepEqual((await readAll(sc, folderOf(t, files))).rows, IN_FOLDERS, name);
    t.deepEqual((await read(t, zipOf(files), 'all.zip')).rows, IN_FOLDERS, name);
  }
});

test('folders keep distinct values distinct, take --types, and yield to a column', async (t) => {
  const folder = folderOf(t, { 'id=1/k=007/p.csv': 'x\n1\n', 'id=01/k=008/p.csv': 'x\n2\n' });
  t.deepEqual((await readAll(sc, folder)).types, { x: 'number', id: 'string', k: 'string' });
  t.is((await readAll(sc, folder, { types: { K: 'number' } })).rows[0].k, 8);
  t.deepEqual((await readAll(sc, join(folder, 'id=1'))).rows, [{ x: 1, k: '007' }]);
  t.deepEqual((await readAll(sc, join(folder, 'id=1*/*/*.csv'))).rows, [{ x: 1, id: 1, k: '007' }]);
  const blank = folderOf(t, { 'k=a/p.csv': '\n', 'k=b/p.csv': 'x\n1\n' });
  t.deepEqual((await readAll(sc, blank)).rows, [{ x: 1, k: 'b' }]);
  const both = folderOf(t, { 'x=1/p.csv': 'x,y\n1,5\n' });
  t.deepEqual((await readAll(sc, both, { types: { x: 'string' } })).rows, [{ x: '1', y: 5 }]);
});

test('a filter on a folder skips its files', async (t) => {
  const bad = `x\n${'1\n'.repeat(2000)}oops\n`;
  const folder = folderOf(t, { 'p=a/f.csv': 'x\n1\n', 'p=b/f.csv': bad, 'p=c/f.csv': 'x\n3\n' });
  const table = await readTable(sc, folder);
  await t.throwsAsync(table.collect(), { message: /"oops"/ });
  t.deepEqual(await table.filter((row) => row.p !== 'b').collect(), [
    { x: 1, p: 'a' },
    { x: 3, p: 'c' },
  ]);
});

test('a table in any mixture of forms reads back the same, or the message names the cause', async (t) => {
  let refused = 0;
  const numRuns = 150;
  const property = fc.asyncProperty(exportedTables, async (drawn) => {
    const { name, content, expected, mayRefuse } = exportedFile(drawn);
    const found = await read(t, content, name).catch((error) => error);
    if (found instanceof Error) {
      if (!mayRefuse?.test(found.message)) throw found;
      refused++;
    } else deepStrictEqual(found.rows, expected);
  });
  await fc.assert(property, { seed: 18, numRuns });
  t.true(refused < numRuns / 4, `${refused} of ${numRuns} were refused`);
});
