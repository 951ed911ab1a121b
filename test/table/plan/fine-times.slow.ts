// Times that differ only in their microseconds or nanoseconds stay apart as keys, in any year. The
// expected results are computed with BigInt.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { parquetWriteBuffer } from 'hyparquet-writer';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/table';
import { Random } from '#mllib/linalg/random.js';
import { redirectWarnings } from '#rdd/internal/common.js';
import { overrideSettings } from '#table/plan/settings.js';
import { withTime } from '#table/with-time.js';
import { tempFolder } from '../../support/folder.js';
import { saved } from '../support.js';

const STARTS = [
  '0001-01-02',
  '1691-04-06T08:49:37.790',
  '1969-12-31T23:59:59.998',
  '2024-05-01',
  '2248-09-26T15:10:22.205',
  '9999-12-31T23:59:59.990',
];
const NANOS = [0, 1, 2, 1000, 2000, 999_000, 999_998, 999_999];
const MILLISECOND = 1_000_000n;
const compare = (a, b) => Number(a.at > b.at) - Number(a.at < b.at);
const idsOf = async (table, name = 'id') => (await table.collect()).map((row) => row[name]);

/** A table whose first rows, from which its type is inferred, have only whole milliseconds. */
async function timesOf(t, sc, seed, count) {
  const random = new Random(seed);
  const rows = Array.from({ length: count }, (_, id) => {
    const start = STARTS[random.int(STARTS.length)];
    const millis = Date.parse(start.includes('T') ? `${start}Z` : start) + random.int(4);
    const nanos = id < 1010 ? 0 : NANOS[random.int(NANOS.length)];
    const text = new Date(millis).toISOString().replace('Z', String(nanos).padStart(6, '0'));
    return { id, text, at: BigInt(millis) * MILLISECOND + BigInt(nanos) };
  });
  const path = saved(t, `id,t,k\n${rows.map(({ id, text }) => `${id},${text},a\n`).join('')}`);
  return { rows, table: await readTable(sc, path, { partitions: 3, onNote() {} }) };
}

for (const settings of [
  {},
  { broadcastCells: 0, memoryLimit: 20_000, combineBytes: 500, combineRows: 100 },
])
  test(`fine times are exact keys, with ${JSON.stringify(settings)}`, (t) =>
    Context.withLocal(async (sc) => {
      overrideSettings(sc, settings);
      const { rows, table } = await timesOf(t, sc, 1, 1800);
      const other = await timesOf(t, sc, 2, 1100);
      const perRow = async (made, expected) =>
        t.deepEqual((await idsOf(made.orderBy('id'), 'x')).join(), rows.map(expected).join());
      const sorted = rows.toSorted(compare);
      t.deepEqual(
        await idsOf(table.orderBy('t', 'id')),
        sorted.map(({ id }) => id),
      );
      const descending = rows.toSorted((a, b) => compare(b, a)).map(({ id }) => id);
      t.deepEqual(await idsOf(table.orderBy(['t', 'desc'], 'id')), descending);
      t.deepEqual(
        await idsOf(table.orderBy(['t', 'desc'], 'id').limit(40)),
        descending.slice(0, 40),
      );

      const firsts = rows
        .filter((row) => rows.find(({ at }) => at === row.at) === row)
        .map(({ id }) => id);
      t.deepEqual(
        await idsOf(
          table
            .groupBy('t')
            .agg({ id: ['min', 'id'] })
            .orderBy('id'),
        ),
        firsts,
      );
      t.deepEqual(await idsOf(table.orderBy('id').dropDuplicates('t').orderBy('id')), firsts);
      t.deepEqual(await idsOf(table.groupBy().agg({ id: ['countDistinct', 't'] })), [
        firsts.length,
      ]);
      const pairs = rows.flatMap(({ at }) => other.rows.filter((row) => row.at === at));
      t.is(await table.join(other.table, { on: 't' }).count(), pairs.length);

      const right = other.table.withColumnRenamed('id', 'x');
      const earlier = other.rows.toSorted(compare);
      await perRow(
        table.joinAsOf(right, { on: 't', by: 'k', tolerance: '1ms' }),
        ({ at }) =>
          earlier.findLast((row) => row.at <= at && at - row.at <= MILLISECOND)?.id ?? Number.NaN,
      );
      for (const [order, sign] of [
        ['asc', 1n],
        ['desc', -1n],
      ]) {
        const window = table.window({ orderBy: [['t', order]] });
        const frame = ({ at }) =>
          rows.filter((row) => sign * (at - row.at) >= 0n && sign * (at - row.at) < MILLISECOND);
        await perRow(
          window.with({ x: ['count', 'id', { span: '1ms' }] }),
          (row) => frame(row).length,
        );
        await perRow(
          window.with({ x: ['max', 'id', { span: '1ms' }] }),
          (row) => frame(row).at(-1).id,
        );
        await perRow(
          window.with({ x: ['rank'] }),
          ({ at }) => 1 + rows.filter((row) => sign * (at - row.at) > 0n).length,
        );
      }

      const once = table.orderBy('id').dropDuplicates('t');
      const bucketOf = ({ at }) =>
        (at - (((at % MILLISECOND) + MILLISECOND) % MILLISECOND)) / MILLISECOND;
      const buckets = new Map(
        sorted.filter(({ id }) => firsts.includes(id)).map((row) => [bucketOf(row), row.id]),
      );
      const lasts = once
        .repartition(3)
        .resample('1ms', { time: 't' })
        .agg({ id: ['last', 'id'] });
      t.deepEqual(await idsOf(lasts.orderBy('t')), [...buckets.values()]);
    }));

