"""Writes files of every type with each peer, and later compares what rdd-ts made of them.

pass-through.py write FOLDER; pass-through.py compare FOLDER prints the differences as JSON.
"""
import datetime as dt
import json
import os
import sys
import uuid
from decimal import Decimal

import duckdb
import polars as pl
import pyarrow as pa
import pyarrow.feather as feather
import pyarrow.parquet as pq

TIMES = [-1, 1706745599_999_999, 253402300799_999_999]
COLUMNS = {
    **{f'{sign}int{bits}': pa.array([0, 1, 2 ** (bits - (not sign)) - 1], getattr(pa, f'{sign}int{bits}')())
       for sign in ('', 'u') for bits in (8, 16, 32, 64)},
    'short': pa.array([-5, 0, 2 ** 40]),
    'half': pa.array([0.5, -2, 1024], pa.float16()),
    'single': pa.array([0.1, -0.0, float('inf')], pa.float32()),
    'double': pa.array([0.1, 5e-324, -1e308]),
    'flag': pa.array([True, False, True]),
    'nothing': pa.nulls(3),
    'text': pa.array(['', 'NA', 'Zu\u0308rich']),
    'large': pa.array(['a', '012', ' b'], pa.large_string()),
    'view': pa.array(['a', 'b' * 40, ''], pa.string_view()),
    'category': pa.array(['x', 'y', 'x']).dictionary_encode(),
    'binary': pa.array([b'\xff\x00', b'\\x41', 'é'.encode()]),
    'fixed': pa.array([b'ab', b'\0\1', b'zz'], pa.binary(2)),
    'uuid': pa.array([uuid.UUID(int=i).bytes for i in (0, 5, 2 ** 127)], pa.uuid()),
    'price': pa.array([Decimal('0.10'), Decimal('-1.05'), Decimal('9999999.99')], pa.decimal128(9, 2)),
    'sixteen': pa.array([Decimal('9.007199254740991'), Decimal('9.007199254740989'), 0], pa.decimal128(18, 15)),
    'wide': pa.array([Decimal('1.000000000000000001'), Decimal('-123456.123456789012345678'), 3], pa.decimal128(38, 18)),
    'wider': pa.array([Decimal('1234567890123456.123456789012345678'), 1, 2], pa.decimal128(38, 18)),
    'widest': pa.array([Decimal('9' * 50 + '.5'), 1, -2], pa.decimal256(60, 4)),
    'day': pa.array([dt.date(1, 1, 1), dt.date(2024, 2, 29), dt.date(9999, 12, 31)]),
    'day64': pa.array([0, 86400000, -86400000], pa.date64()),
    'seconds': pa.array([-1, 0, 1706745599], pa.timestamp('s')),
    'millis': pa.array([-1, 0, 1706745599999], pa.timestamp('ms', 'UTC')),
    'micros': pa.array(TIMES, pa.timestamp('us')),
    'zoned': pa.array([-1, TIMES[1], 1720000000_000_001], pa.timestamp('us', 'America/New_York')),
    'nanos': pa.array([-1, 1706745599_999_999_999, 1], pa.timestamp('ns', '+05:30')),
    'clock': pa.array([0, 1, 86399999], pa.time32('ms')),
    'fineClock': pa.array([0, 1, 86399_999_999], pa.time64('us')),
    'span': pa.array([0, -1, 5], pa.duration('us')),
    'spans': pa.array([{'all': [1, None]}, {}, {'all': []}], pa.struct({'all': pa.list_(pa.duration('ms'))})),
    'zonedIn': pa.array([[('a', -1)], [], [('b', TIMES[1])]], pa.map_(pa.string(), pa.timestamp('us', 'Asia/Tokyo'))),
    'zeros': pa.array([0.0, -0.0, -0.0]),
    'vector': pa.array([[1, 2], [3, None], [5, 6]], pa.list_(pa.int32())),
    'embedding': pa.array([[0.1, 2], [3, 4], [5, 6]], pa.list_(pa.float32())),
    'ragged': pa.array([[], [float('inf'), None], [0.1]]),
    'words': pa.array([['a', None], [], ['"']]),
    'prices': pa.array([[Decimal('1.000000000000000001')], [1], [2]], pa.list_(pa.decimal128(38, 18))),
    'map': pa.array([[(2, 'x')], [], [(1, None), (7, 'y')]], pa.map_(pa.int64(), pa.string())),
    'struct': pa.array(
        [{'id': 2 ** 62 + 1, 'at': TIMES[1], 'on': dt.date(2024, 1, 1), 'raw': b'\xfe', 'in': [{'d': Decimal('0.5')}]}, {}, {'in': []}],
        pa.struct({'id': pa.int64(), 'at': pa.timestamp('us'), 'on': pa.date32(), 'raw': pa.binary(),
                   'in': pa.list_(pa.struct({'d': pa.decimal128(5, 1)}))})),
}
# Arrow files also hold what Parquet has no type for.
ARROW_ONLY = {
    'sized': pa.array([[1, 2], [3, 4], [5, 6]], pa.list_(pa.int16(), 2)),
    'listView': pa.array([[1], [], [2, 3]], pa.list_view(pa.int8())),
    'largeList': pa.array([['a'], [], ['b']], pa.large_list(pa.string())),
    'largeBinary': pa.array([b'a', b'', b'\xff'], pa.large_binary()),
    'small': pa.array([Decimal('1.5'), 0, -1], pa.decimal32(5, 1)),
    'interval': pa.array([(1, 2, 3)] * 3, pa.month_day_nano_interval()),
}
# The last two rows are missing in every column, and the filter drops the last.
ROWS = pa.array([0, 1, 2, None, None])
TABLE = pa.table({'row': range(5), **{name: column.take(ROWS) for name, column in COLUMNS.items() if name != 'view'}})
SQL = """select i::int as row, i::hugeint h, i::utinyint u, uuid() id, '{"a": 1.0}'::json j, interval (i) day + interval 1 month s,
  timestamptz '2024-01-01 00:00:00.000001+02' z, timestamp_ns '2024-01-01 00:00:00.000000001' n, time '01:02:03.000004' c,
  (i / 7)::decimal(18, 4) d, map {'k': [i]} m, {'a': i, 'b': ['x']} t, 'a'::enum('a', 'b') e from range(5) r(i)"""
