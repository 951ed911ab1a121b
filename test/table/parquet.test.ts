// Parquet's types, zones, statistics and damaged files. The fixtures are simulated, and were written
// by pyarrow and DuckDB.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import fc from 'fast-check';
import { parquetMetadata } from 'hyparquet';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Context } from 'rdd-ts';
import { decodeBlock } from '#table/column/encoded.js';
import { READERS } from '#table/formats/readers.js';
import { tempFolder } from '../support/folder.js';
import { readAll, saved, utc } from './support.js';

const sc = Context.inThread();
const fixture = (name) => fileURLToPath(new URL(`fixtures/parquet/${name}`, import.meta.url));
const written = (t, options) => saved(t, new Uint8Array(parquetWriteBuffer(options)), 'a.parquet');

async function columnOf(name, column, options) {
  return (await readAll(sc, fixture(name), options)).rows.map((row) => row[column]);
}

async function asCsv(t, table) {
  const path = join(tempFolder(t), 'out.csv');
  await table.writeCsv(path);
  return readFileSync(path, 'utf8');
}

for (const [name, column, values] of [
  [
    'decimal-ids.parquet',
    'id',
    ['1234567890123456789', '1234567890123456790', '1234567890123456791'],
  ],
  ['long-id-lists.parquet', 'ids', ['["9007199254740993","9007199254740995"]', '[1,2]']],
  ['binary.parquet', 'b', ['\\xff\\x01', '\\xfe\\x01', 'abc']],
  ['binary.parquet', 'f', ['ff01', 'fe01', '6162']],
  ['one-part-all-null', 's', [null, null, 'a', 'b']],
  ['one-part-long-ids', 'id', ['1', '2', '1152921504606846976', '3']],
  ['ragged.parquet', 'v', [...Array(1500).fill('[1,2]'), '[1]']],
  ['duck-u32.parquet', 'counter', Array.from({ length: 20 }, (_, i) => 4e9 + i)],
  ['interval-column.parquet', 'step', Array(20).fill('PT3600S')],
]) {
  test(`${name} keeps the values of ${column}`, async (t) => {
    t.deepEqual(await columnOf(name, column), values);
  });
}

test('a declared type converts the stored values', async (t) => {
  t.is((await columnOf('duck-u32.parquet', 'counter', { types: 'string' }))[1], '4000000001');
  const [id] = await columnOf('decimal-ids.parquet', 'id', { types: { id: 'number' } });
  t.is(id, Number('1234567890123456789'));
  const [time] = await columnOf('zoned-times.parquet', 't', { types: 'string' });
  t.is(time, '2024-06-01T00:00:00+10:00');
});

test('times finer than a millisecond are rounded down, with a note', async (t) => {
  const { rows, notes } = await readAll(sc, fixture('microseconds.parquet'));
  const expected = [
    '2024-06-01T00:00:00.123',
    '2024-06-01T00:00:00.123',
    '1969-12-31T23:59:59.999',
  ];
  for (const name of ['us', 'ns', 'utc']) {
    t.deepEqual(
      rows.map((row) => row[name]),
      expected.map(utc),
    );
    t.regex(notes, new RegExp(`column "${name}" is finer than a millisecond`));
  }
  t.deepEqual(rows[2].d, utc('0001-01-01T00:00'));
  t.is((await readAll(sc, fixture('zoned-times.parquet'))).notes, '');
});

test("times keep their zone's clock when read and when written", async (t) => {
  const { table } = await readAll(sc, fixture('zoned-times.parquet'));
  const sydney = 't,y\n2024-06-01T00:00:00+10:00,1\n2024-06-01T01:00:00+10:00,2\n';
  t.is(await asCsv(t, table), sydney);
  const change = 't,y\n2024-10-27T02:59:59+02:00,1\n2024-10-27T02:00:00+01:00,2\n,3\n';
  const india = 't,y\n2024-01-01T00:00:00+05:30,1\n';
  for (const text of [sydney, change, india]) {
    const path = join(tempFolder(t), 'out.parquet');
    await (await readAll(sc, saved(t, text))).table.writeParquet(path);
    t.is(await asCsv(t, (await readAll(sc, path)).table), text);
  }
});

test('a column with a codec that cannot be read is named, and the others are read', async (t) => {
  const columnData = [
    { name: 'a', data: [1, 2] },
    { name: 'b', data: [3, 4], codec: 'LZO' },
  ];
  const { rows, notes } = await readAll(
    sc,
    written(t, { columnData, compressors: { LZO: (bytes) => bytes } }),
  );
  t.deepEqual(rows, [{ a: 1 }, { a: 2 }]);
  t.regex(notes, /"b" was left out. It is compressed with LZO/);
});

