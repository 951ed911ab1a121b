import test from 'ava';
import { Context } from 'rdd-ts';
import {
  Average,
  backtest,
  forecast,
  LinearRegression,
  PredictiveKMeans,
  SameHour,
  simulatePlants,
} from 'rdd-ts/mllib';
import { planDays } from '#mllib/forecast/backtest/days.js';
import { scoreDay } from '#mllib/forecast/backtest/trials.js';
import { bestCandidates } from '#mllib/forecast/backtest/tune.js';
import { fitRidge } from '#mllib/forecast/baselines/ridge.js';
import { parseDay } from '#mllib/forecast/history/calendar.js';
import { withHistory } from '#mllib/forecast/history/history.js';
import { METHOD_NAMES, paramGrid } from '#mllib/forecast/methods/method.js';
import { runWindowJobs } from '#mllib/forecast/window/window-jobs.js';
import { getForecastMethod } from '#mllib/registry.js';
import {
  DAY,
  dateOf,
  groupBy,
  HOUR,
  mean,
  near,
  PLANT_COLUMNS,
  plantRows,
  tableOf,
} from './tables.js';

const rows = await plantRows(2, 24);
const TEST_DAY = '2024-03-20';
const RUN = { ranges: [1], seed: 0, getMethod: getForecastMethod };
const hourOf = (row) => row.time.getUTCHours();

/** The protocol, one row at a time. `predict` gets the training rows and a row to forecast. */
function naiveRmse(all, testDays, window, predict, target = 'power') {
  const known = all.filter((row) => !Number.isNaN(row[target]));
  const errors = testDays.flatMap((date) => {
    const start = Date.parse(date);
    const train = known.filter(({ time }) => time < start && time >= start - window * DAY);
    const day = known.filter((row) => dateOf(row) === date);
    return groupBy(day, (row) => row.plant).map((series) =>
      Math.sqrt(mean(series.map((row) => (predict(train, row) - row[target]) ** 2))),
    );
  });
  return mean(errors);
}

const meanWhere =
  (alike, target = 'power') =>
  (train, row) =>
    mean(train.filter((other) => alike(other, row)).map((other) => other[target]));
const sameHour = (a, b) => hourOf(a) === hourOf(b);

/** Each method's forecasts of the first plant on the test day, by way of the backtest's own steps. */
async function forecastsOf(all, trials, taskCells?) {
  const day = parseDay(TEST_DAY);
  return withHistory(await tableOf(all, undefined, 3), PLANT_COLUMNS, false, async (history) => {
    // The job is handed every row, so that only the window itself can keep the future out.
    const job = { from: -Infinity, to: Infinity };
    const work = (table) => scoreDay(table, day, trials, { ...RUN, traced: '1' });
    const [scores] = await runWindowJobs(history, [job], work, taskCells);
    return scores.map((score) => score.trace.forecast);
  });
}

const trialsOf = (methods) =>
  methods.flatMap((method) =>
    ['st', 'mt'].map((setting) => ({ method, setting, window: 6, params: {} })),
  );

test('avg and same-hour equal a naive backtest on shuffled rows with gaps', async (t) => {
  const ragged = rows
    .filter((row, i) => i % 7 !== 0 && dateOf(row) !== '2024-03-15')
    .map((row, i) => (i % 11 === 0 ? { ...row, power: Number.NaN } : row))
    .sort((a, b) => a.wind - b.wind);
  const testDays = ['2024-03-12', '2024-03-16', '2024-03-24'];
  const { results } = await backtest(await tableOf(ragged, undefined, 5), {
    ...PLANT_COLUMNS,
    methods: ['avg', 'same-hour'],
    settings: ['st'],
    windows: [5, 9],
    testDays,
  });
  const predictors = {
    avg: meanWhere(() => true),
    'same-hour': meanWhere((a, b) => sameHour(a, b) && a.plant === b.plant),
  };
  const powers = ragged.map(({ power }) => power).filter(Number.isFinite);
  t.is(results.length, 4);
  for (const { method, window, rmse, rmseScaled } of results) {
    near(t, rmse, naiveRmse(ragged, testDays, window, predictors[method]));
    near(t, rmseScaled, rmse / (Math.max(...powers) - Math.min(...powers)));
  }
});

