import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { readTable, Table } from 'rdd-ts/mllib';
import { overrideSettings } from '#table/plan/settings.js';
import { ownContext, sharedContext } from '../../support/context.js';
import { saved } from '../support.js';

const sc = await sharedContext();
const tableOf = (rows, partitions = 2) => Table.fromRdd(sc.parallelize(rows, partitions));
let plants: Table;
test.before(async () => {
  plants = await tableOf([
    { 'Plant ID': 'a', Power: 5, day: new Date(0) },
    { 'Plant ID': 'b', Power: 7, day: new Date(1000) },
  ]);
});
const scanOf = (table) => table.explain().split('\n').at(-1).trim().replace('scan an RDD: ', '');

test.serial('a name in a function matches as it does in select', async (t) => {
  const name = 'power';
  const names = ['POWER'];
  const isLarge = (row) => row.power > 6;
  for (const keep of [
    isLarge,
    ({ power }) => power > 6,
    (row) => row[name] > 6,
    (row) => names.some((own) => row[own] > 6),
    (row) => isLarge(row),
    (row) =>
      row.plantid === 'b' &&
      JSON.stringify(row) === JSON.stringify({ 'Plant ID': 'b', Power: 7, day: row.day }),
  ]) {
    t.deepEqual(await plants.filter(keep).select('power').collect(), [{ Power: 7 }], String(keep));
  }
});

test.serial('an unknown name in a function fails with the nearest', async (t) => {
  const message = /no column "powr". Did you mean "Power"/;
  const helper = (row) => row.powr;
  for (const fn of [helper, ({ powr }) => powr, (row) => helper(row)]) {
    t.throws(() => plants.filter(fn), { name: 'UsageError', message });
    t.throws(() => plants.withColumn('x', fn), { name: 'UsageError', message });
  }
  await t.throwsAsync(plants.filter((row) => ['powr'].some((name) => row[name])).count(), {
    message,
  });
  t.is(await plants.filter((row) => !('powr' in row) || row.powr).count(), 2);
});

test.serial('a source is asked for the columns and comparisons that the functions show', (t) => {
  const limits = { least: 6 };
  const since = new Date(500);
  const seen = new Set();
  const all = 'Plant ID, Power, day';
  for (const [keep, expected] of [
    [(row) => row.Power > limits.least, 'Power; skipping by Power > 6'],
    [({ day }) => day >= since, 'Power, day; skipping by day >= 1970-01-01T00:00:00.500Z'],
    [(row) => row.Power === 1 || row.Power === 2, 'Power; skipping by Power in (1, 2)'],
    [(row) => row.Power !== 1, 'Power; skipping by Power not in (1) or missing'],
    [(row) => row.Power > 1 || row.day, 'Power, day'],
    [(row) => seen.add(row.Power).size < 2 && row.Power > 6, 'Power'],
    [(row) => [{ day: 1 }].some((row) => row.day) && row, all],
    [(row) => [{ day: 1 }].some((row) => row.day) && row.Power, 'Power'],
    [({ Power, ...rest }) => rest.day && Power, all],
    [(...rows) => rows[0].day, all],
    [{ method: (row) => row.day }.method.bind(null), all],
  ]) {
    t.is(scanOf(plants.filter(keep).select('Power')), expected, String(keep));
  }
  const numbered = plants.withColumn('n', (row) => seen.add(row.day).size);
  t.is(scanOf(numbered.filter((row) => row.Power > 6)), all);
});

test.serial('a function sees what it captured when the verb was called', async (t) => {
  const limits = { least: 6 };
  const large = plants.filter((row) => row.Power > limits.least);
  limits.least = 0;
  t.is(await large.count(), 1);
});

test.serial(
  'a cached table is computed once for the tables made from it, before or after',
  async (t) => {
    const calls = sc.accumulator(0);
    const counted = plants.withColumn('one', () => calls.add(1) ?? 1);
    const before = counted.groupBy('Plant ID').agg({ n: ['sum', 'one'] });
    counted.cache();
    t.deepEqual(
      [await before.count(), await counted.distinct().count(), await counted.rdd.count()],
      [2, 2, 2],
    );
    t.is(calls.value, 2);
    counted.unpersist();
    await before.count();
    t.is(calls.value, 4);
  },
);

