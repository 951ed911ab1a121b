import test from 'ava';
import { Random } from 'rdd-ts/mllib';
import { earnedWeights } from '#mllib/forecast/auto/weights.js';
import { forecastGroup } from '#mllib/forecast/fleet/forecast-group.js';
import { targetLags } from '#mllib/forecast/lags/target-lags.js';
import { timeGridOf } from '#mllib/forecast/lags/time-grid.js';
import { CURRENT_METHOD_NAMES } from '#mllib/forecast/methods/method.js';
import { getForecastMethod } from '#mllib/registry.js';
import { DAY, HOUR, mean, near } from './tables.js';

/** The first day to forecast, a Monday. */
const ORIGIN = Date.UTC(2024, 3, 1);
const SCHEMA = [
  { name: 'time', type: 'time' },
  { name: 'series', type: 'string' },
  { name: 'label', type: 'number' },
  { name: 'x0', type: 'number' },
];

const blockOf = (rows) => ({
  rows: rows.length,
  columns: SCHEMA.map(({ name, type }) => {
    const values = rows.map((row) => row[name]);
    return { type, values: type === 'string' ? values : Float64Array.from(values) };
  }),
});

/** Simulated rows from `before` days before the origin to `after` days after it. */
function simulate({ before, after = 1, step = HOUR, series = 'a', seed = 1 }, valuesAt) {
  const random = new Random(seed);
  return Array.from({ length: Math.round(((before + after) * DAY) / step) }, (_, i) => {
    const time = ORIGIN - before * DAY + i * step;
    return { time, series, x0: 0, ...valuesAt((time - ORIGIN) / DAY, random) };
  });
}

const COLUMNS = {
  time: 'time',
  series: [],
  targets: ['y'],
  features: ['x0'],
  past: [],
  clean: false,
};

/** Runs the pipeline on the rows before the origin, and hands it the others with their targets. */
async function run(rows, method = 'auto') {
  const sorted = rows.toSorted((a, b) => a.series.localeCompare(b.series) || a.time - b.time);
  const future = sorted.filter(({ time }) => time >= ORIGIN);
  const history = blockOf(sorted.filter(({ time }) => time < ORIGIN));
  const how = {
    method,
    setting: 'st',
    params: {},
    seed: 0,
    levels: [0.05, 0.95],
    getMethod: getForecastMethod,
  };
  const made = await forecastGroup(
    history,
    blockOf(future),
    COLUMNS,
    how,
    new Map([['unseen', 1]]),
  );
  const result = { ...made.fit, prediction: made.outputs[0][0] };
  const errors = future.map(({ label }, i) => result.prediction[i] - label);
  const rmse = (keep = () => true) =>
    Math.sqrt(mean(errors.filter((_, i) => keep(future[i])).map((error) => error ** 2)));
  return { ...result, rmse };
}

const sun = (days) => Math.max(0, -Math.cos(2 * Math.PI * days));

/** Power in proportion to an irradiance that changes by the hour, with 2% noise. */
const plant = (size) => (days, random) => {
  const x0 = sun(days) * (0.3 + 0.7 * random.next());
  return { x0, label: size * x0 * (1 + 0.02 * random.normal()) };
};

test('no target from the origin on moves a forecast, for any method', async (t) => {
  const random = new Random(7);
  // The rows are six hours apart, to keep the slow methods quick.
  const after = 3;
  const rows = simulate({ before: 13, after, step: 6 * HOUR, seed: after }, plant(100));
  const changed = (from, to) =>
    rows.map((row) =>
      row.time >= from && row.time < to ? { ...row, label: 500 * random.normal() } : row,
    );
  for (const method of CURRENT_METHOD_NAMES) {
    const { prediction } = await run(rows, method);
    const other = async (from, to) => (await run(changed(from, to), method)).prediction;
    t.deepEqual(await other(ORIGIN, Infinity), prediction, `${method}, ${after} days`);
    // The same comparison does notice a change to the day before.
    t.notDeepEqual(await other(ORIGIN - DAY, ORIGIN), prediction, method);
  }
});

test('the lags of a row read only the cycles known at its lead, whatever the gaps', (t) => {
  const random = new Random(3);
  const rows = simulate({ before: 30, after: 0, step: 4 * HOUR }, () => ({}));
  const times = Float64Array.from(rows, ({ time }) => time).filter(
    (_, i) => i === rows.length - 1 || random.next() < 0.8,
  );
  const labels = times.map(() => random.normal());
  const grid = timeGridOf([times], 4 * HOUR);
  t.deepEqual(grid, { origin: ORIGIN, step: 4 * HOUR, period: 6, season: 7 });
  for (const time of times) {
    const lead = 1 + random.int(9);
    const cut = (Math.floor(time / DAY) - lead + 1) * DAY;
    const lagsFrom = (labels) => targetLags(grid, { times, labels }, Float64Array.of(time), [lead]);
    const lags = lagsFrom(labels);
    t.deepEqual(lagsFrom(labels.map((label, i) => (times[i] >= cut ? 1e6 : label))), lags);
    t.is(lags.last[0], labels[times.findLastIndex((other) => other < cut)] ?? Number.NaN);
    const sameHour = labels[times.indexOf(time - lead * DAY)];
    if (sameHour !== undefined) t.is(lags.latest[0], sameHour);
    const sameWeekday = labels[times.indexOf(time - Math.ceil(lead / 7) * 7 * DAY)];
    if (sameWeekday !== undefined) t.is(lags.seasonal[0], sameWeekday);
  }
});

