import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { backtest, forecast, Random, readTable } from 'rdd-ts/mllib';
import { tempFolder } from '../../support/folder.js';
import { fleetRows, START } from './fleet.js';
import { DAY, groupBy, HOUR, mean, near, tableOf } from './tables.js';

const sc = Context.inThread();
const PLANTS = { target: 'power', series: 'plant' };
const FLEET = { ...PLANTS, features: ['irradiance'], method: 'isotonic' };

const fixture = (name) => readTable(sc, `test/mllib/forecast/fixtures/${name}.csv`);
const rmse = (rows) => Math.sqrt(mean(rows.map((row) => (row.forecast - row.actual) ** 2)));
const coverage = (rows) => mean(rows.map((r) => +(r.lower <= r.actual && r.actual <= r.upper)));
const width = (rows) => mean(rows.map(({ lower, upper }) => upper - lower));

/** Forecasts a table or a list of rows. A list's `actual` is hidden, and put beside the forecasts. */
async function run(source, options) {
  const notes = [];
  const isList = Array.isArray(source);
  const table = await (isList
    ? tableOf(
        source.map(({ actual, ...row }) => row),
        sc,
        3,
      )
    : source);
  const onNote = (note) => notes.push(note);
  const result = await forecast(table, { target: 'power', skipHistory: true, onNote, ...options });
  const warnings = notes.filter((note) => note.startsWith('warning')).join('\n');
  const open = isList ? source.filter(({ power }) => Number.isNaN(power)) : [];
  const rows = (await result.collect()).map((row, i) => ({ ...row, actual: open[i]?.actual }));
  return { rows, warnings, result };
}

/** Forecasts a stored case with the default method, and adds the actual values. */
async function runCase(name, options = PLANTS, file = name) {
  const { rows, warnings } = await run(fixture(file), options);
  const truth = await (await fixture(`${name}.truth`)).collect();
  return { rows: rows.map((row, i) => ({ ...row, actual: truth[i].actual })), warnings };
}

/** Hourly rows from START, whose last `open` have their value as `actual` alone. */
function hourly(days, open, valueAt, seed = 1) {
  const random = new Random(seed);
  return Array.from({ length: 24 * days + open }, (_, hour) => {
    const actual = valueAt(hour, random);
    return { time: new Date(START + hour * HOUR), power: hour < 24 * days ? actual : NaN, actual };
  });
}
const load = (hour, random) => 60 + 25 * Math.sin((hour * Math.PI) / 12) + 2 * random.normal();

test('a separate weather file is forecast, and a spike in its history is named and ignored', async (t) => {
  const clean = await runCase(
    'weather',
    { ...PLANTS, future: await fixture('weather') },
    'history',
  );
  t.is(clean.warnings, '');
  t.is(clean.rows.length, 24);
  t.true(rmse(clean.rows) < 3.5);
  const { rows, warnings } = await runCase('spike');
  t.regex(warnings, /power of "A" has a lone spike of 9999 at 2024-05-30 12:00/);
  t.true(rows.every((row, i) => Math.abs(row.forecast - clean.rows[i].forecast) < 2));
});

test("rows in UTC are forecast on the history's clock, across its change", async (t) => {
  const { rows, warnings } = await runCase('mixed-zone', {});
  t.true(rmse(rows) < 1.3);
  t.regex(warnings, /move to \+01:00 on 2024-10-27.*--time-zone/);
  const inZone = (timeZone) => runCase('mixed-zone', { timeZone, method: 'same-hour' });
  t.true(rmse((await inZone('Europe/Rome')).rows) < 1.3);
  t.true(rmse((await inZone('Africa/Johannesburg')).rows) > 10);
});

test('each series has an interval of its own size, which is 0 at night', async (t) => {
  const { rows } = await runCase('sizes');
  for (const own of groupBy(rows, (row) => row.plant)) {
    const peak = Math.max(...own.map(({ actual }) => actual));
    t.true(rmse(own) < 0.05 * peak && width(own) < 0.15 * peak && coverage(own) > 0.8);
  }
  t.true(rows.every((row) => row.irradiance > 0 || (row.upper === 0 && row.lower === 0)));
});

test('a trend is followed for a week, also by a method that cannot extrapolate', async (t) => {
  for (const method of [undefined, 'same-hour']) {
    const { rows } = await runCase('trend', { method });
    t.true(rmse(rows) < 0.4 && coverage(rows) > 0.83);
  }
  const sun = (hour) => Math.max(0, Math.sin(((hour % 24) - 6) * (Math.PI / 12)) - 1e-9);
  const growing = hourly(
    30,
    7 * 24,
    (hour, random) => sun(hour) * (50 + hour / 12 + random.normal()),
  );
  t.true(rmse((await run(growing, { method: 'same-hour' })).rows) < 1.5);
});