test.serial(
  'a small side is broadcast, and the other keeps its order and is not shuffled',
  async (t) => {
    const large = await Table.fromRdd(
      sc.range(0, 50_000, 1, 4).map((i) => ({ i, Power: 5 + (i % 3) })),
    );
    for (const joined of [
      large.join(plants, { on: 'power' }),
      plants.join(large.union(...Array(11).fill(large)), { on: 'power' }),
    ]) {
      const { rdd } = joined.select('i');
      t.deepEqual(await rdd.map(({ i }) => i).take(4), [0, 2, 3, 5]);
      t.notRegex(rdd.toDebugString(), /partitionBy/);
    }
  },
);

test.serial('a right column whose name is taken gets a suffix', (t) => {
  const joined = plants.join(plants.drop('day'), { on: 'Plant ID' });
  t.deepEqual(
    joined.schema.map(({ name }) => name),
    ['Plant ID', 'Power', 'day', 'Power_right'],
  );
});

async function written(t, table) {
  const path = saved(t, '', 'out.csv');
  await table.writeCsv(path);
  return readFileSync(path, 'utf8').trim().split('\n').slice(1);
}

/** Every half hour of the three days around the end of summer time in Rome, with offsets. */
function autumn(t) {
  const lines = Array.from({ length: 146 }, (_, i) => {
    const instant = Date.parse('2024-10-25T22:00Z') + i * 1_800_000;
    const hours = instant < Date.parse('2024-10-27T01:00Z') ? 2 : 1;
    return `${new Date(instant + hours * 3_600_000).toISOString().slice(0, 19)}+0${hours}:00,${i}`;
  });
  return readTable(sc, saved(t, ['time,n', ...lines.reverse()].join('\n')));
}

test.serial('buckets and lags follow the local clock across its change', async (t) => {
  const table = await autumn(t);
  const inUtc = table.withColumn('time', (row) => row.time, 'time');
  const aggregates = { rows: ['count'], first: ['first', 'n'] };
  for (const [input, timeZone] of [[table], [inUtc, 'Europe/Rome']]) {
    const lines = (every) =>
      written(t, input.resample(every, { time: 'time', timeZone }).agg(aggregates).orderBy('time'));
    t.deepEqual(await lines('1d'), [
      '2024-10-26T00:00:00+02:00,48,0',
      '2024-10-27T00:00:00+02:00,50,48',
      '2024-10-28T00:00:00+01:00,48,98',
    ]);
    t.deepEqual((await lines('1h')).slice(26, 28), [
      '2024-10-27T02:00:00+02:00,2,52',
      '2024-10-27T02:00:00+01:00,2,54',
    ]);
    t.deepEqual((await lines('1w')).at(-1), '2024-10-28T00:00:00+01:00,48,98');
  }
  const lagged = table
    .withLag('hours', 'n', '24h', { time: 'time' })
    .withLag('day', 'n', '1d', { time: 'time' });
  t.deepEqual(
    await lagged
      .filter((row) => row.n === 74)
      .select('hours', 'day')
      .collect(),
    [{ hours: 26, day: 24 }],
  );
});

test.serial(
  'texts that differ only in a lone surrogate, and vectors, are distinct keys',
  async (t) => {
    const texts = ['\ud800', '\ud801', '\ufffd', '\ufeffa', 'a', `${'long '.repeat(50)}\udc00`];
    const rows = texts.flatMap((text) => [1, 2].map((n) => ({ text, v: Float64Array.of(0, n) })));
    const found = await (await tableOf([...rows, ...rows], 3)).distinct().collect();
    t.deepEqual(
      found.map((row) => JSON.stringify(row)).sort(),
      rows.map((row) => JSON.stringify(row)).sort(),
    );
  },
);

