// Simulated look-alikes of the text that meters, loggers and grid operators export.
import { readFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { Context, TaskError } from 'rdd-ts';
import { DataError, readTable } from 'rdd-ts/mllib';
import { withTime } from '#table/with-time.js';
import { readAll, saved, utc } from './support.js';

const sc = Context.inThread();
const read = (t, content, options?) => readAll(sc, saved(t, content), options);
const fixture = (name) => fileURLToPath(new URL(`fixtures/exports/${name}`, import.meta.url));
const sum = (rows, name) => rows.reduce((total, row) => total + (row[name] || 0), 0);

const NOTES = {
  'total-blank-label.csv': /line 26: .*totals/,
  'header-longer.csv': /no row has a cell for "BZN\|XX"/,
  'dash-missing.csv': /line 24, .*"-" was read as a missing value/,
  'meteo-hourly-daily.csv':
    /3 tables: 1 from line 1 .*2 from line 4 .*3 from line 54 .*Table 2 was/,
  'repeated-header.csv': /line 14: .*repeated header/,
  'weather.epw': /lines 1 to 8: .*title/,
  'logger-toa5.dat': /line 1: .*title.*\n.*lines 3 to 4: .*more rows of the header/,
  'inverter-stacked-header.csv':
    /lines 1 to 5: .*title.*\n.*lines 7 to 8: .*more rows of the header/,
  'two-row-names.csv': /line 2: .*more rows of the header/,
  'ragged-title.dat': /lines 1 to 2: .*title.*\n.*line 3: this looks like data/,
  'influx-two.csv': /line 21: .*repeated header.*\n.*lines 1 to 3: .*title/,
  'one-object.json': /table at "hourly"/,
};

for (const [name, expected] of Object.entries<{ rows; columns; sums }>(
  JSON.parse(readFileSync(fixture('expected.json'), 'utf8')),
)) {
  test(`reads ${name}`, async (t) => {
    const isAmbiguous = name === 'dot-thousands-tab.txt';
    if (isAmbiguous)
      await t.throwsAsync(readAll(sc, fixture(name)), { message: /"1.000" has either a decimal/ });
    const { rows, types, notes } = await readAll(
      sc,
      fixture(name),
      isAmbiguous ? { decimal: ',' } : {},
    );
    t.is(rows.length, expected.rows);
    t.deepEqual(
      Object.keys(types).filter((column) => column !== 'result'),
      Object.keys(expected.columns),
    );
    t.like(types, expected.columns);
    for (const [column, total] of Object.entries<number>(expected.sums))
      t.true(Math.abs(sum(rows, column) - total) < 1e-9, column);
    t.regex(notes, NOTES[name] ?? /^$/);
  });
}

const two = (n) => String(n).padStart(2, '0');
const lines = (count, line) => Array.from({ length: count }, (_, i) => `${line(i)}\n`).join('');
const iso = (i) => new Date(Date.UTC(2024, 2, 14, i)).toISOString().slice(0, 16);
const hours = (count, from = 0) => lines(count, (i) => `${iso(from + i)},${from + i}`);
const NSRDB =
  'Source,Location ID,City,State,Latitude,Longitude,Time Zone,Elevation,GHI Units\n' +
  'Sim,1234,-,-,40.5,-108.5,-7,2168,w/m2\nYear,Month,Day,Hour,GHI\n';
const nsrdb = NSRDB + lines(4, (i) => `2020,1,1,${i},${i}`);
const padded = (text, width) =>
  text.replace(/.+/g, (line) => line + ','.repeat(width - line.split(',').length));
const TOA5 =
  '"TOA5","Mast","CR1000","A7","Std","CPU:x","B2","Min"\n' +
  '"TIMESTAMP","a","b","c","d","e","f","g"\n"TS","RN","Volts","Volts","mm","mm","",""\n' +
  '"","","Smp","Avg","Tot","Tot","Smp","Smp"\n';
const toa5 = (from) => TOA5 + lines(3, (i) => `"${iso(from + i)}",1,1,1,1,1,1,${from + i}`);

/** name: [content, the names, the count of rows, the sum of the last column, the note, options] */
const LAYOUTS = {
  'wide metadata with its own header': [nsrdb, 'Year,Month,Day,Hour,GHI', 4, 6, /2 tables/],
  'that metadata, padded by a spreadsheet': [
    padded(nsrdb, 9),
    'Year,Month,Day,Hour,GHI',
    4,
    6,
    /2 tables/,
  ],
  'that metadata by its number': [
    nsrdb.replace('w/m2', '5'),
    /^Source,.*Units$/,
    1,
    5,
    /^[^\n]*missing value.$/,
    { table: 1 },
  ],
  'two such files joined': [nsrdb + nsrdb, 'Year,Month,Day,Hour,GHI', 8, 12, /repeated header/],
  'stated lines above the first of two tables': [
    `x\ntime,a\n${hours(2)}\ntime,b\n${hours(5)}`,
    'time,a',
    2,
    1,
    /Table 1 was/,
    { skipLines: 1 },
  ],
  'a second table far down': [
    `time,a\n${hours(900)}\nday,b,c\n2024-01-01,1,2\n`,
    'time,a',
    900,
    404550,
    /2 from line 903/,
  ],
  'a second table with no empty line': [
    `time,a\n${hours(3)}time,b\n${hours(5)}`,
    'time,b',
    5,
    10,
    /2 tables/,
  ],
  'a second header with digits, among ids that begin with its first word': [
    `site,a\n${lines(900, (i) => `site-${i},1`)}site,pm10,pm25\nsite-1,1,2\n`,
    'site,a',
    900,
    900,
    /2 from line 902/,
  ],
  'two plants under their names': [
    `Plant A\ntime,a\n${hours(3)}\nPlant B\ntime,a\n${hours(3)}`,
    'time,a',
    3,
    3,
    /"Plant A".*"Plant B"/,
  ],
  'two meters under their numbers': [
    `Meter,1\ntime,a\n${hours(3)}\nMeter,2\ntime,a\n${hours(3)}`,
    'time,a',
    3,
    3,
    /2 tables/,
  ],
  'pages with titles and subtotals': [
    `Page 1\ntime,a\n${hours(3)}Total,3\n\nPage 2\ntime,a\n${hours(3, 3)}Total,12\n`,
    'time,a',
    6,
    15,
    /repeated header/,
  ],
  'joined files with byte-order marks': [
    `\ufeff"time","a"\n${hours(3)}\ufeff"time","a"\n${hours(3, 3)}`,
    'time,a',
    6,
    15,
    /repeated header/,
  ],
  'joined TOA5 files as wide as their first line': [
    toa5(0) + toa5(3),
    'TIMESTAMP,a,b,c,d,e,f,g',
    6,
    15,
    /repeated header/,
  ],
  'serial numbers and units in a stack of names': [
    'sep=;\nVersion 1\n\n;SN: 21;SN: 21;SN: 22;SN: 22\n;SB 4;SB 4;SB 4;SB 4\n;21;21;22;22\n' +
      ';Yield;Power;Yield;Power\n;Counter;Analog;Counter;Analog\ndd/MM/yyyy;kWh;kW;kWh;kW\n' +
      lines(3, (i) => `0${i + 1}/05/2016;1,5;2,5;3,5;${i}`),
    'c1,SN: 21 Yield,SN: 21 Power,SN: 22 Yield,SN: 22 Power',
    3,
    3,
    /more rows of the header/,
  ],
  'merged group names': [
    `time,A,,B,\n,p,t,p,t\n${lines(3, (i) => `${iso(i)},1,2,3,${i}`)}`,
    'time,A p,A t,B p,B t',
    3,
    3,
    /line 2/,
  ],
  "pandas's levels of names": [
    `plant,A,A,B\nvar,p,t,p\nwhen,,,\n${lines(3, (i) => `${iso(i)},1,2,${i}`)}`,
    'when,A p,A t,B p',
    3,
    3,
    /header/,
  ],
  'a first row of dashes for values': [
    `time,a,b\n${iso(0)},-,n/e\n${lines(3, (i) => `${iso(i + 1)},1,${i}`)}`,
    'time,a,b',
    4,
    3,
    /missing value/,
  ],
  'unlabelled sums and means': [
    `time,a\n${hours(5)},10\n,2\n`,
    'time,a',
    5,
    10,
    /lines 7 to 8: .*totals/,
  ],
  'unlabelled sums of a long file': [
    `time,a\n${hours(9000)},40495500\n`,
    'time,a',
    9000,
    40495500,
    /totals/,
  ],
  'a nameless row that equals the sum': ['plant,a\nx,1\ny,2\nz,4\n,7\n', 'plant,a', 4, 14, /^$/],
  'a last row that only lacks its time': [
    `time,a\n${hours(5)},5\n`,
    'time,a',
    6,
    15,
    /line 7: .*no time/,
  ],
  'a last row that only lacks its name': ['plant,a\nx,1\ny,2\nz,4\n,5\n', 'plant,a', 4, 12, /^$/],
  'the header inside quotes': [`note,a\nx,1\n"y\nnote,a\nz",2\nw,3\n`, 'note,a', 3, 6, /^$/],
};

for (const [name, [content, names, count, total, note, options]] of Object.entries(LAYOUTS)) {
  test(`reads ${name}`, async (t) => {
    const { table, rows, notes } = await read(t, content, options);
    const found = table.schema.map((field) => field.name);
    if (names instanceof RegExp) t.regex(found.join(), names);
    else t.is(found.join(), names);
    t.deepEqual([rows.length, sum(rows, found.at(-1))], [count, total]);
    t.regex(notes, note);
  });
}

test('a header that comes again deep in a large file is no row, whatever is read', async (t) => {
  const part = `Export\nsite,note,kwh\n,,kWh\n${`north,${'x'.repeat(100)},1\n`.repeat(15_000)}`;
  const { table } = await read(t, part.repeat(3), { partitions: 5 });
  t.is(await table.count(), 45_000);
  t.true((await table.select('site').collect()).every(({ site }) => site === 'north'));
});

test('words in a row of data stay an error', async (t) => {
  for (const content of [
    `time,a\n${hours(3)}sensor,offline\n${hours(5, 3)}`,
    `id,a\nx,oops\n${lines(9, (i) => `x,${i}`)}`,
  ])
    await t.throwsAsync(read(t, content), { message: /line \d, column .* is not a/ });
});

test('a table that a file lacks is refused with those that it has', (t) =>
  t.throwsAsync(read(t, nsrdb, { table: 3 }), { name: 'UsageError', message: /2 from line 3/ }));

test('a point may group thousands, also past the first rows and with any dates', async (t) => {
  const late = `Zeit\tW\n${'14.03.2024\t880\n'.repeat(3000)}14.03.2024\t1.024\n`;
  for (const content of [
    late,
    late.replaceAll('\t', ';'),
    'day\tW\n2024-03-14\t980\n2024-03-15\t1.020\n',
  ])
    await t.throwsAsync(read(t, content), { message: /thousands mark.*--decimal/ });
  t.is((await read(t, `${late}15.03.2024\t0.5\n`)).rows[3000].W, 1.024);
  t.is((await read(t, 'day\tW\n2024-03-14\t1.234\n')).rows[0].W, 1.234);
});

test('a dash in a column of text is text', async (t) => {
  const { rows } = await read(t, 'sign,n\n+,1\n-,2\n');
  t.deepEqual(
    rows.map(({ sign }) => sign),
    ['+', '-'],
  );
});

/** The cells of a column, and the time of its first. */
const TIMES = [
  [
    ['05.03.2024 22:00 - 05.03.2024 23:00', '05.03.2024 23:00 - 06.03.2024 00:00'],
    '2024-03-05T22:00',
  ],
  [['26/10/2025 02:45:00 (CEST) - 26/10/2025 02:00:00 (CET)'], '2025-10-26T02:45'],
  [['2024-01-01T00:00+01:00/2024-01-01T00:15+01:00'], '2023-12-31T23:00'],
  [['2024-01-01T06:00Z/PT15M'], '2024-01-01T06:00'],
  [['1/31/2024 9:00 AM to 1/31/2024 9:15 AM'], '2024-01-31T09:00'],
  [['13.01.22 - 14.01.22'], '2022-01-13T00:00'],
  [['2024-01-01 09:00 – 09:15'], '2024-01-01T09:00'],
  [['2024-01-01 09:00-10:00', '2024-01-01 19:00-20:00'], '2024-01-01T09:00'],
  [['2024-01-01 04:00-05:00', '2024-01-02 04:00-05:00'], '2024-01-01T09:00'],
  [['14.03.2024 - 10:30'], '2024-03-14T10:30'],
];

test('an interval is read as its start', async (t) => {
  for (const [cells, first] of TIMES as [string[], string][]) {
    const { rows } = await read(t, `when;n\n${cells.map((cell) => `${cell};1\n`).join('')}`);
    t.deepEqual(rows[0].when, utc(first), cells[0]);
  }
});

test('a name, a row of units or a title gives the order of dates', async (t) => {
  for (const [top, day] of [
    ['Datum (TT.MM.JJJJ),n', '2024-03-05'],
    ['Date (MM/DD/YYYY),n', '2024-05-03'],
    ['date,n\ndd/mm/yy,kW', '2024-03-05'],
    ['Dates are mm/dd/yyyy\ndate,n', '2024-05-03'],
  ])
    t.deepEqual(
      Object.values((await read(t, `${top}\n05/03/2024,1\n`)).rows[0])[0],
      utc(`${day}T00:00`),
    );
});

async function clockHours(t, content) {
  const notes = [];
  const { table } = await read(t, `date,hour\n${content}`);
  const timed = await withTime(table, ['date', 'hour'], 'at', {
    onNote: (note) => notes.push(note),
  });
  return { hours: (await timed.collect()).map(({ at }) => at.getUTCHours()), notes: notes.join() };
}

test('the numbered hours of a clock change follow the clock', async (t) => {
  const day = (date, count) => lines(count, (i) => `${date},${i + 1}`);
  const rest = (from) => Array.from({ length: 25 - from }, (_, i) => (from + i) % 24);
  const autumn = await clockHours(t, day('2024-10-27', 25) + day('2024-10-28', 24));
  t.deepEqual(autumn.hours, [1, 2, ...rest(2), ...rest(1)]);
  t.regex(autumn.notes, /2024-10-27 has 25 hours, as on a clock change/);
  const spring = await clockHours(t, day('2024-03-31', 23) + day('2024-04-01', 24));
  t.deepEqual(spring.hours, [1, 2, ...rest(4), ...rest(1)]);
  await t.throwsAsync(clockHours(t, '2024-10-27,25\n'), { message: /clock change/ });
  await t.throwsAsync(read(t, `time,a\n${hours(9)}2024-10-27 25:00,1\n`), {
    message: /clock change/,
  });
});

test('a range of hours beside a date is its start', async (t) => {
  const ranges = lines(24, (i) => `2024-10-28,${two(i)}:00-${two((i + 1) % 24)}:00`);
  t.deepEqual((await clockHours(t, ranges)).hours, [...Array(24).keys()]);
});

test('a bad cell fails once, as a DataError and as a TaskError', async (t) => {
  await using cluster = await Context.start({ progress: false });
  const table = await readTable(cluster, saved(t, `time,a\n${hours(2000)}${iso(0)},oops\n`));
  const error = await t.throwsAsync(table.collect(), { instanceOf: DataError });
  t.true(error instanceof TaskError);
  t.regex(error.message, /failed on .*line 2002, column "a"/);
  const other = await t.throwsAsync(
    cluster
      .range(0, 1)
      .map(() => JSON.parse('x'))
      .collect(),
    { message: /failed 4 times/ },
  );
  t.false(other instanceof DataError);
});