test('a trend is followed for a week, in hourly and in daily rows', async (t) => {
  for (const step of [HOUR, DAY]) {
    const rows = simulate({ before: 40, after: 7, step }, (days, random) => ({
      label: 100 + 2 * days + 10 * sun(days) + 0.5 * random.normal(),
    }));
    const { rmse, weights } = await run(rows);
    t.true(rmse() < 1.2, `${rmse()}`);
    t.true(weights['seasonal-naive'] < 0.05);
    near(t, mean(Object.values(weights)) * 5, 1);
  }
});

test("a wandering level is taken from the series' own past, in quarters of an hour", async (t) => {
  let level = 0;
  const rows = simulate({ before: 20, step: HOUR / 4 }, (days, random) => {
    level += 0.2 * random.normal();
    return { label: level + 5 * sun(days) };
  });
  const { rmse } = await run(rows);
  // Even the true last level errs by 1.4 over a day, in the root of the mean square.
  t.true(rmse() < 2, `${rmse()}`);
  t.true((await run(rows, 'same-hour')).rmse() > 2 * rmse());
});

test('a feature that acts an hour late is learned', async (t) => {
  let before = 0;
  const rows = simulate({ before: 20 }, (_, random) => {
    const [label, x0] = [before + 0.05 * random.normal(), random.normal()];
    before = x0;
    return { label, x0 };
  });
  t.true((await run(rows)).rmse() < 0.1);
  t.true((await run(rows, 'local-gp')).rmse() > 0.5);
});

test('rows that lack a feature are forecast as if there were no such feature', async (t) => {
  const rows = simulate({ before: 12 }, plant(100));
  const without = (from) => rows.map((row) => (row.time < from ? row : { ...row, x0: Number.NaN }));
  const half = await run(without(ORIGIN + 10 * HOUR));
  t.deepEqual(half.prediction.slice(10), (await run(without(0))).prediction.slice(10));
  t.true(half.rmse(({ time }) => time < ORIGIN + 10 * HOUR) < 3);
});

test('a spike in the last hour does not carry into the next day', async (t) => {
  const rows = simulate({ before: 30 }, (days, random) => ({
    label: 40 + 20 * sun(days) + 2 * random.normal(),
  }));
  for (const hours of [1, 30, 200]) rows[30 * 24 - hours].label = 3000;
  const { rmse } = await run(rows);
  t.true(rmse() < 5, `${rmse()}`);
});

test('each series is forecast on its own scale, and a young one borrows', async (t) => {
  const sizes = { roof: 5, farm: 5000, young: 70 };
  const rows = Object.entries(sizes).flatMap(([series, size], seed) =>
    simulate({ before: series === 'young' ? 2 : 20, series, seed }, plant(size)),
  );
  const { rmse, heldOut } = await run(rows);
  for (const [name, size] of Object.entries(sizes)) {
    const share = rmse(({ series }) => series === name) / size;
    t.true(share < (name === 'young' ? 0.06 : 0.02), `${name}: ${share}`);
  }
  t.true(heldOut[0].length > 100 && heldOut[0].every(({ lead }) => lead === 1));
});

test('a day of outage does not lower the next forecast', async (t) => {
  const rows = simulate({ before: 20 }, plant(100));
  const isOut = ({ time }) => time >= ORIGIN - DAY && time < ORIGIN;
  const { rmse } = await run(rows.map((row) => (isOut(row) ? { ...row, label: 0 } : row)));
  t.true(rmse() < 3, `${rmse()}`);
});

test('tiny, constant, irregular and unseen series get finite forecasts', async (t) => {
  const constant = simulate({ before: 5, after: 3 }, () => ({ label: 7 }));
  t.true((await run(constant)).rmse() < 1e-6);
  const rows = simulate({ before: 4, after: 3 }, plant(1));
  const random = new Random(5);
  const cases = [
    rows.slice(4 * 24 - 1),
    rows.slice(4 * 24 - 5),
    rows
      .filter(() => random.next() < 0.3)
      .map((row) => ({ ...row, time: row.time + random.int(HOUR) })),
    [...rows, ...rows],
    [...rows, { ...rows.at(-1), series: 'unseen' }, { ...rows.at(-1), time: ORIGIN + 9000 * DAY }],
    simulate({ before: 900, after: 90, step: 30 * DAY }, plant(1)),
  ];
  for (const own of cases) t.true((await run(own)).prediction.every(Number.isFinite));
});

test('weights favour the better member, and share between independent ones', (t) => {
  const random = new Random(2);
  const weightsFor = (errorsOf) => {
    const rows = Array.from({ length: 960 }, (_, i) => ({
      series: 0,
      cycle: Math.floor(i / 24),
      errors: errorsOf(random.normal(), random.normal()),
    }));
    return earnedWeights(rows, 2, 1)[0];
  };
  // Independent errors call for weights in inverse proportion to their variance.
  near(t, weightsFor((a, b) => [a, 2 * b])[0], 0.8, 0.04);
  t.deepEqual(
    weightsFor((a, b) => [a, 2 * a + b / 2]),
    [1, 0],
  );
  t.deepEqual(earnedWeights([], 2, 1), [[0.5, 0.5]]);
});

test("a month number that differs only on the window's first day does not spoil a new month", async (t) => {
  const rows = simulate({ before: 30 }, (days, random) => ({
    x0: days < -29 ? 1 : days < 0 ? 2 : 3,
    label: 50 + 40 * Math.sin(6 * Math.PI * days) + 3 * random.normal(),
  }));
  t.true((await run(rows)).rmse() < 5);
});
