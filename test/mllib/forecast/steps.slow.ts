// Simulated series at steps from half an hour to a year. NAME.truth.csv holds what came next.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { backtest, forecast, Random, readTable } from 'rdd-ts/mllib';
import { withTime } from '#table/with-time.js';
import { tempFolder } from '../../support/folder.js';
import { DAY, dateOf, groupBy, HOUR, mean, near, tableOf } from './tables.js';

const sc = Context.inThread();
const read = (name) =>
  readTable(
    sc,
    `test/mllib/forecast/fixtures/cases/${name}${/\.(json|xlsx)$/.test(name) ? '' : '.csv'}`,
    { onNote() {} },
  );

/** Forecasts a stored case, or a list of rows. */
async function run(source, options) {
  const notes = [];
  const table = await (Array.isArray(source) ? tableOf(source, sc, 2) : read(source));
  const result = await forecast(table, {
    target: 'y',
    onNote: (note) => notes.push(note),
    ...options,
  });
  const rows = await result.collect();
  const warnings = notes.filter((note) => note.startsWith('warning')).join('\n');
  return { rows, values: rows.map((row) => row.forecast), warnings };
}
const withFuture = async (name, options) =>
  run(name, { future: await read(`${name}.future`), ...options });

async function rmseOf(name, { values }) {
  const truth = await (await read(`${name}.truth`)).collect();
  return Math.sqrt(mean(values.map((value, i) => (value - truth[i].y) ** 2)));
}
const sum = (values) => mean(values) * values.length;
const compare = async (source, options) =>
  backtest(await (Array.isArray(source) ? tableOf(source) : read(source)), {
    target: 'y',
    onNote() {},
    ...options,
  });

const START = Date.UTC(2021, 0, 1);
const simulate = (count, step, valueAt, seed = 1) => {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, i) => ({
    time: new Date(START + i * step),
    ...valueAt(i, random),
  }));
};

for (const [name, options, limit] of [
  ['monthly', { horizon: '12mo' }, 30],
  ['quarterly', { horizon: 4 }, 10],
  ['yearly-dates', { horizon: '10y' }, 9],
  ['daily-year', { horizon: '270d' }, 8],
  ['weekdays', { horizon: '14d' }, 15],
  ['past-covariate', { horizon: '3d', past: 'orders' }, 5],
]) {
  test(`${name} is forecast with a small error, a band and no warning`, async (t) => {
    const made = await run(name, options);
    const rmse = await rmseOf(name, made);
    t.true(rmse < limit, `${rmse}`);
    t.true(made.rows.every(({ lower, forecast, upper }) => lower < forecast && forecast < upper));
    t.is(made.warnings, '');
  });
}

test('a promotion, Christmas and closed Sundays are learned, and not cleaned away', async (t) => {
  const on = ({ rows }, date) => rows.find((row) => dateOf(row) === date).forecast;
  const promotion = await withFuture('promotion');
  near(t, on(promotion, '2025-01-05'), 400, 0.08);
  t.is(promotion.warnings, '');
  for (const window of [undefined, 1500])
    near(t, on(await withFuture('weekly-christmas', { window }), '2023-12-22'), 1800, 0.08);
  const { rows } = await withFuture('closed-sundays');
  t.true(rows.every(({ open, forecast }) => (open ? forecast > 250 : forecast < 1)));
  const quarters = await withFuture('quarterly');
  t.true(quarters.rows.every(({ lower, upper }) => upper - lower > 5));
  for (const [i, value] of [240, 200, 200, 200].entries()) near(t, quarters.values[i], value, 0.05);
});

test('intermittent demand keeps its sum, has whole quantiles, and may end', async (t) => {
  const made = await run('intermittent', { series: 'item', horizon: '28d', quantiles: [0.5, 0.9] });
  near(t, sum(made.values), 151, 0.12);
  t.true(made.rows.every((row) => Number.isInteger(row['q0.9']) && row['q0.5'] <= row['q0.9']));
  t.is(made.warnings, '');
  t.true(
    (await run('discontinued', { horizon: '14d' })).rows.every(
      (row) => row.lower === 0 && row.forecast < 3,
    ),
  );
});