test('rows that lack the weather get the forecast that no weather gives', async (t) => {
  const { rows, warnings } = await runCase('halfweather');
  t.true(rmse(rows) < 7.7);
  t.regex(warnings, /14 rows without irradiance/);
  const options = { ...PLANTS, method: 'kmeans' };
  const table = await fixture('halfweather');
  const [half, none] = [await run(table, options), await run(table.drop('irradiance'), options)];
  const outputs = ({ rows }) => rows.slice(10).map((row) => [row.forecast, row.upper]);
  t.deepEqual(outputs(half), outputs(none));
});

test('a plant with no history has an empty forecast, unless max gives its size', async (t) => {
  const isNew = (row) => row.plant === 'new';
  const { rows, warnings } = await runCase('unseen');
  t.true(rows.every((row) => Number.isNaN(row.forecast) === isNew(row)));
  t.regex(warnings, /"new" has no readings.*--max/);
  const sized = await runCase('unseen', { ...FLEET, max: 100 });
  t.true(rmse(sized.rows.filter(isNew)) < 8);
  t.true(sized.rows.every(({ upper }) => upper <= 100));
});

test('multiplying one series by 1,000 multiplies its forecast alone by 1,000', async (t) => {
  for (const [seed, method] of [undefined, 'kmeans', 'linear', 'avg'].entries()) {
    const rows = fleetRows(3, 9, seed);
    const factorOf = ({ plant }) => (plant === `p${seed % 3}` ? 1000 : 1);
    const scaled = rows.map((row) => ({ ...row, power: row.power * factorOf(row) }));
    const [before, after] = [
      await run(rows, { ...FLEET, method }),
      await run(scaled, { ...FLEET, method }),
    ];
    for (const [i, row] of before.rows.entries()) {
      for (const name of ['forecast', 'lower', 'upper'])
        near(t, after.rows[i][name] / factorOf(row), row[name], 1e-7);
    }
  }
});

test('a fleet of several groups keeps its order, and a young plant borrows from the others', async (t) => {
  const isYoung = ({ plant }) => plant === 'p7';
  const rows = new Random(2).shuffle(
    fleetRows(40, 10).filter((row) => !isYoung(row) || +row.time >= START + 9 * DAY),
  );
  const made = await run(rows, FLEET);
  t.is(made.warnings, '');
  const key = ({ time, plant }) => `${+time} ${plant}`;
  t.deepEqual(made.rows.map(key), rows.filter(({ power }) => Number.isNaN(power)).map(key));
  t.true(groupBy(made.rows, (row) => row.plant).every((own) => rmse(own) < 0.05 * own[0].capacity));
  t.true(Math.abs(coverage(made.rows.filter((row) => row.irradiance > 0)) - 0.9) < 0.06);
  t.deepEqual(
    (await run(tableOf(rows, sc, 1), FLEET)).rows.map(({ upper }) => upper),
    made.rows.map(({ upper }) => upper),
  );
});

test('each kind of bad reading is reported with its time, and does not move the forecast', async (t) => {
  const sources = [
    [hourly(20, 24, load), { method: 'same-hour' }],
    [fleetRows(1, 20, 5), FLEET],
  ];
  const faults = [
    [/stuck at .* from 2024-05-19 10:00 to 2024-05-20 23:00/, 442, 480, (_, first) => first],
    [/outage.* from 2024-05-18 0\d:00 to 2024-05-20/, 408, 480, () => 0],
    [/outage.* from 2024-05-20 10:00 to 2024-05-20 14:00/, 466, 471, () => 0],
    [/unit.* factor of 1000 at 2024-05-17 12:00/, 396, 480, (power) => 1000 * power, 1000],
    [/unit.* factor of 0.001 at 2024-05-20 0\d:00/, 456, 480, (power) => power / 1000, 0.001],
    [/unit.* factor of 1000 at 2024-05-05/, 0, 108, (power) => power / 1000],
    [/unit.* factor of 100 from 2024-05-09.* to 2024-05-12/, 200, 280, (power) => 100 * power],
    [/lone spike of -99999 at 2024-05-20 23:00/, 479, 480, () => -99999],
    [/lone spike of 0 at 2024-05-20 12:00/, 468, 469, () => 0],
    [/peak of .* from 2024-05-20 10:00 to 2024-05-20 13:00/, 466, 470, (power) => 30 * power],
  ];
  for (const [rows, options] of sources) {
    const clean = await run(rows, options);
    t.is(clean.warnings, '');
    const peak = Math.max(...clean.rows.map((row) => row.forecast));
    for (const [message, from, to, change, unit = 1] of faults) {
      const bad = rows.map((row, i) =>
        i >= from && i < to ? { ...row, power: change(row.power, rows[from].power) } : row,
      );
      const made = await run(bad, options);
      t.regex(made.warnings, message);
      t.true(
        made.rows.every(
          (row, i) => Math.abs(row.forecast / unit - clean.rows[i].forecast) < 0.1 * peak,
        ),
        String(message),
      );
    }
  }
});