async function sourceOf(path) {
  const files = await sc.files(path);
  return READERS.parquet({ sc, files, folders: [], settings: { partitions: 2 }, note() {} });
}

const scanned = async (source, request) =>
  (await source.scan(request).collect()).flatMap((block) => [
    ...decodeBlock(block).columns[0].values,
  ]);

test('filters drop no row that passes them, with nulls and NaN in any row group', async (t) => {
  const number = fc.constantFrom(-1, 0, 1, 2, 3.5, Infinity);
  const text = fc.constantFrom('', 'a', 'ab', 'b', 'é');
  const filterOf = (column, value) =>
    fc
      .record({
        column: fc.constant(column),
        orMissing: fc.boolean(),
        operator: fc.constantFrom('<', '<=', '>', '>=', 'in', 'not in'),
        values: fc.array(value, { minLength: 1, maxLength: 2 }),
      })
      .map(({ values, ...filter }) =>
        filter.operator.endsWith('in') ? { ...filter, values } : { ...filter, value: values[0] },
      );
  const passes = (x, { operator, orMissing, value, values = [] }) =>
    x === null || Number.isNaN(x)
      ? orMissing
      : {
          '<': x < value,
          '<=': x <= value,
          '>': x > value,
          '>=': x >= value,
          in: values.includes(x),
          'not in': !values.includes(x),
        }[operator];
  const row = fc.tuple(
    fc.oneof(number, fc.constantFrom(null, NaN)),
    fc.oneof(text, fc.constantFrom(null, '😀', '\ufeffz')),
  );
  const filters = fc.array(fc.oneof(filterOf(1, number), filterOf(2, text)), {
    minLength: 1,
    maxLength: 2,
  });
  await fc.assert(
    fc.asyncProperty(fc.array(row, { minLength: 1 }), filters, async (rows, chosen) => {
      const columnData = [
        { name: 'id', data: [...rows.keys()], type: 'INT32' },
        { name: 'x', data: rows.map(([x]) => x), type: 'DOUBLE' },
        { name: 's', data: rows.map(([, s]) => s), type: 'STRING' },
      ];
      const source = await sourceOf(written(t, { columnData, rowGroupSize: 2 }));
      const kept = await scanned(source, { columns: [0, 1, 2], filters: chosen });
      const isWanted = (id) =>
        chosen.every((filter) => passes(rows[id][filter.column - 1], filter));
      t.deepEqual(kept.filter(isWanted), [...rows.keys()].filter(isWanted));
    }),
    { seed: 6, numRuns: 80 },
  );
});

const ids = Array.from({ length: 300 }, (_, i) => i);
const TWO_COLUMNS = {
  columnData: [
    { name: 'id', data: ids, type: 'INT32' },
    { name: 'name', data: ids.map((i) => (i % 9 ? `name ${i % 70}` : null)), type: 'STRING' },
  ],
  rowGroupSize: 100,
};

test('row groups that a filter rules out, and columns that are not wanted, are not decoded', async (t) => {
  const bytes = new Uint8Array(parquetWriteBuffer(TWO_COLUMNS));
  const groups = parquetMetadata(bytes).row_groups;
  for (const { meta_data: chunk } of [groups[0].columns[0], groups[2].columns[1]]) {
    const start = Number(chunk.dictionary_page_offset ?? chunk.data_page_offset);
    bytes.fill(0xff, start + 1, start + Number(chunk.total_compressed_size));
  }
  const source = await sourceOf(saved(t, bytes, 'a.parquet'));
  const filters = [{ column: 0, operator: '>=', value: 150, orMissing: false }];
  t.deepEqual(await scanned(source, { columns: [0], filters }), ids.slice(150));
  await t.throwsAsync(scanned(source, { columns: [0], filters: [] }), { message: /damaged.*"id"/ });
  await t.throwsAsync(scanned(source, { columns: [0, 1], filters }), {
    message: /damaged.*"name"/,
  });
});

test('a file that is cut short is called damaged', async (t) => {
  const bytes = new Uint8Array(parquetWriteBuffer(TWO_COLUMNS));
  for (const length of [6, 500, bytes.length - 1])
    await t.throwsAsync(readAll(sc, saved(t, bytes.subarray(0, length), 'a.parquet')), {
      message: /damaged/,
    });
});