test('absent days are pointed out, and are zeros on request, up to the latest day of any series', async (t) => {
  t.regex((await run('sales-rows-only', { horizon: '28d' })).warnings, /absent.*--gaps zero/);
  const { values } = await run('sales-rows-only', { horizon: '28d', gaps: 'zero' });
  t.true(values.length === 28 && values.every((value) => value > 0.3 && value < 1.7), `${values}`);
  const log = simulate(40, DAY, (i) => ({ item: i < 20 ? 'old' : 'new', y: 3 }));
  const { rows } = await run(log, {
    series: 'item',
    horizon: 1,
    gaps: 'zero',
    method: 'seasonal-naive',
  });
  t.deepEqual(
    rows.map((row) => [row.item, dateOf(row), row.forecast]),
    [
      ['new', '2021-02-10', 3],
      ['old', '2021-02-10', 0],
    ],
  );
});

test('a run that reaches the end of the history stays in the band, beside the usual level', async (t) => {
  for (const [name, level] of [
    ['held-level', 40],
    ['shutdown', 0],
  ]) {
    const { rows, warnings } = await run(name, { horizon: '24h' });
    t.true(rows.every(({ lower, upper }) => lower <= level && upper > 70));
    t.regex(warnings, /band holds both outcomes/);
  }
  const { values } = await run('meter-register', { horizon: '48h' });
  t.true(values.every((value, i) => i === 0 || value >= values[i - 1]));
});

test('after a short surge or dip at the end, the band holds it and the usual level', async (t) => {
  for (const [step, level, since] of [DAY, 7 * DAY].flatMap((step) =>
    [300, 160, 30].flatMap((level) => [0, 1, 3].map((since) => [step, level, since])),
  )) {
    const history = simulate(200, step, (i, random) => ({
      y: (i >= 196 - since && i < 200 - since ? level : 100) + 5 * random.normal(),
    }));
    for (const { forecast, lower, upper } of (await run(history, { horizon: 3 })).rows) {
      const holds = lower < Math.min(level + 5, 100) && upper > Math.max(level - 5, 100);
      t.true(holds && Math.abs(forecast - 100) < 10, `${level}: ${forecast}, ${lower} to ${upper}`);
    }
  }
  const shifted = simulate(200, DAY, (i, random) => ({
    y: (i < 190 ? 100 : 200) + random.normal(),
  }));
  near(t, (await run(shifted, { horizon: 1 })).values[0], 200, 0.05);
});

test('a log of sales gives the forecast of a promotion that its full rows give', async (t) => {
  const rows = simulate(303, DAY, (i, random) => {
    const promo = +(i % 20 === 0);
    return { promo, y: promo ? 10 + random.int(5) : +(random.next() < 0.3 || i === 299) };
  });
  const [history, future] = [rows.slice(0, 300), await tableOf(rows.slice(300), sc)];
  const full = await run(history, { future });
  const log = await run(
    history.filter(({ y }) => y > 0),
    { future, gaps: 'zero' },
  );
  near(t, log.values[0], 12, 0.1);
  for (const [i, value] of full.values.entries()) near(t, log.values[i], value, 0.05);
});

test('a spike that other series or another year share is kept, and the file lists every one', async (t) => {
  const faults = join(tempFolder(t), 'faults.csv');
  const shops = ['a', 'b', 'c'].flatMap((shop, seed) =>
    simulate(
      500,
      DAY,
      (i, random) => {
        const isHigh =
          i === 200 || (shop === 'a' && [50, 415].includes(i)) || (shop === 'b' && i === 300);
        return { shop, y: isHigh ? 900 : 100 + random.normal() };
      },
      seed,
    ),
  );
  const { warnings } = await run(shops, { series: 'shop', horizon: 1, method: 'ets', faults });
  const [header, ...lines] = readFileSync(faults, 'utf8').trim().split(/\r?\n/);
  t.is(header, 'series,time,value,kind,repaired,column');
  t.is(lines.length, 6);
  t.deepEqual(
    lines.filter((line) => line.includes('true')),
    ['b,2021-10-28T00:00:00,900,spike,true,y'],
  );
  t.regex(warnings, /6 readings in 3 series look suspect: 1 were repaired/);
});