test('multi-target avg is the mean of each hour, for each of several targets', async (t) => {
  const { results } = await backtest(await tableOf(rows), {
    ...PLANT_COLUMNS,
    target: ['power', 'wind'],
    methods: ['avg'],
    settings: ['mt'],
    windows: [7],
    testDays: [TEST_DAY],
  });
  const each = ['power', 'wind'].map((name) =>
    naiveRmse(rows, [TEST_DAY], 7, meanWhere(sameHour, name), name),
  );
  near(t, results[0].rmse, mean(each));
});

test('multi-target fills a missing hour and averages a doubled one', async (t) => {
  const at = (day, hour, power) => ({
    time: new Date(Date.UTC(2024, 2, day, hour)),
    ...{ plant: 1, irradiance: hour, temperature: 0, sky: 'clear', power },
  });
  const clockChanges = [
    ...[at(18, 1, 10), at(18, 3, 30)],
    ...[at(19, 1, 2), at(19, 2, 3), at(19, 2, 5), at(19, 3, 6)],
    ...[at(20, 2, 0), at(20, 2, 0), at(20, 3, 0)],
  ];
  t.deepEqual(await forecastsOf(clockChanges, trialsOf(['avg']).slice(1)), [[12, 12, 18]]);
});

test("no estimator's forecast depends on the test day's targets or on later rows", async (t) => {
  const trials = trialsOf(METHOD_NAMES.filter((name) => 'fit' in getForecastMethod(name)));
  const tampered = rows.flatMap((row, i) => {
    if (dateOf(row) < TEST_DAY) return [row];
    if (dateOf(row) === TEST_DAY) {
      return [{ ...row, power: row.plant === 2 && i % 5 === 0 ? Number.NaN : 5000 - i }];
    }
    const time = new Date(row.time.getTime() + HOUR / 2);
    return [
      { ...row, time, plant: i % 3, power: -i, irradiance: 9e4, temperature: -80, sky: 'ash' },
    ];
  });
  const honest = await forecastsOf(rows, trials);
  t.deepEqual(await forecastsOf(tampered, trials), honest);

  // The same comparison does notice a change to the day before.
  const eve = rows.map((row) =>
    dateOf(row) === '2024-03-19' ? { ...row, power: row.power + 9 } : row,
  );
  for (const [i, forecasts] of (await forecastsOf(eve, trials)).entries()) {
    t.notDeepEqual(forecasts, honest[i], `${trials[i].method} ${trials[i].setting}`);
  }
});

test('all methods run on request, and arima forecasts several targets one by one', async (t) => {
  const table = await tableOf(rows);
  const run = (options) =>
    backtest(table, {
      ...PLANT_COLUMNS,
      windows: [4],
      settings: ['st'],
      testDays: [TEST_DAY],
      tune: false,
      ...options,
    });
  const namesOf = ({ results }) => results.map(({ method }) => method);
  const [usual, all] = [await run({}), await run({ methods: 'all', target: ['power', 'wind'] })];
  t.deepEqual(
    namesOf(all).filter((name) => !namesOf(usual).includes(name)),
    ['arima', 'lstm'],
  );
  const { weights } = usual.results.find(({ method }) => method === 'auto');
  near(t, mean(Object.values(weights)), 1 / 5);
  t.regex(String(usual), /weights of .* linear-lags/);
  t.regex(usual.notes[0], /arima and lstm are slow, and left out/);
  const alone = async (target) => (await run({ methods: ['arima'], target })).results[0].rmse;
  near(
    t,
    all.results[namesOf(all).indexOf('arima')].rmse,
    mean([await alone('power'), await alone('wind')]),
  );
});

test('a window fitted across partitions forecasts as one fitted in a task', async (t) => {
  const trials = trialsOf(['avg', 'same-hour', 'linear', 'isotonic']);
  const [small, large] = [await forecastsOf(rows, trials), await forecastsOf(rows, trials, 0)];
  t.is(large.flat().length, trials.length * 24);
  for (const [i, value] of large.flat().entries()) near(t, value, small.flat()[i], 1e-6);
});