/** Two rows whose keys, 1.00000000000000001 and 1.00000000000000002, round to the same double. */
function longDecimals(t, sc) {
  const key = { name: 'k', type: 'INT64', converted_type: 'DECIMAL', precision: 18, scale: 17 };
  const time = { name: 't', type: 'INT64', converted_type: 'TIMESTAMP_MILLIS' };
  const file = parquetWriteBuffer({
    schema: [
      { name: 'root', num_children: 2 },
      ...[key, time].map((own) => ({ ...own, repetition_type: 'REQUIRED' })),
    ],
    columnData: [
      { name: 'k', data: [10n ** 17n + 1n, 10n ** 17n + 2n] },
      { name: 't', data: [0n, 1000n] },
    ],
  });
  return readTable(sc, saved(t, Buffer.from(file), 'a.parquet'));
}

test('long decimals tell the series of resample and withLag apart', (t) =>
  Context.withLocal(async (sc) => {
    const table = await longDecimals(t, sc);
    const series = { time: 't', by: 'k' };
    t.deepEqual(
      await table
        .resample('1h', series)
        .agg({ n: ['count'] })
        .collect(),
      Array(2).fill({ k: 1, t: new Date(0), n: 1 }),
    );
    t.deepEqual(await idsOf(table.withLag('x', 't', '1s', series), 'x'), [null, null]);
  }));

test('resample refuses a bucket that starts before the earliest Date', (t) =>
  Context.withLocal(async (sc) => {
    const table = await Table.fromRdd(sc.parallelize([{ t: new Date(-8.64e15) }], 1));
    const counts = (every, timeZone) =>
      table
        .resample(every, { time: 't', timeZone })
        .agg({ n: ['count'] })
        .collect();
    t.deepEqual(await counts('1d'), [{ t: new Date(-8.64e15), n: 1 }]);
    for (const args of [['1w'], ['1mo'], ['1d', 'America/New_York']])
      await t.throwsAsync(counts(...args), { message: /before the earliest Date/ });
  }));

test('long decimals stay apart among doubles and in lists, and a writer that rounds them warns', (t) =>
  Context.withLocal(async (sc) => {
    const warnings = [];
    redirectWarnings(sc, (warning) => warnings.push(warning));
    const decimals = (await longDecimals(t, sc)).select('k');
    const doubles = await Table.fromRdd(sc.parallelize([{ k: 0.5 }], 1));
    const path = join(tempFolder(t), 'out');
    for (const mixed of [
      doubles.union(decimals),
      doubles.join(decimals, { on: 'k', how: 'full' }),
      decimals
        .withColumn('w', () => 0.5)
        .unpivot(['k', 'w'], { name: 'n', value: 'k' })
        .select('k'),
    ]) {
      await mixed
        .distinct()
        .orderBy('k')
        .groupBy()
        .agg({ all: ['list', 'k'] })
        .writeJsonl(path);
      t.is(readFileSync(path, 'utf8'), '{"all":[0.5,1.00000000000000001,1.00000000000000002]}\n');
      await mixed.writeParquet(path);
      await mixed.toArrow();
      t.deepEqual(
        warnings.splice(0).map((text) => /"k" mixes doubles/.test(text)),
        [true, true],
      );
    }
  }));

test('a time that is assembled from parts, or listed, keeps its microseconds', (t) =>
  Context.withLocal(async (sc) => {
    const text =
      'date,clock,stamp,hour,minute,second\n2024-01-01,00:00:59.999902,1704067259.999902,0,0,59.999902\n';
    const table = await readTable(sc, saved(t, text));
    for (const parts of [['date', 'clock'], ['stamp'], ['date', 'hour', 'minute', 'second']]) {
      const timed = await withTime(table, parts, 't', { onNote() {} });
      t.deepEqual(await idsOf(timed.groupBy().agg({ id: ['list', 't'] })), [
        ['2024-01-01T00:00:59.999902Z'],
      ]);
    }
  }));

test('a part of a time whose role is a guess gets a note', (t) =>
  Context.withLocal(async (sc) => {
    const table = await readTable(sc, saved(t, 'date,clock,ms,time\n2024-01-31,09:30:01,5,0.75\n'));
    for (const [parts, note] of [
      [['date', 'clock', 'ms'], /"ms" was read as the minute/],
      [['date', 'time'], /"time" was read as hours/],
    ]) {
      const notes = [];
      await withTime(table, parts, 't', { onNote: (text) => notes.push(text) });
      t.regex(notes.join(), note);
    }
  }));