test('a series of a few months takes its year from the others, and two readings get a band', async (t) => {
  const months = ['a', 'b', 'c', 'new'].flatMap((shop, s) =>
    Array.from({ length: 58 }, (_, i) => {
      const y = (s + 1) * (i % 12 === 11 ? 200 : 100) * (1 + 0.02 * Math.sin(i * i + s));
      return { time: new Date(Date.UTC(2019, i)), shop, y };
    }).slice(shop === 'new' ? 50 : 0),
  );
  const { values } = await run(months, { series: 'shop', horizon: 2 });
  near(t, values.at(-2), 400, 0.1);
  near(t, values.at(-1), 800, 0.2);
  const [{ lower, upper }] = (
    await run(
      simulate(2, DAY, () => ({ y: 50.5 })),
      { horizon: 1 },
    )
  ).rows;
  t.true(lower < 45 && upper > 55);
});

test('times are read as people write them, and continued at their own step', async (t) => {
  const timesOf = async (name, options) => {
    const { rows } = await run(name, options);
    const times = rows.map((row) => Object.values(row)[0].toISOString().slice(0, 19));
    return [times.length, times[0], times.at(-1).slice(0, 16)].join(' ');
  };
  t.is(await timesOf('year-month', { horizon: '12mo' }), '12 2025-01-01T00:00:00 2025-12-01T00:00');
  t.is(await timesOf('quarter-label', { horizon: '1y' }), '4 2024-01-01T00:00:00 2024-10-01T00:00');
  t.is(await timesOf('month-end', { horizon: 2 }), '2 2024-01-31T00:00:00 2024-02-29T00:00');
  t.is(
    await timesOf('month-end', { horizon: '365d', window: 3650 }),
    '11 2024-01-31T00:00:00 2024-11-30T00:00',
  );
  t.is(await timesOf('weekdays', { horizon: '14d' }), '10 2024-10-07T00:00:00 2024-10-18T00:00');
  t.is(await timesOf('weekdays', { horizon: 6 }), '6 2024-10-07T00:00:00 2024-10-14T00:00');
  t.is(
    await timesOf('settlement-period', { time: ['date', 'period'], horizon: '1d' }),
    '48 2024-01-31T00:00:00 2024-01-31T23:30',
  );
  t.is(
    await timesOf('zone-name.json', { target: 'value', horizon: '1d' }),
    '24 2024-06-09T22:00:00 2024-06-10T21:00',
  );
  t.is(
    await timesOf('drifting-clock.xlsx', { horizon: '1d' }),
    '24 2024-06-10T00:00:00 2024-06-10T23:00',
  );
  const years = await run('yearly', { time: 'year', horizon: '3y' });
  for (const [i, value] of years.values.entries()) near(t, value, 130 + 2 * i, 0.02);
  for (const labels of [
    ['Q3 1998', 'Q4 1998'],
    ['1998M11', '1998M12'],
    ['Nov 1998', 'Dec 1998'],
  ]) {
    const rows = labels.map((period, y) => ({ period, y }));
    t.is(await timesOf(rows, { horizon: 1 }), '1 1999-01-01T00:00:00 1999-01-01T00:00');
  }
});

test('settlement periods follow the clock on its days of change', async (t) => {
  for (const [date, count, fifth] of [
    ['2024-03-31', 46, '03:00'],
    ['2024-10-27', 50, '01:00'],
  ]) {
    const next = dateOf({ time: new Date(Date.parse(date) + DAY) });
    const rows = [
      [date, count],
      [next, 48],
    ].flatMap(([day, length]) => Array.from({ length }, (_, i) => ({ day, period: i + 1 })));
    const dated = await withTime(await tableOf(rows), ['day', 'period'], 'time', { onNote() {} });
    const clocks = (await dated.collect()).map(({ time }) => time.toISOString().slice(11, 16));
    t.deepEqual(
      [clocks[0], clocks[4], clocks[count - 1], clocks[count + 4]],
      ['00:00', fifth, '23:30', '02:00'],
    );
  }
});

test('several keys name a series, and a stray spelling is pointed out', async (t) => {
  const { rows } = await run('two-keys', { series: ['store', 'item'], horizon: '7d' });
  t.deepEqual(
    groupBy(rows, ({ store, item }) => `${store} ${item}`).map(({ length }) => length),
    [7, 7, 7, 7],
  );
  const stray = { target: 'power', series: 'plant', horizon: '12h' };
  t.regex(
    (await run('stray-series', stray)).warnings,
    /"NORTH" and "North" differ.*\n.*stop before.*"NORTH"/,
  );
});