test('a run that names no methods has splits of at most 5 days, and says so', async (t) => {
  const table = simulatePlants(Context.inThread(), { plants: 1, days: 210 });
  const survey = await withHistory(
    table,
    { target: 'power', onNote() {} },
    false,
    async (all) => all.survey,
  );
  const notes = [];
  const history = { survey, note: (text) => notes.push(text) };
  const sizesWith = (methods) =>
    planDays(history, { windows: [10], methods, seed: 0 }).splits.map(({ length }) => length);
  t.deepEqual(sizesWith('all'), [20, 20, 20, 20, 20]);
  t.deepEqual(notes, []);
  t.deepEqual(sizesWith(undefined), [5, 5, 5, 5, 5]);
  t.regex(notes[0], /5 splits of 5.*each split has 20/);
});

test('the splits are seeded tenths of the days, and tuning has other days', async (t) => {
  const table = simulatePlants(Context.inThread(), { plants: 1, days: 45 });
  const options = { target: 'power', methods: ['linear', 'avg'], windows: [5], settings: ['st'] };
  const run = (seed) => backtest(table, { ...options, seed, onNote: () => {} });
  const { testDays, tuningDays, results, rankings } = await run(1);
  const all = [...testDays.flat(), ...tuningDays];
  t.deepEqual(
    [...testDays, tuningDays].map((days) => days.length),
    [4, 4, 4, 4, 4, 4],
  );
  t.true(new Set(testDays.flat()).size > 10);
  t.false(testDays.flat().some((date) => tuningDays.includes(date)));
  t.true(all.every((date) => date >= '2024-03-06'));
  t.deepEqual((await run(1)).testDays, testDays);
  t.notDeepEqual((await run(2)).testDays, testDays);

  const simulated = await table.collect();
  const errors = testDays.map((split) =>
    naiveRmse(
      simulated,
      split,
      5,
      meanWhere(() => true),
    ),
  );
  const variance = (mean(errors.map((error) => (error - mean(errors)) ** 2)) * 5) / 4;
  near(t, results[1].rmse, mean(errors));
  near(t, results[1].spread, Math.sqrt(variance));
  t.is(rankings[0].methods[0].method, 'linear');
  t.true(rankings[0].methods[1].pValue < 0.01);
});

test('tuning picks the point of the grid that is best on the tuning days', async (t) => {
  const table = await tableOf(rows);
  const options = { ...PLANT_COLUMNS, methods: ['kmeans'], windows: [4], settings: ['st'] };
  const { results, tuningDays } = await backtest(table, { ...options, testDays: [TEST_DAY] });
  const trials = paramGrid(getForecastMethod('kmeans')).map((params) => ({
    method: 'kmeans',
    setting: 'st',
    window: 4,
    params,
  }));
  const errors = trials.map(() => 0);
  await withHistory(table, PLANT_COLUMNS, false, async (history) => {
    for (const date of tuningDays) {
      const scores = await scoreDay(history.table, parseDay(date), trials, RUN);
      for (const [i, { rmse }] of scores.entries()) errors[i] += rmse;
    }
  });
  t.false(tuningDays.includes(TEST_DAY));
  t.deepEqual(results[0].options, trials[errors.indexOf(Math.min(...errors))].params);
});

test('points with equal errors take one place in the race', (t) => {
  const field = [7, 5, 5, 5, Infinity, 6, 9, Infinity, 5].map((error, id) => ({ error, id }));
  t.deepEqual(
    bestCandidates(field).map(({ id }) => id),
    [1, 5, 0],
  );
});

test('features are chosen and listed, and a sum that equals the target is named', async (t) => {
  const wide = rows.map(({ time, plant, power, wind, sky }, i) => ({
    ...{ time, plant, power, wind, sky },
    ...{
      id: i + 1,
      site: 'roof',
      blank: null,
      remark: `row ${i}`,
      used: i % 9,
      sold: power - (i % 9),
    },
  }));
  const options = { ...PLANT_COLUMNS, methods: ['avg'], windows: [3], testDays: [TEST_DAY] };
  const table = await tableOf(wide);
  const { features, notes } = await backtest(table, { ...options, features: undefined });
  t.deepEqual(features, ['wind', 'sky', 'used', 'sold']);
  t.is(
    notes[1],
    'Left out: id (a row counter), site (constant), blank (empty), remark (too many texts)',
  );
  t.regex(notes[2], /give the target away: used \+ sold = power\./);
  t.deepEqual((await backtest(table, { ...options, features: ['wind', 'used'] })).notes, []);
  const mixed = await backtest(table, { ...options, features: ['wind'], series: undefined });
  t.regex(mixed.notes[0], /2 rows share each time. Name the series/);
});

