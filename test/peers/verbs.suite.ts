// Each verb against DuckDB, on missing keys, empty groups, ties and clock changes. The tables travel
// both ways as Arrow, through pyarrow.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';
import { overrideSettings } from '#table/plan/settings.js';
import { peerPython } from '../../scripts/python.js';

const sc = await Context.start({ cores: 2, retries: 0, progress: false });
const root = fileURLToPath(new URL('../..', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'rdd-verbs-'));

const random = new Random(5);
const any = (...items) => items[random.int(items.length)];
const rome = new Intl.DateTimeFormat('sv', {
  timeZone: 'Europe/Rome',
  dateStyle: 'short',
  timeStyle: 'medium',
});

/** A quarter-hour within three days of a change of the clocks in Rome or Santiago, on Rome's clock. */
function timeText() {
  const instant =
    Date.parse(any('2024-03-31', '2024-10-27', '2024-09-08')) + (random.int(576) - 288) * 900_000;
  const wall = rome.format(instant).replace(' ', 'T');
  return random.int(50) === 0
    ? ''
    : `${wall}+0${(Date.parse(`${wall}Z`) - instant) / 3_600_000}:00`;
}

async function stored(name, header, lines) {
  writeFileSync(join(folder, `${name}.csv`), [header, ...lines].join('\n'));
  const table = await readTable(sc, join(folder, `${name}.csv`), { partitions: 3 });
  writeFileSync(join(folder, `${name}.arrows`), await table.toArrow());
  return table;
}

// The site "idle" has no values, and "spare" no readings.
const readings = await stored(
  'readings',
  'id,site,status,time,kwh',
  Array.from({ length: 20_000 }, (_, id) => {
    const site = any('north', 'south', 'Île', '😀', 'ﬁrst', 'idle', '');
    return [
      id,
      site,
      any(0, 1, 2, ''),
      timeText(),
      site === 'idle' || random.int(9) === 0 ? '' : random.int(200) / 10,
    ];
  }),
);
const weather = await stored(
  'weather',
  'n,site,time,wind',
  Array.from({ length: 1500 }, (_, n) => [
    n,
    any('north', 'Île', 'spare', ''),
    timeText(),
    any(1, 2.5, ''),
  ]),
);

const AGGREGATES = {
  rows: ['count'],
  ...Object.fromEntries(
    [
      'count',
      'sum',
      'mean',
      'min',
      'max',
      'stddev',
      'median',
      'countDistinct',
      'first',
      'last',
    ].map((name) => [`${name}_kwh`, [name, 'kwh']]),
  ),
  least: ['min', 'site'],
  most: ['max', 'site'],
  latest: ['max', 'time'],
};
const aggregatesSql = (
  order,
) => `count(*), count(kwh), sum(kwh), avg(kwh), min(kwh), max(kwh), stddev_samp(kwh), median(kwh), count(distinct kwh),
  any_value(kwh order by ${order}), any_value(kwh order by ${order.replaceAll(',', ' desc,')} desc), min(site), max(site), max(time)`;
const resampled = (every, timeZone) => () =>
  readings.resample(every, { time: 'time', by: 'status', timeZone }).agg(AGGREGATES);
const resampledSql = (bucket) =>
  `select status, ${bucket}, ${aggregatesSql('time, id')} from readings group by 1, 2`;
const lagSql = (matches) =>
  `select r.*, (select arg_max_null(p.kwh, p.id) from readings p where p.site is not distinct from r.site and ${matches}) from readings r`;
const asOfSql = (
  by,
  hours,
) => `select r.*, w.n from readings r left join lateral (select n from weather w where ${by} w.time <= r.time
  and w.time >= r.time - interval ${hours} hour order by w.time desc, n desc limit 1) w on true`;