test('every sums the targets on request, and leaves out a last step that is not whole', async (t) => {
  const rows = simulate(24 * 20 + 5, HOUR, () => ({ y: 2.5 }));
  const options = { every: '1d', horizon: 1, method: 'seasonal-naive' };
  const summed = await run(rows, { ...options, agg: 'sum' });
  t.deepEqual([summed.values, dateOf(summed.rows[0])], [[60], '2021-01-21']);
  t.regex(summed.warnings, /2021-01-21.* too few readings/);
  t.deepEqual((await run(rows, options)).values, [2.5]);
});

test('a plot writes millions whole', async (t) => {
  const plot = join(tempFolder(t), 'plot.html');
  await run('millions', { horizon: '7d', plot });
  t.regex(readFileSync(plot, 'utf8'), />2\.6M</);
});

test("a backtest's errors equal a plain count, for a baseline and for a method of one's own", async (t) => {
  const rows = simulate(60, DAY, (i, random) => ({ y: 100 + 10 * (i % 7) + random.normal() }));
  const y = rows.map((row) => row.y);
  const last = { name: 'last', forecast: (history, future) => future.map(() => history.at(-1).y) };
  const options = { horizon: 10, testDays: ['2021-02-20'], methods: ['seasonal-naive', last] };
  const { results } = await compare(rows, options);
  const change = mean(y.slice(7, 50).map((value, i) => Math.abs(value - y[i])));
  for (const [m, forecastOf] of [(i) => y[43 + (i % 7)], () => y[49]].entries()) {
    const errors = y.slice(50).map((actual, i) => forecastOf(i) - actual);
    near(t, results[m].mae, mean(errors.map(Math.abs)));
    near(t, results[m].mase, mean(errors.map(Math.abs)) / change);
    near(t, results[m].bias, mean(errors));
  }
  const short = { name: 'short', forecast: () => [1] };
  await t.throwsAsync(compare(rows, { ...options, methods: [short] }), {
    message: /must give 10 finite/,
  });
  await t.throwsAsync(compare(rows, { methods: [{ ...last, name: 'ets' }] }), {
    message: /name of its own/,
  });
});

test('a backtest says what it took as known, hides past columns, and pools the RMSE of daily rows', async (t) => {
  const testDays = ['05', '10', '15', '20', '25', '28'].map((day) => `2024-04-${day}`);
  const options = { windows: [60], testDays, settings: ['st'] };
  const known = await compare('measured-feature', { ...options, methods: ['auto'], horizon: '1d' });
  t.regex(String(known), /tests the daily job.*\nTaken as known in advance: other_meter/);
  const hidden = await compare('measured-feature', {
    ...options,
    methods: ['auto'],
    past: 'other_meter',
  });
  t.true(known.results[0].rmse < 2 && hidden.results[0].rmse > 6);
  const papers = await compare('measured-feature', { ...options, methods: ['avg'] });
  near(t, papers.results[0].rmse, 10.84, 1e-3);
  near(t, papers.results[0].mae, 7.1375, 1e-4);
  t.regex(String(papers), /not the daily job/);
  const { results } = await compare('monthly', { methods: ['auto', 'avg'], settings: ['st'] });
  t.deepEqual([...new Set(results.map(({ window }) => window))], [914, 1827, 2740]);
  t.true(results[0].rmse < results[1].rmse / 5);
});

const onDates = (count, timeAt, valueAt = () => ({ y: 100 })) =>
  Array.from({ length: count }, (_, i) => ({ time: new Date(timeAt(i)), ...valueAt(i) }));

test('readings on fixed days of the week go on with those days and their levels', async (t) => {
  for (const days of [
    [0, 2, 4],
    [0, 2],
    [1, 3, 6],
  ]) {
    const { length } = days;
    const all = onDates(
      21 * length,
      (i) => Date.UTC(2023, 0, 2 + 7 * Math.floor(i / length) + days[i % length]),
      (i) => ({ y: 100 + 200 * (i % length) }),
    );
    const { rows } = await run(all.slice(0, -length), { horizon: length });
    t.deepEqual(rows.map(dateOf), all.slice(-length).map(dateOf));
    for (const [i, row] of rows.entries()) near(t, row.forecast, 100 + 200 * i, 0.05);
  }
});

