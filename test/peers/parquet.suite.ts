// Parquet both ways with pyarrow, and our text formats in pandas.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { Table } from 'rdd-ts/mllib';
import { peerPython } from '../../scripts/python.js';
import { readAll, saved, utc } from '../mllib/table/support.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';

const sc = await sharedContext();
const PRELUDE = 'import datetime as dt, decimal, json, pyarrow as pa, pyarrow.parquet as pq\n';

async function python(code, cwd) {
  return (await promisify(execFile)(peerPython(), ['-c', PRELUDE + code], { cwd })).stdout;
}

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
      'timestamp[ms, tz=UTC]',
      'list<element: double>',
    ],
    rows: [
      {
        n: 0.1,
        s: 'é',
        b: true,
        wall: '2024-03-01 13:00:00',
        zoned: '2024-03-01 11:00:00+00:00',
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