test('a number that stands for "no reading" is pointed out, and a common extreme is not', async (t) => {
  const logged = rows.map((row, i) => ({
    ...row,
    power: i % 50 === 0 ? -200 : row.power,
    temperature: i % 70 === 0 ? -200 : row.temperature - 20,
    wind: i % 90 === 0 ? 9999 : row.wind,
    clipped: Math.max(-100, Math.min(999, 2 * row.irradiance - 300)),
    code: i % 2 ? -999 : 1,
  }));
  const options = { ...PLANT_COLUMNS, methods: ['avg'], windows: [3], testDays: [TEST_DAY] };
  const features = ['temperature', 'wind', 'clipped', 'code', 'sky'];
  const { notes } = await backtest(await tableOf(logged), { ...options, features });
  t.is(notes.length, 2);
  t.regex(notes[0], /-200 lies far from the other values of power, temperature\..*--missing -200/);
  t.regex(notes[1], /9999 lies far from the other values of wind\./);
});

test('bad options and unusable data are refused with the remedy', async (t) => {
  const table = await tableOf(rows);
  const refuses = (options, message, data = table) =>
    t.throwsAsync(
      backtest(data, { ...PLANT_COLUMNS, methods: ['avg'], windows: [5], ...options }),
      { message },
    );
  await refuses({ target: 'pwer' }, /Did you mean "power"/);
  await refuses({ target: 'sky' }, /holds strings, and numbers are needed/);
  await refuses({ features: ['power'] }, /cannot be a feature/);
  await refuses({ methods: ['magic'] }, /methods must be/);
  await refuses({ windows: [0] }, /windows must be/);
  await refuses({ windows: [400] }, /No day has a window of 400 days.*cover 24 days/);
  await refuses({ testDays: ['2024-02-30'] }, /not a date/);
  await refuses({ testDays: ['2025-01-01'] }, /has no targets/);
  await refuses({ testDays: ['2024-03-01'] }, /Choose a later day/);
  await refuses(
    {},
    /no row with a time/,
    table.filter(() => false),
  );
  await refuses(
    {},
    /empty in every row/,
    table.withColumn('power', () => null),
  );
  await refuses({}, /Name the time/, table.drop('time'));
  await refuses(
    {},
    /infinite value/,
    table.withColumn('temperature', () => Infinity),
  );
});

test('forecast fills the rows with no target, from the window before each', async (t) => {
  const isOpen = (row) =>
    dateOf(row) >= '2024-03-23' || (dateOf(row) === '2024-03-10' && hourOf(row) === 12);
  const own = rows.filter(({ plant }) => plant === 1);
  const open = own.map((row) => ({
    ...row,
    forecast: 'kept',
    ...(isOpen(row) && { power: null, wind: null }),
  }));
  const notes = [];
  const options = {
    target: 'power',
    series: 'plant',
    method: 'avg',
    window: 4,
    onNote: (note) => notes.push(note),
  };
  const table = await tableOf(open, undefined, 4);
  const out = await (await forecast(table, options)).collect();
  const meanOf = (from, to) =>
    mean(
      own
        .filter((row) => !isOpen(row) && dateOf(row) >= from && dateOf(row) <= to)
        .map(({ power }) => power),
    );
  const [gap, ahead] = [meanOf('2024-03-07', '2024-03-10'), meanOf('2024-03-19', '2024-03-22')];
  t.deepEqual(
    out.map(({ forecast_2, lower, upper, unusual, ...row }) => row),
    await table.collect(),
  );
  t.deepEqual(
    out.map((row) => !Number.isNaN(row.forecast_2)),
    own.map(isOpen),
  );
  for (const row of out.filter((row) => isOpen(row) && row.irradiance > 100))
    near(t, row.forecast_2, dateOf(row) === '2024-03-10' ? gap : ahead, 1e-7);
  t.regex(notes[1], /wind \(empty in the rows to forecast\)/);
  const onlyNew = await forecast(table, { ...options, skipHistory: true });
  t.deepEqual(await onlyNew.collect(), out.filter(isOpen));
  await t.throwsAsync(forecast(await tableOf(rows), options), { message: /nothing to forecast/ });
});