test("a horizon's dates continue the calendar, or are called a guess", async (t) => {
  const options = { horizon: 2, method: 'seasonal-naive' };
  for (const timeAt of [
    (i) => Date.UTC(1955 + 5 * i, 0),
    (i) => Math.min(Date.UTC(2023, i, 30), Date.UTC(2023, i + 1, 0)),
  ]) {
    const all = onDates(16, timeAt);
    const { rows, warnings } = await run(all.slice(0, 14), options);
    t.deepEqual([rows.map(dateOf), warnings], [all.slice(14).map(dateOf), '']);
  }
  const twiceMonthly = onDates(48, (i) => Date.UTC(2020, i >> 1, i % 2 ? 15 : 1));
  t.regex((await run(twiceMonthly, options)).warnings, /dates are a guess.*--future/);
});

test('a column of one value and blanks is an indicator', async (t) => {
  for (const mark of ['x', 0.2]) {
    const rows = simulate(202, DAY, (i, random) => ({
      promo: i % 10 === 1 ? mark : null,
      y: i < 200 ? (i % 10 === 1 ? 150 : 100) + random.normal() : null,
    }));
    const { values } = await run(rows, { skipHistory: true });
    near(t, values[0], 100, 0.05);
    near(t, values[1], 150, 0.05);
  }
});

test('absent rows keep each series on its own days of the week or month', async (t) => {
  for (const timeAt of [
    (i, s) => Date.UTC(2021, i, 1 + 14 * s),
    (i, s) => Date.UTC(2023, 0, 2 + 7 * i + 6 * s),
  ]) {
    const all = [0, 1].map((s) =>
      onDates(
        31,
        (i) => timeAt(i, s),
        () => ({ s, y: 50 }),
      ),
    );
    const history = all.flatMap((own) => own.slice(0, 30).toSpliced(3, 1));
    const options = { series: 's', horizon: 1, gaps: 'zero', method: 'seasonal-naive' };
    const { rows, values } = await run(history, options);
    t.deepEqual([rows.map(dateOf), values], [all.map((own) => dateOf(own[30])), [50, 50]]);
  }
});

test('a sum that lacks only its last reading is forecast, and a whole short month is kept', async (t) => {
  for (const [every, count, timeAt, next] of [
    ['1mo', 365 + 30, (i) => START + i * DAY, '2022-01-01'],
    ['1mo', 365 + 59, (i) => START + i * DAY, '2022-03-01'],
    ['1d', 24 * 20 - 1, (i) => START + i * HOUR, '2021-01-20'],
    ['1y', 12 * 10 - 1, (i) => Date.UTC(2010, i), '2019-01-01'],
  ]) {
    const options = { every, agg: 'sum', horizon: 1, method: 'seasonal-naive' };
    t.is(dateOf((await run(onDates(count, timeAt), options)).rows[0]), next);
  }
});

test('promotions of any size, the first of a month and a few close readings are no spikes', async (t) => {
  const sizes = [77, 86, 81, 177, 41, 158, 125, 126, 63, 90];
  const promotions = simulate(300, DAY, (i, random) => ({
    promo: +(i % 30 === 7),
    y: i % 30 === 7 ? sizes[(i - 7) / 30] : 20 + Math.round(4 * random.normal()),
  }));
  const firsts = simulate(728, DAY, (i, random) => ({
    y: (new Date(START + i * DAY).getUTCDate() === 1 ? 500 : 100) + 3 * random.normal(),
  })).slice(1);
  const few = simulate(4, DAY, (i) => ({ y: [50.02, 49.73, 51.03, 50.01][i] }));
  const options = { horizon: 1, method: 'seasonal-naive' };
  for (const rows of [promotions, firsts, few])
    t.notRegex((await run(rows, options)).warnings, /spike/);
  promotions[97].y = 9999;
  t.regex((await run(promotions, options)).warnings, /lone spike of (9999|10000)/);
});