/** Each case has our table, DuckDB's SQL, and the zone of its session. */
const CASES = {
  groupBy: [
    () => readings.groupBy('site', 'status').agg(AGGREGATES),
    `select site, status, ${aggregatesSql('id')} from readings group by 1, 2`,
  ],
  'groupBy with combining': [
    () =>
      readings
        .groupBy('time')
        .agg({ sum: ['sum', 'kwh'], spread: ['stddev', 'kwh'], last: ['last', 'site'] }),
    'select time, sum(kwh), stddev_samp(kwh), any_value(site order by id desc) from readings group by 1',
  ],
  'groupBy of no rows': [
    () =>
      readings
        .filter((row) => row.id < 0)
        .groupBy()
        .agg(AGGREGATES),
    `select ${aggregatesSql('id')} from readings where id < 0`,
  ],
  ...Object.fromEntries(
    ['inner', 'left', 'right', 'full', 'semi', 'anti'].map((how) => [
      `${how} join`,
      [
        () => readings.join(weather, { on: ['site', 'time'], how }),
        `from readings ${how} join weather using (site, time)`,
      ],
    ]),
  ),
  joinAsOf: [
    () => readings.joinAsOf(weather.drop('wind'), { on: 'time', by: 'site', tolerance: '3h' }),
    asOfSql('w.site = r.site and', 3),
  ],
  'joinAsOf of one series': [
    () => readings.joinAsOf(weather.select('time', 'n'), { on: 'time', tolerance: '1h' }),
    asOfSql('', 1),
  ],
  'resample by hours': [resampled('1h'), resampledSql("date_trunc('hour', time)"), 'UTC'],
  'resample by the days of the offsets': [resampled('1d'), resampledSql("date_trunc('day', time)")],
  'resample by weeks': [resampled('1w', 'Europe/Rome'), resampledSql("date_trunc('week', time)")],
  'resample by months': [
    resampled('1mo', 'Europe/Rome'),
    resampledSql("date_trunc('month', time)"),
  ],
  'resample where midnight is skipped': [
    resampled('1d', 'America/Santiago'),
    resampledSql('time::date::timestamptz'),
    'America/Santiago',
  ],
  'withLag of 24 hours': [
    () => readings.withLag('lag', 'kwh', '24h', { time: 'time', by: 'site' }),
    lagSql('epoch(p.time) = epoch(r.time) - 86400'),
  ],
  'withLag of a day': [
    () => readings.withLag('lag', 'kwh', '1d', { time: 'time', by: 'site' }),
    lagSql('p.time::timestamp = r.time::timestamp - interval 1 day'),
  ],
  ...Object.fromEntries(
    [
      ['', 'true'],
      [' of no rows', 'id < 0'],
    ].flatMap(([suffix, test]) => {
      const rows = () => (suffix ? readings.filter((row) => row.id < 0) : readings);
      const from = `(from readings where ${test})`;
      const over = (frame) => `over (partition by site order by time nulls last, id ${frame})`;
      const bySpan =
        "over (partition by site order by time nulls last range interval '179 minutes' preceding)";
      const cases = {
        window: [
          () =>
            rows()
              .window({ by: 'site', orderBy: ['time'] })
              .with({
                n: ['rowNumber'],
                place: ['rank'],
                dense: ['denseRank'],
                before: ['lag', 'kwh', 2],
                next: ['lead', 'time'],
                total: ['sum', 'kwh'],
                recent: ['mean', 'kwh', { rows: 7 }],
                spread: ['stddev', 'kwh', { rows: 'all' }],
                high: ['max', 'kwh', { span: '3h' }],
                seen: ['count', { span: '3h' }],
              }),
          `select *, row_number() ${over('')}, rank() ${over('').replace(', id', '')}, dense_rank() ${over('').replace(', id', '')},
            lag(kwh, 2) ${over('')}, lead(time) ${over('')}, sum(kwh) ${over('rows unbounded preceding')}, avg(kwh) ${over('rows 6 preceding')},
            stddev_samp(kwh) over (partition by site), max(kwh) ${bySpan}, count(*) ${bySpan} from ${from}`,
          'UTC',
        ],
        dropDuplicates: [
          () => rows().orderBy(['time', 'desc']).dropDuplicates('site', 'status'),
          `from ${from} qualify row_number() over (partition by site, status order by time desc nulls last, id) = 1`,
        ],
        pivot: [
          () => rows().groupBy('site').pivot('status', [0, 2, 9], ['sum', 'kwh']),
          `pivot (select * replace (status::int as status) from ${from}) on status in (0, 2, 9) using sum(kwh) group by site`,
        ],
        quantile: [
          () =>
            rows()
              .groupBy('site')
              .agg({ high: ['quantile', 'kwh', 0.937], low: ['quantile', 'id', 0.001] }),
          `select site, quantile_cont(kwh, 0.937), quantile_cont(id, 0.001) from ${from} group by 1`,
        ],
        'list and explode': [
          () =>
            rows()
              .groupBy('site')
              .agg({ all: ['list', 'kwh'] })
              .withColumn('all', (row) => row.all.slice(0, 9), 'json')
              .explode('all'),
          `select site, unnest((list(kwh order by id) filter (kwh is not null))[:9]) from ${from} group by 1`,
        ],
        'cross join': [
          () => rows().select('id').limit(70).join(weather.select('n'), { how: 'cross' }),
          `select id, n from (from ${from} order by id limit 70) cross join weather`,
        ],
        ...Object.fromEntries(
          ['inner', 'left', 'right', 'full', 'semi', 'anti'].map((how) => [
            `${how} join with a condition`,
            [
              () =>
                rows().join(weather.withColumnRenamed('time', 'at'), {
                  how,
                  leftOn: 'time',
                  rightOn: 'at',
                  where: (reading, { wind }) => reading.kwh > 4 * wind,
                }),
              `from ${from} r ${how} join (select n, site site_right, time "at", wind from weather) on r.time = "at" and kwh > 4 * wind`,
            ],
          ]),
        ),
      };
      return Object.entries(cases).map(([name, own]) => [name + suffix, own]);
    }),
  ),
  orderBy: [
    () => readings.orderBy(['site', 'desc'], 'kwh'),
    'from readings order by site desc nulls last, kwh nulls last, id',
  ],
  'orderBy and limit': [
    () => readings.orderBy(['time', 'desc']).limit(50),
    'from readings order by time desc nulls last, id limit 50',
  ],
  distinct: [
    () => readings.select('site', 'status', 'kwh').distinct(),
    'select distinct site, status, kwh from readings',
  ],
  union: [
    () => readings.select('site', 'time').union(weather.select('time', 'site')),
    'select site, time from readings union all select site, time from weather',
  ],
  unpivot: [
    () => readings.unpivot(['status', 'kwh']),
    'from readings unpivot include nulls (value for name in (status, kwh))',
  ],
};