test('SameHour falls back to the hour and then to the mean, as Average gives it', async (t) => {
  const at = (hour, site, label) => ({ time: new Date(hour * HOUR), site, label });
  const train = await tableOf(
    [at(1, 'a', 1), at(25, 'a', 3), at(1, 'b', 8), at(-22, 'b', 20)],
    undefined,
    3,
  );
  const queries = await tableOf([at(49, 'a', 0), at(1, 'new', 0), at(2, 'b', 0), at(7, 'a', 0)]);
  const predict = async (estimator) =>
    (await (await estimator.fit(train)).transform(queries).collect()).map((row) => row.prediction);
  t.deepEqual(await predict(new SameHour({ seriesCol: 'site' })), [2, 4, 20, 8]);
  t.deepEqual(await predict(new Average()), [8, 8, 8, 8]);
});

test("PredictiveKMeans weights the nearest cluster's members by their cosine", async (t) => {
  const groups = [
    [
      [0, 10, 0],
      [1, 9, 4],
      [2, 9.5, 2],
    ],
    [
      [10, 0, 96],
      [9, 2, 100],
      [8, 1, 90],
      [9, 0.5, 93],
    ],
  ];
  const train = groups.flat().map(([x, y, z]) => ({ features: [x, 7 + 3 * y], label: [z, -z] }));
  const model = await new PredictiveKMeans({ k: 2 }).fit(await tableOf(train, undefined, 3));
  const queries = [
    [3, 8],
    [7, 3],
  ];
  const table = await tableOf(queries.map(([x, y]) => ({ features: [x, 7 + 3 * y] })));
  for (const [i, { prediction }] of (await model.transform(table).collect()).entries()) {
    const [qx, qy] = queries[i];
    const weights = groups[i].map(
      ([x, y]) => (x * qx + y * qy) / Math.hypot(x, y) / Math.hypot(qx, qy),
    );
    const expected = mean(groups[i].map(([, , z], j) => z * weights[j])) / mean(weights);
    near(t, prediction[0], expected);
    near(t, prediction[1], -expected);
  }
});

test('ridge on fewer rows than features equals LinearRegression', async (t) => {
  const wide = Array.from({ length: 7 }, (_, i) => {
    const day = rows.slice(24 * i + 8, 24 * i + 17);
    const features = [0.1, i, i, ...day.map(({ irradiance }) => irradiance)];
    return { features, label: [day[3].power, day[5].wind, 4] };
  });
  for (const count of [1, 7]) {
    const table = await tableOf(wide.slice(0, count), undefined, 3);
    const primal = await new LinearRegression({ regParam: 0.3 }).fit(table);
    const dual = await fitRidge(table, 0.3);
    for (const name of ['coefficients', 'intercepts']) {
      for (const [i, value] of primal[name].entries()) near(t, dual[name][i], value);
    }
  }
});

test('simulated plants are seeded, dark at night, and share clouds with their neighbours', async (t) => {
  const simulate = (plants, seed) =>
    simulatePlants(Context.inThread(), { plants, days: 60, seed }).collect();
  const all = await simulate(17, 1);
  const plants = groupBy(
    all.filter((row) => [1, 2, 17].includes(row.plant)),
    (row) => row.plant,
  );
  t.is(all.length, 17 * 60 * 24);
  t.deepEqual(await simulate(1, 1), plants[0]);
  t.notDeepEqual(await simulate(1, 2), plants[0]);
  t.true(all.every((row) => row.power >= 0 && row.power < 110));
  t.true(
    all.every(
      (row) => (hourOf(row) !== 0 || row.power === 0) && (hourOf(row) !== 12 || row.power > 0),
    ),
  );
  const gap = (other) => mean(plants[0].map((row, i) => Math.abs(row.cloud - other[i].cloud)));
  t.true(gap(plants[1]) < gap(plants[2]) / 2);
});