test('closed Sundays, a weekly peak and a new level are no faults, and clean: false keeps a spike', async (t) => {
  const options = { method: 'same-hour' };
  const warningsOf = async (valueAt, more) =>
    (await run(hourly(28, 24, valueAt), { ...options, ...more })).warnings;
  t.is(
    await warningsOf((hour, random) => (Math.floor(hour / 24) % 7 === 4 ? 0 : load(hour, random))),
    '',
  );
  t.is(await warningsOf((hour, random) => load(hour, random) + (hour % 168 === 20 ? 300 : 0)), '');
  t.is(await warningsOf((hour, random) => load(hour, random) + (hour > 600 ? 100 : 0)), '');
  const spiked = (hour, random) => (hour === 500 ? 900 : load(hour, random));
  t.regex(await warningsOf(spiked), /spike of 900/);
  t.is(await warningsOf(spiked, { clean: false }), '');
});

test("a turbine's interval stays between standstill and rated power, and within given bounds", async (t) => {
  const random = new Random(4);
  const rows = hourly(20, 48, () => 0).map(({ time, power }, hour) => {
    const wind = 8 + 6 * Math.sin(hour / 9);
    const made = Math.max(-3, Math.min(3604, 3604 * ((wind + 1.5 * random.normal() - 4) / 7)));
    return { time, wind, limit: hour === 0 ? 3000 : NaN, power: power + made };
  });
  const options = { features: ['wind'], method: 'linear', quantiles: [0.999, 0.001] };
  const range = ({ rows }) => [
    Math.min(...rows.map((row) => row['q0.001'])),
    Math.max(...rows.map((row) => row['q0.999'])),
  ];
  t.deepEqual(range(await run(rows, options)), [-3, 3604]);
  t.deepEqual(range(await run(rows, { ...options, min: 100, max: 'limit' })), [100, 3000]);
  await t.throwsAsync(run(rows, { ...options, min: 3500, max: 'limit' }), {
    message: /above its max/,
  });
});

test('a horizon continues each series at its own step, with quantiles in order that widen', async (t) => {
  const random = new Random(3);
  const walk = (meter, minutes, count) => {
    let power = 1000;
    return Array.from({ length: count }, (_, i) => {
      power += random.normal();
      return { time: new Date(START + i * minutes * 60_000), meter, power };
    });
  };
  const options = { series: 'meter', horizon: '4d', quantiles: [0.1, 0.5, 0.9], coverage: 0.8 };
  const { rows, result } = await run([...walk(7, 360, 160), ...walk(8, 180, 312)], options);
  t.deepEqual(
    result.schema.map(({ name }) => name),
    ['time', 'meter', 'forecast', 'lower', 'upper', 'q0.1', 'q0.5', 'q0.9', 'unusual'],
  );
  const [slow, quick] = groupBy(rows, (row) => row.meter);
  t.deepEqual(
    [slow.length, +slow[0].time, quick.length, +quick[0].time],
    [16, START + 40 * DAY, 32, START + 39 * DAY],
  );
  t.true(rows.every((r) => r.lower === r['q0.1'] && r.lower < r['q0.5'] && r['q0.5'] < r['q0.9']));
  t.true(width(quick.slice(-8)) > 1.3 * width(quick.slice(0, 8)));

  const months = Array.from({ length: 14 }, (_, i) => ({
    time: new Date(Date.UTC(2023, i + 1, 0)),
    power: 5 + (i % 3),
  }));
  const next = await run(months, { horizon: '2mo', window: 500, method: 'avg' });
  t.deepEqual(
    next.rows.map(({ time }) => time.toISOString().slice(0, 10)),
    ['2024-03-31', '2024-04-30'],
  );
});