const queries = Object.entries(CASES).map(([name, [, sql, zone = 'Europe/Rome']]) => [
  name,
  [zone, sql],
]);
writeFileSync(join(folder, 'queries.json'), JSON.stringify(Object.fromEntries(queries)));
execFileSync(peerPython(), [join(root, 'test/peers/verbs.py'), 'queries.json'], { cwd: folder });

test.after.always(async () => {
  await sc.stop();
  rmSync(folder, { recursive: true });
});

async function linesOf(table, isOrdered) {
  // Eight decimals hide the order of a sum's terms.
  const rounded = (_, value) =>
    typeof value === 'number' ? Math.round(value * 1e8 + 0.123) / 1e8 : value;
  const lines = (await table.collect()).map((row) => JSON.stringify(Object.values(row), rounded));
  return isOrdered ? lines : lines.sort();
}

for (const [name, [build]] of Object.entries(CASES)) {
  test.serial(name, async (t) => {
    const isOrdered = name.startsWith('orderBy');
    const expected = await linesOf(
      await Table.fromArrow(sc, readFileSync(join(folder, `${name}.arrow`))),
      isOrdered,
    );
    t.true(expected.length > 0 || name.endsWith('of no rows'));
    for (const settings of [{}, { broadcastCells: 0, memoryLimit: 20_000 }]) {
      overrideSettings(sc, settings);
      const actual = await linesOf(build(), isOrdered);
      const at = expected.findIndex((line, i) => line !== actual[i]);
      t.deepEqual(
        [actual.length, actual[at]],
        [expected.length, expected[at]],
        JSON.stringify(settings),
      );
    }
  });
}

test.serial("Arrow's other types are read exactly, or refused by name", async (t) => {
  const code = `import decimal, datetime as dt, pyarrow as pa
def write(name, **columns):
  table = pa.table(columns)
  with pa.ipc.new_stream(name, table.schema) as writer: writer.write_table(table, max_chunksize=1)
write('types.arrows', small=pa.array([1, None], pa.int8()), id=[2**53 + 1, 1], price=[decimal.Decimal('-1.10'), None],
  kind=pa.array(['a', None]).dictionary_encode(), view=pa.array(['longer than twelve bytes', ''], pa.string_view()),
  day=[dt.date(1969, 12, 31), None], time=pa.array([1711846800 * 10**9, None], pa.timestamp('ns', 'Europe/Rome')), list=[[1, 2], [3, 4]])
write('struct.arrows', point=[{'x': 1}])`;
  execFileSync(peerPython(), ['-c', code], { cwd: folder });
  const read = (name) => Table.fromArrow(sc, readFileSync(join(folder, name)));
  t.deepEqual((await (await read('types.arrows')).collect()).map(Object.values), [
    [
      1,
      '9007199254740993',
      -1.1,
      'a',
      'longer than twelve bytes',
      new Date('1969-12-31'),
      new Date('2024-03-31T01:00Z'),
      Float64Array.of(1, 2),
    ],
    [Number.NaN, '1', Number.NaN, null, '', null, null, Float64Array.of(3, 4)],
  ]);
  await t.throwsAsync(read('struct.arrows'), { message: /"point" holds the type Struct/ });
});

test.serial('the example that runs SQL on each partition', (t) => {
  const project = join(folder, 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{ "type": "module" }');
  execFileSync(
    'npm',
    ['install', '--no-audit', '--no-fund', '@duckdb/node-api', '@uwdata/flechette'],
    { cwd: project },
  );
  symlinkSync(root, join(project, 'node_modules/rdd-ts'));
  cpSync(join(root, 'examples/duckdb-sql.ts'), join(project, 'sql.ts'));
  const rows = Array.from(
    { length: 3000 },
    (_, i) => `site-${i % 2}-m${i % 5},${i % 3 === 0 ? '' : 2}`,
  );
  writeFileSync(join(project, 'in.csv'), ['meter,kwh', ...rows].join('\n'));
  const output = execFileSync(
    process.execPath,
    [join(root, 'dist/cli/main.js'), 'run', 'sql.ts', 'in.csv'],
    { cwd: project, encoding: 'utf8' },
  );
  t.deepEqual(
    output.trim().split(/\s+/),
    'site kwh readings site-0 2000 1000 site-1 2000 1000'.split(' '),
  );
});