test.serial(
  'many keys give the same rows in memory, spilled, and after a worker is lost',
  async (t) => {
    const own = await ownContext(t, { workers: 2, cores: 1, retries: 3 });
    const query = async () => {
      const rows = own
        .range(0, 60_000, 1, 3)
        .map((i) => ({ key: `meter number ${(i * 7919) % 20_000}`, x: 1 / (i + 1) }));
      const table = await Table.fromRdd(rows);
      const totals = table.groupBy('key').agg({ sum: ['sum', 'x'], middle: ['median', 'x'] });
      return totals
        .join(table, { on: 'key', how: 'full' })
        .orderBy(['sum', 'desc'])
        .rdd.map((row) => Object.values(row).join());
    };
    const joined = await query();
    const lines = await joined.collect();
    const [a, b, c] = [1, 1 / 20_001, 1 / 40_001];
    t.deepEqual([lines.length, lines[0]], [60_000, `meter number 0,${a + b + c},${b},1`]);
    process.kill(own.workers[0].pid, 'SIGKILL');
    t.is((await joined.collect()).join('\n'), lines.join('\n'));
    overrideSettings(own, { memoryLimit: 300_000 });
    t.is((await (await query()).collect()).join('\n'), lines.join('\n'));
  },
);

test.serial('a table goes to Arrow and back', async (t) => {
  const rows = [
    { n: 0.1, s: 'é😀', b: true, time: new Date(-1), v: Float64Array.of(1, 2) },
    { n: Number.NaN, s: null, b: null, time: null, v: Float64Array.of(Number.NaN, 0) },
  ];
  const table = await tableOf(rows);
  const bytes = await table.toArrow();
  t.deepEqual(await (await Table.fromArrow(sc, bytes)).collect(), rows);
  const empty = await Table.fromArrow(sc, await table.limit(0).toArrow());
  t.deepEqual([empty.schema, await empty.count()], [table.schema, 0]);
  for (const bad of [
    bytes.subarray(0, bytes.length - 30),
    Buffer.from('a,b\n1,2\n'),
    new Uint8Array(0),
  ]) {
    await t.throwsAsync(Table.fromArrow(sc, bad), {
      name: 'DataError',
      message: /cannot be read as Arrow/,
    });
  }
});

test.serial('wrong arguments are refused with their remedy', (t) => {
  const numbered = plants.withColumn('Plant ID', () => 1);
  for (const [call, message] of [
    [() => plants.groupBy('plant').agg({}), /Did you mean/],
    [() => plants.groupBy().agg({ x: ['avg', 'Power'] }), /The functions are count, sum, mean/],
    [() => plants.groupBy().agg({ x: ['sum', 'Plant ID'] }), /holds strings/],
    [() => plants.groupBy('Power').agg({ Power: ['count'] }), /Two columns/],
    [
      () => plants.join(numbered, { on: 'Plant ID' }),
      /strings on the left and numbers on the right/,
    ],
    [() => plants.join(plants, { on: 'day', how: 'outer' }), /one of inner, left/],
    [() => plants.join(Promise.resolve(plants), { on: 'day' }), /await it/],
    [() => plants.joinAsOf(plants, { on: 'day', tolerance: 3 }), /such as '15m'/],
    [() => plants.resample('0h', { time: 'day' }), /such as '15m'/],
    [() => plants.resample('1h', { time: 'Power' }), /column of times/],
    [() => plants.resample('1h', { time: 'day', timeZone: 'Rome' }), /no time zone/],
    [() => plants.orderBy(['Power', 'day']), /names and pairs/],
    [() => plants.limit(-1), /whole number/],
    [() => plants.union(plants.drop('day')), /only one table has "day"/],
    [() => plants.unpivot(['Power', 'day']), /one type/],
  ]) {
    t.throws(call, { message }, String(call));
  }
});

test.serial('row types follow every verb, and programs for the bare Table compile', (t) => {
  const flags =
    '--ignoreConfig --noEmit --strict --skipLibCheck --module nodenext --target es2023 --types node';
  const { status, stdout } = spawnSync(
    'node_modules/.bin/tsc',
    [...flags.split(' '), 'test/table/plan/fixtures/types.ts'],
    {
      cwd: fileURLToPath(new URL('../../..', import.meta.url)),
      encoding: 'utf8',
    },
  );
  t.deepEqual({ status, stdout }, { status: 0, stdout: '' });
});
