// Any table is written in each format and read back: the same with `strict`, and without it unless a
// note says otherwise.

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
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
    'Zu\u0308rich',
    '\ufeffa',
    'Source: x',
    '{"a":1}',
  ],
  ...['31.01.2024', 'Jan 5, 2024', '12345678901234567890', 'sep=;', '1:2', '@relation x'],
];
const YEARS = { min: new Date('0001-01-01'), max: new Date('9999-12-31'), noInvalidDate: true };
const text = fc.oneof(
  { arbitrary: fc.constantFrom(...WORDS), weight: 3 },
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
  time: fc.date(YEARS),
  vector: fc.tuple(number, number).map((pair) => Float64Array.from(pair)),
};
const MISSING = { number: Number.NaN, vector: Float64Array.of(Number.NaN, Number.NaN) };

/** The first row has no gaps, since a text file cannot show the type of a column without values. */
const tables = fc
  .uniqueArray(
    fc.tuple(
      fc.constantFrom('a', 'B c', 'time', 'month', '2024', 'x,y', 'é', '=n', ' p', 'NA', 'q|r'),
      fc.constantFrom(...Object.keys(VALUES)),
    ),
    { minLength: 1, maxLength: 4, selector: ([name]) => name },
  )
  .chain((columns) => {
    const row = (cell) =>
      fc
        .tuple(...columns.map(([, type]) => cell(type)))
        .map((cells) => Object.fromEntries(cells.map((value, c) => [columns[c][0], value])));
    return fc.record({
      schema: fc.constant(
        columns.map(([name, type]) =>
          type === 'vector' ? { name, type, size: 2 } : { name, type },
        ),
      ),
      rows: fc
        .tuple(
          row((type) => VALUES[type]),
          fc.array(
            row((type) => fc.option(VALUES[type], { nil: MISSING[type] ?? null, freq: 3 })),
            { maxLength: 7 },
          ),
        )
        .map(([first, rest]) => [first, ...rest]),
    });
  });

/** CSV writes this row as it writes one with no values. */
const isEmptyTextAlone = (row, [first, ...rest]) =>
  row[first.name] === '' && rest.every(({ name }) => row[name] === null || Number.isNaN(row[name]));

const FORMATS = {
  csv: (table, path) => table.writeCsv(path),
  jsonl: (table, path) => table.writeJsonl(path),
  parquet: (table, path) => table.writeParquet(path),
  arrows: async (table, path) => writeFileSync(path, await table.toArrow()),
};

for (const [format, write] of Object.entries(FORMATS)) {
  test(`any table survives ${format}`, async (t) => {
    const path = join(tempFolder(t), `table.${format}`);
    const property = fc.asyncProperty(tables, async ({ schema, rows }) => {
      fc.pre(format !== 'csv' || !rows.some((row) => isEmptyTextAlone(row, schema)));
      await write(await Table.fromRdd(sc.parallelize(rows, 2), schema), path);
      const isSame = (found) => isDeepStrictEqual([found.table.schema, found.rows], [schema, rows]);
      const strict = await readAll(sc, path, { strict: true });
      if (!isSame(strict))
        throw new Error(`strict gave ${JSON.stringify([strict.table.schema, strict.rows])}`);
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
    await t.notThrowsAsync(fc.assert(property, { seed: 28, numRuns: RUNS }));
  });
}