test('one coarse weather table serves every series, and fills the steps of a horizon', async (t) => {
  const rows = fleetRows(2, 10, 8);
  const history = rows.filter(({ power }) => !Number.isNaN(power));
  const weather = rows.slice(240, 264).filter((_, hour) => hour % 2 === 0);
  const future = (await tableOf(weather, sc)).select('time', 'irradiance');
  const coarse = await run(history, { ...FLEET, future });
  t.deepEqual(
    groupBy(coarse.rows, (row) => row.plant).map((own) => own.length),
    [12, 12],
  );
  const filled = await run(history, { ...FLEET, future, horizon: '23h' });
  t.is(filled.warnings, '');
  t.true(
    rmse(filled.rows.slice(0, 23).map((row, i) => ({ ...row, actual: rows[240 + i].actual }))) <
      0.04 * rows[0].capacity,
  );
});

test('a public holiday is forecast as a day off, though the window holds none', async (t) => {
  const isOff = (time) =>
    time.getUTCDay() % 6 === 0 || (time.getUTCMonth() === 9 && time.getUTCDate() === 3);
  const start = Date.UTC(2024, 8, 5);
  const rows = hourly(28, 24, (hour, random) => {
    const isWork = !isOff(new Date(start + hour * HOUR)) && hour % 24 > 7 && hour % 24 < 18;
    return 50 + 40 * +isWork + random.normal();
  }).map((row, hour) => ({ ...row, time: new Date(start + hour * HOUR) }));
  const errorIn = async (holidays) => rmse((await run(rows, { holidays })).rows);
  t.true((await errorIn('DE')) < 3);
  t.true((await errorIn('FR')) > 20);
  await t.throwsAsync(run(rows, { holidays: 'DE-XX' }), { message: /DE-BY/ });
});

test('the plot has a chart for each series, and their names stay text', async (t) => {
  const plot = join(tempFolder(t), 'plot.html');
  await run(
    fleetRows(2, 8).map((row) => ({ ...row, plant: `<b>${row.plant}` })),
    { ...FLEET, plot },
  );
  const page = readFileSync(plot, 'utf8');
  t.is(page.match(/<svg/g).length, 2);
  t.false(page.includes('<b>'));
});

test('a backtest with a horizon scores, day by day, what forecast gives', async (t) => {
  const rows = fleetRows(2, 14).map((row) => ({ ...row, power: row.actual }));
  const { method, ...columns } = FLEET;
  const options = {
    ...columns,
    methods: [method],
    windows: [10],
    testDays: ['2024-05-13'],
    horizon: '2d',
    onNote() {},
  };
  const comparison = await backtest(await tableOf(rows), options);
  const origin = START + 12 * DAY;
  const open = rows
    .filter(({ time }) => +time < origin + 2 * DAY)
    .map((row) => (+row.time < origin ? row : { ...row, power: NaN }));
  const days = groupBy((await run(open, { ...FLEET, window: 10 })).rows, ({ time }) =>
    time.getUTCDate(),
  );
  t.is(comparison.results[0].byDayAhead.length, 2);
  for (const [i, day] of comparison.results[0].byDayAhead.entries()) {
    near(t, day.rmse, mean(groupBy(days[i], (row) => row.plant).map(rmse)));
    near(t, day.coverage, coverage(days[i]));
  }
  t.regex(String(comparison), /day ahead/);
});

test('wrong options are refused with the remedy', async (t) => {
  const rows = fleetRows(1, 2);
  for (const [options, message] of [
    [{ horizon: '48 hours' }, /such as '15m'/],
    [{ horizon: '10m' }, /holds 0 steps/],
    [{ horizon: 0 }, /Give from 1 to/],
    [{ agg: 'sum' }, /needs their step/],
    [{ past: 'power' }, /target's own past is always used/],
    [{ gap: 'zero' }, /gaps/],
    [{ horizon: '99y' }, /at most ten years/],
    [{ quantiles: [50] }, /above 0 and below 1/],
    [{ min: 2, max: 1 }, /no value lies between/],
    [{ max: 'capacty' }, /Did you mean "capacity"/],
    [{ timeZone: 'Rome' }, /such as Europe\/Rome/],
    [{ future: await tableOf([{ irradiance: 1 }], sc) }, /need their time/],
    [
      { future: await tableOf([{ time: new Date(START), irradiance: 'high' }], sc) },
      /"high" in the rows/,
    ],
  ]) {
    await t.throwsAsync(run(rows, { ...FLEET, ...options }), { message });
  }
});
