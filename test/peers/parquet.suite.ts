// Parquet both ways with pyarrow, and our text formats in pandas.
import { execFile } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { Table } from 'rdd-ts/mllib';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { readAll, saved, utc } from '../table/support.js';

const sc = await sharedContext();
const PRELUDE = 'import datetime as dt, decimal, json, pyarrow as pa, pyarrow.parquet as pq\n';

async function python(code, cwd) {
  return (await promisify(execFile)(peerPython(), ['-c', PRELUDE + code], { cwd })).stdout;
}

test.serial('Polars and DuckDB tell an empty text from a missing one in our CSV', async (t) => {
  const folder = tempFolder(t);
  const texts = ['x', '', null, 'a\nb', null];
  const others = { alone: {}, text: { b: 'string' }, number: { b: 'number' } };
  for (const [name, other] of Object.entries(others)) {
    const schema = Object.entries({ a: 'string', ...other }).map(([name, type]) => ({
      name,
      type,
    }));
    const rows = texts.map((a) => ({ a, ...(other.b && { b: null }) }));
    await (await Table.fromRdd(sc.parallelize(rows, 2), schema)).writeCsv(
      join(folder, `${name}.csv`),
    );
  }
  const output = await python(
    `import duckdb, polars as pl
print(json.dumps([column for name in ${JSON.stringify(Object.keys(others))} for column in (
  pl.read_csv(name + '.csv')['a'].to_list(),
  [a for a, in duckdb.sql(f"select a from read_csv('{name}.csv', header=true, allow_quoted_nulls=false)").fetchall()],
)]))`,
    folder,
  );
  t.deepEqual(JSON.parse(output), new Array(6).fill(texts));
});

test.serial("DuckDB's infinite time is read as missing, with a note", async (t) => {
  const folder = tempFolder(t);
  await python(
    `import duckdb
duckdb.sql("copy (select unnest(['infinity', '2024-01-01']::timestamp[]) as t) to 'far.parquet'")`,
    folder,
  );
  const { rows, notes } = await readAll(sc, join(folder, 'far.parquet'));
  t.deepEqual(rows, [{ t: null }, { t: utc('2024-01-01T00:00') }]);
  t.regex(`${notes}`, /no Date can hold/);
});

test.serial("DuckDB's variants keep their values, shredded or not", async (t) => {
  const folder = tempFolder(t);
  const many = Array.from({ length: 300 }, (_, i) => i);
  const values = {
    '19.99': 19.99,
    '-1.123456789012345678': '-1.123456789012345678',
    '12345678901234567890.5': '12345678901234567890.5',
    '9007199254740993': '9007199254740993',
    '-300::smallint': -300,
    '0.1::double': 0.1,
    false: false,
    "'123'": '123',
    "repeat('é', 40)": 'é'.repeat(40),
    "'ab'::blob": '6162',
    "date '2024-01-31'": '2024-01-31T00:00:00.000Z',
    "timestamp '2024-01-31 10:00:00.000001'": '2024-01-31T10:00:00.000001Z',
    "time '18:30:00.25'": '18:30:00.250',
    "uuid '12345678-1234-5678-1234-567812345678'": '12345678-1234-5678-1234-567812345678',
    "{value: 0, metadata: 'x', gap: null, deep: {typed_value: [1, null]}}": {
      value: 0,
      metadata: 'x',
      gap: null,
      deep: { typed_value: [1, null] },
    },
    'range(300)': many,
    [`{${many.map((i) => `k${i}: ${i}`)}}`]: Object.fromEntries(many.map((i) => [`k${i}`, i])),
  };
  const cells = Object.keys(values).map((sql) => `(${sql})::variant`);
  // DuckDB shreds a column of one type, and stores the rows of other types in binary.
  const queries = {
    apart: `select ${cells.map((cell, c) => `${cell} as c${c}`)}`,
    mixed: `select unnest([${cells}, null, ${Array(5).fill("{other: 'x'}::variant")}]) as v`,
  };
  await python(
    `import duckdb
for name, query in json.loads(${JSON.stringify(JSON.stringify(queries))}).items():
  duckdb.sql(f"copy ({query}) to '{name}.parquet'")`,
    folder,
  );
  const read = async (name) =>
    (await readAll(sc, join(folder, `${name}.parquet`), { nested: true })).rows;
  t.deepEqual(Object.values((await read('apart'))[0]), Object.values(values));
  t.deepEqual(
    (await read('mixed')).map(({ v }) => v),
    [...Object.values(values), null, ...Array(5).fill({ other: 'x' })],
  );
});

