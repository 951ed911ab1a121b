// Any table is written in each format and read back: the same with `strict`, and without it unless a
// note says otherwise. Where a format cannot carry a type, `strict` gets the schema too.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect, isDeepStrictEqual } from 'node:util';
import test from 'ava';
import fc from 'fast-check';
import { Table } from 'rdd-ts/table';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { readAll } from './support.js';

const sc = await sharedContext();
const RUNS = Number(process.env.ROUND_TRIPS ?? 30);
const WORDS = [
  ...[
    '',
    ' ',
    ' a ',
    'NA',
    'null',
    '?',
    '-',
    'n/e',
    '12',
    '007',
    '1,5',
    '1.234',
    '1e5',
    'true',
    'inf',
    '(5)',
    'Total',
    'Average',
    'kW',
    '%',
  ],
  ...[
    '=1+1',
    "'=x",
    "'",
    '@a',
    '#c',
    'a|b',
    'a;b',
    'a\tb',
    'x y z',
    '"',
    'a\\"b',
    '\\',
    'a\nb',
    '\r',
    '\x1a',
    'Zu\u0308rich',
    '\ufeffa',
    'Source: x',
    '{"a":1}',
  ],
  ...['31.01.2024', 'Jan 5, 2024', '12345678901234567890', 'sep=;', '1:2', '@relation x'],
  ...['[1,2]', '[1]', '2024-01-31', '2024-01-31T09:30:00Z', '+012024-01-31', '0000-01-31'],
  ...['31 Jan 2024', '20240131T0930Z', '1/31/2024 9:30 PM', '2024/1/31 9h30', '12 Main Street'],
];
const YEARS = { min: new Date('0000-01-01'), max: new Date('9999-12-31'), noInvalidDate: true };
const text = fc.oneof(
  { arbitrary: fc.constantFrom(...WORDS), weight: 3 },
  fc.constant(''),
  fc.string({ unit: 'grapheme', maxLength: 6 }),
);
const number = fc.oneof(
  fc.integer({ min: -3, max: 2000 }),
  fc.double({ noNaN: true }),
  fc.constantFrom(1.234, 0.5),
);
const VALUES = {
  number,
  string: text,
  boolean: fc.boolean(),
  // Whole seconds are formatted apart from other times.
  time: fc.oneof(
    fc.date(YEARS),
    fc.date({ noInvalidDate: true }),
    fc.date(YEARS).map((date) => new Date(date.setUTCMilliseconds(0))),
  ),
  vector: fc.tuple(number, number).map((pair) => Float64Array.from(pair)),
};
const MISSING = { number: Number.NaN, vector: Float64Array.of(Number.NaN, Number.NaN) };

const tables = fc
  .uniqueArray(
    fc.tuple(
      fc.constantFrom('a', 'B c', 'time', 'month', '2024', 'x,y', 'é', '=n', ' p', 'NA', 'q|r'),
      fc.constantFrom(...Object.keys(VALUES)),
    ),
    { minLength: 1, maxLength: 4, selector: ([name]) => name },
  )
  .chain((columns) => {
    const cellOf = (type) => fc.option(VALUES[type], { nil: MISSING[type] ?? null, freq: 3 });
    const row = fc
      .tuple(...columns.map(([, type]) => cellOf(type)))
      .map((cells) => Object.fromEntries(cells.map((value, c) => [columns[c][0], value])));
    return fc.record({
      schema: fc.constant(
        columns.map(([name, type]) =>
          type === 'vector' ? { name, type, size: 2 } : { name, type },
        ),
      ),
      rows: fc.array(row, { maxLength: 8 }),
    });
  });

const textTable = (...rows) => ({
  schema: rows[0].map((_, c) => ({ name: 'ab'[c], type: 'string' })),
  rows: rows.map((cells) => Object.fromEntries(cells.map((value, c) => ['ab'[c], value]))),
});
const EXAMPLES = [
  textTable([''], [null], ['x'], ['']),
  textTable(['', null], [null, null], [null, ''], ['', '']),
  textTable(['[1,2]', '2024-01-31']),
  textTable(['x', null]),
  textTable([null], [''], [null]),
  {
    schema: [
      { name: 'a', type: 'string' },
      { name: 'b', type: 'time' },
    ],
    rows: [null, '', null]
      .map((a) => ({ a, b: null }))
      .concat(
        [-8.64e15, 8.64e15, Date.parse('0000-02-29')].map((b) => ({ a: 'x', b: new Date(b) })),
      ),
  },
  textTable(['31 Jan 2024', '20240131T0930Z']),
  textTable(['1/31/2024 9:30 PM', '2024-01-31T09:00Z/PT15M']),
  textTable(['2024-01-31'], ['']),
  { schema: ['a', 'q|r', '2024'].map((name) => ({ name, type: 'number' })), rows: [] },
];

const PLAIN = {
  number: 2.5,
  string: 'x',
  boolean: true,
  time: new Date(1),
  vector: Float64Array.of(1, 2),
};

