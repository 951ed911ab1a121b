import test from 'ava';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/table';
import { Random } from '#mllib/linalg/random.js';
import { encodeText } from '#table/column/encoded.js';
import { KeyTable } from '#table/exec/key-table.js';
import { overrideSettings } from '#table/plan/settings.js';
import { saved } from '../support.js';

/** Each gives the key of row `i`. Some suit an array at first and stop doing so later. */
const PATTERNS = [
  (random) => random.int(10),
  (random) => random.int(3000) - 1500,
  (_, i) => 3 * i,
  (_, i) => -i,
  (_, i) => 2 ** 31 - 500 + i,
  (_, i) => 500 - 2 ** 31 - i,
  (random, i) => (i < 700 ? random.int(50) : random.int(1e9)),
  (random, i) => (i < 700 ? random.int(9) - 4 : [1e-20, -0, 0.5, Infinity][random.int(4)]),
  (random, i) => (i < 300 ? Number.NaN : random.int(5) + 100),
];

test('keys are numbered as a Map numbers them, in an array or by hash', (t) => {
  for (let seed = 0; seed < 120; seed++) {
    const random = new Random(seed);
    const patterns = Array.from(
      { length: 1 + (seed % 3) },
      () => PATTERNS[random.int(PATTERNS.length)],
    );
    const [table, known] = [new KeyTable(), new Map()];
    for (let first = 0, rows = 0; first < 1500; first += rows) {
      rows = random.int(400);
      const columns = patterns.map((key) => ({
        type: 'number',
        values: Float64Array.from({ length: rows }, (_, i) =>
          random.int(30) === 0 ? Number.NaN : key(random, first + i),
        ),
      }));
      const keys = Array.from({ length: rows }, (_, i) =>
        columns.map(({ values }) => values[i]).join(),
      );
      const expected = {
        find: keys.map((key) => known.get(key) ?? -1),
        match: keys.map((key) => (key.includes('NaN') ? -1 : (known.get(key) ?? -1))),
        add: keys.map((key) => known.get(key) ?? known.set(key, known.size).size - 1),
      };
      for (const [lookup, ids] of Object.entries(expected))
        t.is(table.idsOf({ rows, columns }, lookup).join(), ids.join(), `${lookup}, seed ${seed}`);
    }
  }
});

test('texts that share a dictionary are numbered as a Map numbers them, wherever one is missing', (t) => {
  for (let seed = 0; seed < 200; seed++) {
    const random = new Random(seed);
    const entries = seed % 5;
    const { dictionary } = encodeText(Array.from({ length: entries }, (_, i) => `text ${i}`));
    const [table, known] = [new KeyTable(), new Map()];
    for (let block = 0; block < 3; block++) {
      const codes = Int32Array.from({ length: random.int(40) }, () =>
        entries === 0 || random.int(30) === 0 ? -1 : random.int(entries),
      );
      const keys = [...codes];
      const expected = {
        match: keys.map((key) => (key < 0 ? -1 : (known.get(key) ?? -1))),
        add: keys.map((key) => known.get(key) ?? known.set(key, known.size).size - 1),
      };
      const columns = [{ type: 'text', codes, dictionary }];
      for (const lookup of seed % 2 ? ['match', 'add'] : ['add'])
        t.deepEqual([...table.idsOf({ rows: codes.length, columns }, lookup)], expected[lookup]);
    }
  }
});

test('the rows that filters and joins keep are read from Parquet pages of every kind', (t) =>
  Context.withLocal(async (sc) => {
    const random = new Random(5);
    const maybe = (value) => (random.int(7) === 0 ? null : value);
    const rows = Array.from({ length: 6000 }, (_, id) => ({
      id,
      few: random.int(40),
      // Dictionaries of these sizes need codes of several widths.
      some: random.int(700),
      gaps: maybe(random.int(9)),
      real: maybe(random.next()),
      long: (random.int(1e6) - 5e5) * (id === 4000 ? 2 ** 33 : 1),
      kind: maybe(`kind ${random.int(5)}`),
      text: `text ${id}`,
      time: maybe(new Date(1e6 * random.int(300))),
    }));
    const types = {
      real: 'DOUBLE',
      long: 'INT64',
      kind: 'STRING',
      text: 'STRING',
      time: 'TIMESTAMP',
    };
    const columnData = Object.keys(rows[0]).map((name) => ({
      name,
      type: types[name] ?? 'INT32',
      data: rows.map((row) => (name === 'long' ? BigInt(row.long) : row[name])),
    }));
    const bytes = parquetWriteBuffer({ columnData, pageSize: 600, rowGroupSize: 2500 });
    const table = await readTable(sc, saved(t, new Uint8Array(bytes), 'pages.parquet'));
    const same = async (made, expected) =>
      t.is(JSON.stringify(await made.orderBy('id').collect()), JSON.stringify(expected));
    for (const keep of [
      (row) => row.id % 997 === 3,
      (row) => row.some > 2,
      (row) => row.kind === 'kind 1' && row.few < 9,
      (row) => row.id + 0 > 5990,
      (row) => row.few + 1 < 0,
    ])
      await same(table.filter(keep), rows.filter(keep));
    const wanted = [3, 3, 500, 9999].map((some) => ({ some }));
    const other = await Table.fromRdd(sc.parallelize(wanted, 2));
    for (const broadcastCells of [0, 1e6]) {
      overrideSettings(sc, { broadcastCells });
      const odd = table.filter((row) => row.id % 2 === 1).join(other, { on: 'some' });
      const expected = rows.flatMap((row) =>
        wanted.flatMap(({ some }) => (some === row.some ? row : [])),
      );
      await same(
        odd.filter((row) => row.few !== 7),
        expected.filter((row) => row.id % 2 === 1 && row.few !== 7),
      );
    }
  }));