test.serial(
  'JSON within a struct, and the time 24:00, come back as DuckDB wrote them',
  async (t) => {
    const folder = tempFolder(t);
    await python(
      `import duckdb
duckdb.sql("""copy (select {j: '{"a":1.123456789012345678,"b":9007199254740993}'::json} as s, time '24:00' as c) to 'a.parquet'""")`,
      folder,
    );
    await (await readAll(sc, join(folder, 'a.parquet'))).table.writeParquet(
      join(folder, 'b.parquet'),
    );
    const output = await python(
      `import duckdb
for name in 'ab': print(duckdb.sql(f"select s.j::text, c::text from '{name}.parquet'").fetchall())`,
      folder,
    );
    const [theirs, ours] = output.split('\n');
    t.is(ours, theirs);
  },
);

test.serial(
  "pyarrow's durations are not combined across units, and a field may be __proto__",
  async (t) => {
    const folder = tempFolder(t);
    await python(
      `for unit in ['us', 'ns']:
  pq.write_table(pa.table({'d': pa.array([5], pa.duration(unit)), 's': [{'__proto__': 1}]}), unit + '.parquet')`,
      folder,
    );
    const [micros, nanos] = await Promise.all(
      ['us', 'ns'].map((unit) => readAll(sc, join(folder, `${unit}.parquet`))),
    );
    t.deepEqual(micros.rows, [{ d: 5, s: '{"__proto__":1}' }]);
    const message = /"d" holds durations in both/;
    await t.throwsAsync(readAll(sc, folder), { message });
    t.throws(() => micros.table.union(nanos.table), { message });
    t.throws(() => micros.table.join(nanos.table, { on: 'd' }), { message });
    await micros.table.writeParquet(`${folder}/out/`);
    await t.throwsAsync(nanos.table.writeParquet(`${folder}/out/`, { mode: 'append' }), {
      message,
    });
  },
);

test.serial('pyarrow opens our Parquet, and pandas our CSV and JSON Lines', async (t) => {
  const folder = tempFolder(t);
  const text =
    'n,s,b,wall,zoned,v\n0.1,é,true,2024-03-01 13:00,2024-03-01T13:00+02:00,"[1,2.5]"\n"",,,,,"[3,4]"\n';
  const { table } = await readAll(sc, saved(t, text));
  await table.writeParquet(join(folder, 'small.parquet'));
  await table.filter(() => false).writeParquet(join(folder, 'empty.parquet'));
  await table.writeCsv(join(folder, 'small.csv.gz'));
  await table.writeJsonl(join(folder, 'small.jsonl'));
  const large = await Table.fromRdd(
    sc.range(0, 40_000, 1, 3).map((i) => ({ i, v: new Float64Array(63).fill(i) })),
  );
  await large.writeParquet(join(folder, 'large.parquet'));
  const output = await python(
    `import pandas as pd
small, large = pq.read_table('small.parquet'), pq.read_table('large.parquet')
print(json.dumps({
  'types': [str(field.type) for field in small.schema],
  'rows': small.to_pylist(),
  'empty': pq.read_table('empty.parquet').shape,
  'groups': pq.ParquetFile('large.parquet').num_row_groups,
  'inOrder': large['i'].to_pylist() == [v[62] for v in large['v'].to_pylist()] == list(range(40000)),
  'text': [[f.shape, f.n[0], f.s[0]] for f in (pd.read_csv('small.csv.gz'), pd.read_json('small.jsonl', lines=True))],
}, default=str))`,
    folder,
  );
  t.deepEqual(JSON.parse(output), {
    types: [
      'double',
      'string',
      'bool',
      'timestamp[ms]',
      'timestamp[ms, tz=+02:00]',
      'list<element: double>',
    ],
    rows: [
      {
        n: 0.1,
        s: 'é',
        b: true,
        wall: '2024-03-01 13:00:00',
        zoned: '2024-03-01 13:00:00+02:00',
        v: [1, 2.5],
      },
      { n: null, s: null, b: null, wall: null, zoned: null, v: [3, 4] },
    ],
    empty: [0, 6],
    groups: 3,
    inOrder: true,
    text: Array(2).fill([[2, 6], 0.1, 'é']),
  });
});