/** Moves a table's rows below those from which types are inferred. */
function belowPlainRows({ schema, rows }) {
  const plain = Object.fromEntries(schema.map(({ name, type }) => [name, PLAIN[type]]));
  return { schema, rows: [...Array(1100).fill(plain), ...rows] };
}

/** Text that a format writes just as it writes a value of another type. */
const LOOKS_TYPED = { csv: /^\[.*\]$/, jsonl: /^[-+]?\d{4,6}-\d\d-\d\d/ };

/** Whether the file shows the type of every column. */
function showsTypes(format, { schema, rows }) {
  // Parquet has no size for its lists, and a vector without values is stored as null.
  const showsSize = (name) => rows.some((row) => !row[name].every(Number.isNaN));
  if (format === 'parquet') return schema.every(({ name, size }) => !size || showsSize(name));
  if (!LOOKS_TYPED[format]) return true;
  const looksTyped = (value) => typeof value === 'string' && LOOKS_TYPED[format].test(value);
  return schema.every(({ name }) => {
    const values = rows.map((row) => row[name]).filter((x) => x !== null && !Number.isNaN(x));
    // Beside vectors, blank text in CSV is a missing one.
    const isDoubtful = (value) => looksTyped(value) || (format === 'csv' && !`${value}`.trim());
    return values.length > 0 && !(values.some(looksTyped) && values.every(isDoubtful));
  });
}

const FORMATS = {
  csv: (table, path) => table.writeCsv(path),
  jsonl: (table, path) => table.writeJsonl(path),
  parquet: (table, path) => table.writeParquet(path),
  arrows: async (table, path) => writeFileSync(path, await table.toArrow()),
};

for (const [format, write] of Object.entries(FORMATS)) {
  test(`any table survives ${format}`, async (t) => {
    const path = join(tempFolder(t), `table.${format}`);
    const property = fc.asyncProperty(tables, fc.boolean(), async (table, isDeep) => {
      const { schema, rows } = isDeep ? belowPlainRows(table) : table;
      await write(await Table.fromRdd(sc.parallelize(rows, 2), schema), path);
      const readSame = async (options) => {
        const found = await readAll(sc, path, options);
        if (isDeepStrictEqual([found.table.schema, found.rows], [schema, rows])) return found;
        throw new Error(`${inspect(options)} gave ${inspect([found.table.schema, found.rows])}`);
      };
      await readSame({ strict: true, schema });
      if (!showsTypes(format, { schema, rows })) return;
      const strict = await readSame({ strict: true });
      // An error changes no value in silence either.
      const loose = await readAll(sc, path).catch((error) => ({ notes: error.message }));
      // Without `strict`, names are trimmed.
      const cellsOf = (found) => [
        found.table.schema.map(({ name, ...type }) => [name.trim(), type]),
        found.rows.map(Object.values),
      ];
      if (!loose.notes && !isDeepStrictEqual(cellsOf(loose), cellsOf(strict)))
        throw new Error(`no note on ${JSON.stringify([loose.table.schema, loose.rows])}`);
    });
    await t.notThrowsAsync(
      fc.assert(property, {
        seed: 28,
        numRuns: RUNS + 2 * EXAMPLES.length,
        examples: EXAMPLES.flatMap((table) => [false, true].map((isDeep) => [table, isDeep])),
      }),
    );
  });
}

test('rows with no values survive in any part, gzipped or without a header', async (t) => {
  const folder = tempFolder(t);
  for (const width of [1, 2])
    for (const first of ['', 'x'])
      for (const options of [{ compression: 'gzip' }, { header: false }]) {
        const names = ['c1', 'c2'].slice(0, width);
        const rows = [first, null, null].map((c1) => ({ c1, ...(width > 1 && { c2: null }) }));
        const schema = names.map((name) => ({ name, type: 'string' }));
        const table = await Table.fromRdd(sc.parallelize(rows, 3), schema);
        await table.writeCsv(`${folder}/`, { ...options, mode: 'overwrite' });
        const { header } = options;
        t.deepEqual((await readAll(sc, folder, { strict: true, schema, header })).rows, rows);
        const found = await readAll(sc, folder, { strict: true, header });
        t.deepEqual([found.rows.length, Object.keys(found.rows[0])], [3, names]);
      }
});

test('a first row with no values is no part of the header', async (t) => {
  const path = join(tempFolder(t), 'table.csv');
  const rows = [Number.NaN, 1].map((a) => ({ a, b: a }));
  await (await Table.fromRdd(sc.parallelize(rows, 1))).writeCsv(path);
  t.deepEqual((await readAll(sc, path)).rows, rows);
});

test('a month of a negative year starts in that year', async (t) => {
  const table = await Table.fromRdd(sc.parallelize([{ t: new Date('-000001-06-15') }], 1));
  const months = table.resample('1mo', { time: 't' }).agg({ n: ['count'] });
  t.deepEqual(await months.collect(), [{ t: new Date('-000001-06-01'), n: 1 }]);
});