SPARK_SQL = """select int(id) row, tinyint(id) b, cast(id / 7 as decimal(38, 18)) d, timestamp'2024-01-31 23:59:59.999999' t,
  timestamp_ntz'2024-01-31 01:02:03.000004' w, date'2024-02-29' day, array(id, null) l, map('k', id) m,
  named_struct('t', timestamp'2024-01-31 00:00:00.000001', 's', 'x') s, binary('é') y, float(0.1) f from range(0, 5, 1, 2)"""


def spark():
    from pyspark.sql import SparkSession
    return (SparkSession.builder.master('local[1]').config('spark.ui.enabled', 'false')
            .config('spark.driver.host', '127.0.0.1').config('spark.driver.bindAddress', '127.0.0.1').getOrCreate())


def write():
    os.mkdir('in')
    for codec in ('none', 'snappy', 'gzip', 'brotli', 'lz4', 'zstd'):
        pq.write_table(TABLE, f'in/pyarrow-{codec}.parquet', compression=codec, row_group_size=3)
    arrow = TABLE
    for name, column in {**ARROW_ONLY, 'view': COLUMNS['view']}.items():
        arrow = arrow.append_column(name, pa.concat_arrays([column, pa.nulls(2, column.type)]))
    arrow = arrow.append_column('runs', pa.RunEndEncodedArray.from_arrays([2, 5], ['a', 'b']))
    frame = pl.from_arrow(TABLE.drop(['widest', 'uuid', 'nanos', 'map']))
    for codec in ('uncompressed', 'lz4', 'zstd'):
        feather.write_feather(arrow, f'in/pyarrow-{codec}.arrow', compression=codec)
        frame.write_ipc(f'in/polars-{codec}.arrow', compression=codec)
        frame.write_parquet(f'in/polars-{codec}.parquet', compression=codec)
    for codec in ('uncompressed', 'snappy', 'gzip', 'zstd', 'brotli', 'lz4_raw'):
        duckdb.sql(f"copy ({SQL}) to 'in/duckdb-{codec}.parquet' (compression {codec})")
    session = spark()
    for codec in ('none', 'snappy', 'gzip', 'zstd', 'lz4', 'lz4_raw'):
        session.sql(SPARK_SQL).write.parquet(f'in/spark-{codec}.parquet', compression=codec)


def plain(kind):
    """Leaves out what tells only how values lie in memory: offsets' widths, views, dictionaries and runs."""
    types = pa.types
    if isinstance(kind, pa.BaseExtensionType):
        return plain(kind.storage_type)
    if types.is_dictionary(kind) or types.is_run_end_encoded(kind):
        return plain(kind.value_type)
    if types.is_map(kind):
        return f'map<{plain(kind.key_type)}, {plain(kind.item_type)}>'
    if types.is_struct(kind):
        return str([(field.name, plain(field.type)) for field in kind])
    if hasattr(kind, 'value_type'):
        return f'list<{plain(kind.value_type)}>'
    if types.is_decimal(kind):
        return f'decimal({kind.precision}, {kind.scale})'
    return str(kind).replace('large_', '').replace('_view', '').replace('date64[ms]', 'date32[day]')


def columns_of(table):
    return {name: (plain(column.type), repr(column.to_pylist()[:4])) for name, column in zip(table.column_names, table.columns)}


def read_duckdb(path):
    found = duckdb.sql(f"select * from '{path}' where row < 4 order by row")
    texts = found.select('columns(*)::varchar').fetchall()
    return {name: (str(found.types[c]), [row[c] for row in texts]) for c, name in enumerate(found.columns)}


def read_spark(path):
    found = spark().read.parquet(path).where('row < 4').orderBy('row')
    rows = found.collect()
    return {name: (kind, repr([row[name] for row in rows])) for name, kind in found.dtypes}


def read(peer, path):
    if peer == 'duckdb':
        return read_duckdb(path)
    if peer == 'spark':
        return read_spark(path)
    if path.endswith('.arrows'):
        return columns_of(pa.ipc.open_stream(path).read_all())
    if peer == 'polars' and path.endswith('.parquet'):
        return columns_of(pl.read_parquet(path).to_arrow())
    return columns_of(pq.read_table(path) if path.endswith('.parquet') else feather.read_table(path))


def compare():
    differences = {}
    for name in sorted(os.listdir('out')):
        original = name.rsplit('.', 1)[0]
        peer = name.split('-')[0]
        theirs, ours = read(peer, f'in/{original}'), read(peer, f'out/{name}')
        differences[name] = {column: [value, ours.get(column)] for column, value in theirs.items() if ours.get(column) != value}
    print(json.dumps(differences))


os.chdir(sys.argv[2])
{'write': write, 'compare': compare}[sys.argv[1]]()