const CODECS = ['none', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4'];

test.serial("we open pyarrow's Parquet, with every codec and both page versions", async (t) => {
  const folder = tempFolder(t);
  await python(
    `at = dt.datetime(2024, 3, 1, 13)
columns = {
  'i8': (-3, pa.int8()), 'u32': (4e9, pa.uint32()), 'i64': (2**40, pa.int64()),
  'id': (2**53 + 1, pa.int64()), 'f32': (0.5, pa.float32()), 'b': (True, pa.bool_()),
  'money': (decimal.Decimal('12.30'), pa.decimal128(9, 2)), 's': ('NA', pa.string()),
  'kind': ('é', pa.dictionary(pa.int8(), pa.string())), 'day': (at.date(), pa.date32()),
  'ns': (at, pa.timestamp('ns')), 'zoned': (at.replace(tzinfo=dt.timezone.utc), pa.timestamp('us', 'UTC')),
  'v': ([1, 2], pa.list_(pa.float32(), 2)), 'tags': (['a'], pa.list_(pa.string())),
  'point': ({'x': 1}, pa.struct([('x', pa.int64())])), 'clock': (at.time(), pa.time64('us')),
}
table = pa.table({name: pa.array([value, None], kind) for name, (value, kind) in columns.items()})
for i, codec in enumerate(${JSON.stringify(CODECS)}):
  pq.write_table(table, codec + '.parquet', compression=codec, data_page_version=f'{i % 2 + 1}.0')
pq.write_table(pa.table({'i': range(50000)}), 'groups.parquet', row_group_size=7000, data_page_size=999)
pq.write_table(pa.table({'id': [1, 2**53 + 1]}), 'bare.parquet', write_statistics=False)`,
    folder,
  );
  const at = utc('2024-03-01T13:00');
  const numbers = { i8: -3, u32: 4e9, i64: 2 ** 40, f32: 0.5, money: 12.3 };
  const others = {
    ...{ id: '9007199254740993', b: true, s: 'NA', kind: 'é', tags: '["a"]', point: '{"x":1}' },
    ...{ day: utc('2024-03-01T00:00'), ns: at, zoned: at, clock: '13:00:00' },
  };
  const blank = (row, value) => Object.fromEntries(Object.keys(row).map((name) => [name, value]));
  for (const codec of CODECS) {
    t.deepEqual((await readAll(sc, join(folder, `${codec}.parquet`))).rows, [
      { ...numbers, ...others, v: Float64Array.of(1, 2) },
      { ...blank(numbers, NaN), ...blank(others, null), v: Float64Array.of(NaN, NaN) },
    ]);
  }
  const groups = await readAll(sc, join(folder, 'groups.parquet'), { partitions: 4 });
  t.is(groups.table.blocks.getNumPartitions(), 4);
  t.true(groups.rows.length === 50_000 && groups.rows.every((row, i) => row.i === i));
  await t.throwsAsync(readAll(sc, join(folder, 'bare.parquet')), {
    message: /row 2, column "id".*more digits/,
  });
});

/** Writes one table in many ways. `expected.json` has its values as pyarrow gives them. */
const WRITERS = `import duckdb, numpy as np, polars as pl
random, n = np.random.default_rng(1), 6000
def column(values, kind=None, holes=0.2):
  return pa.array([None if hole else v for v, hole in zip(values, random.random(n) < holes)], kind)
ints = lambda low, high: random.integers(low, high, n).tolist()
micros = ints(-10**15, 2 * 10**15)
table = pa.table({
  'run': column([i // 500 for i in range(n)], pa.int16(), 0), 'i32': column(ints(-2**31, 2**31), pa.int32()),
  'u32': column(range(4 * 10**9, 4 * 10**9 + n), pa.uint32(), 0), 'i64': column(ints(-2**53 + 1, 2**53)),
  'f32': column(random.random(n).tolist(), pa.float32()), 'f64': column(random.random(n).round(2).tolist()),
  'flag': column([i == 1 for i in ints(0, 2)]), 'few': column([f'é{i}' for i in ints(0, 300)]),
  'many': column(['x' * (i % 40) + str(i) if i % 9 else '' for i in ints(0, 10**6)], holes=0.01),
  'money': column([decimal.Decimal(i) / 100 for i in ints(-10**8, 10**8)], pa.decimal128(9, 2)),
  'wide': column([decimal.Decimal(i) / 10**6 for i in ints(-10**18, 10**18)], pa.decimal128(30, 6)),
  'us': column(micros, pa.timestamp('us')), 'day': column(ints(-10**4, 10**5), pa.date32()),
  'v': pa.array([[i, None if i % 7 == 0 else 0.5, 2] for i in range(n)], pa.list_(pa.float64())),
  'none': column(range(n), pa.float64(), 1),
})
plain = lambda v: float(v) if isinstance(v, decimal.Decimal) else v
expected = {name: [plain(v) for v in table[name].to_pylist()] for name in table.column_names}
expected['us'] = [v and v // 1000 for v in table['us'].cast(pa.int64()).to_pylist()]
expected['day'] = [v and v * 86400000 for v in table['day'].cast(pa.int32()).to_pylist()]
json.dump(expected, open('expected.json', 'w'))
delta = dict.fromkeys(['run', 'i32', 'u32', 'i64', 'us', 'day'], 'DELTA_BINARY_PACKED')
split = dict.fromkeys(['i32', 'i64', 'f32', 'f64'], 'BYTE_STREAM_SPLIT')
for name, options in {
  'default': {}, 'plain': dict(use_dictionary=False, compression='none'),
  'overflow': dict(dictionary_pagesize_limit=900, data_page_size=700, write_batch_size=50, row_group_size=2500),
  'delta': dict(use_dictionary=False, data_page_version='2.0', data_page_size=3000, write_batch_size=300,
    column_encoding={**delta, 'few': 'DELTA_BYTE_ARRAY', 'many': 'DELTA_LENGTH_BYTE_ARRAY'}),
  'split': dict(use_dictionary=False, column_encoding=split, compression='zstd'),
  'spark': dict(use_deprecated_int96_timestamps=True, store_decimal_as_integer=True, compression='gzip'),
}.items():
  pq.write_table(table, name + '.parquet', **options)
for version in ['v1', 'v2']:
  duckdb.sql(f"copy (from 'default.parquet') to 'duckdb-{version}.parquet' (parquet_version {version})")
pl.from_arrow(table).write_parquet('polars.parquet')`;

test.serial('every encoding of pyarrow, DuckDB and Polars gives the values written', async (t) => {
  const folder = tempFolder(t);
  await python(WRITERS, folder);
  const expected = JSON.parse(readFileSync(join(folder, 'expected.json'), 'utf8'));
  const names = readdirSync(folder).filter((name) => name.endsWith('.parquet'));
  t.is(names.length, 9);
  const plain = (value) =>
    value instanceof Float64Array ? [...value] : value instanceof Date ? +value : value;
  for (const name of names) {
    const { rows } = await readAll(sc, join(folder, name));
    for (const [column, values] of Object.entries(expected)) {
      const wrong = rows.findIndex(
        (row, i) => JSON.stringify(plain(row[column])) !== JSON.stringify(values[i]),
      );
      t.deepEqual([rows.length, wrong], [values.length, -1], `${name}, ${column}`);
    }
  }
});

test.serial('pandas finds the zone that a file was read with', async (t) => {
  const folder = tempFolder(t);
  await python(
    `import pandas as pd
pd.DataFrame({'t': pd.date_range('2024-03-30', periods=72, freq='h', tz='Europe/Rome'), 'v': [[1.0]] * 72}).to_parquet('in.parquet')`,
    folder,
  );
  const { table } = await readAll(sc, join(folder, 'in.parquet'));
  await table.writeParquet(join(folder, 'out.parquet'));
  const same = `import pandas as pd
a, b = (pd.read_parquet(name).t for name in ['in.parquet', 'out.parquet'])
print(b.dt.tz, list(map(str, a)) == list(map(str, b)))`;
  t.is(await python(same, folder), 'Europe/Rome True\n');
});
