import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { Arima, loadModel, Random } from 'rdd-ts/mllib';
import { filterArma } from '#mllib/regression/arima/arma.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const cluster = await sharedContext();
const sc = Context.inThread();
const HOUR = 3_600_000;

const hourly = (values, first = 0) =>
  values.map((label, i) => ({ time: new Date((first + i) * HOUR), label }));
const series = (length, value) => Array.from({ length }, (_, i) => value(i));
const fit = async (options, rows) => new Arima(options).fit(await tableOf(sc, rows));
const predict = async (model, rows) =>
  columnOf(model.transform(await tableOf(sc, rows)), 'prediction');
const ahead = (model, first, count) => predict(model, hourly(Array(count).fill(0), first));

function autoregressive(length, factor, seed) {
  const random = new Random(seed);
  let value = 0;
  return series(length, () => {
    value = factor * value + random.normal();
    return value;
  });
}

test("the filter's errors are those of the innovations algorithm for MA(1)", (t) => {
  const values = autoregressive(30, 0, 1);
  const theta = 0.9;
  const expected = [values[0]];
  let variance = 1 + theta ** 2;
  for (const value of values.slice(1)) {
    expected.push(value - (theta / variance) * expected.at(-1));
    variance = 1 + theta ** 2 - theta ** 2 / variance;
  }
  assertClose(t, [...filterArma(Float64Array.from(values), 0, [1], [1, theta]).errors], expected);
});

test.serial('an AR(1) forecast decays to the mean at the true rate', async (t) => {
  const values = autoregressive(3000, 0.7, 2).map((value) => 50 + value);
  const model = await fit({ order: [1, 0, 0] }, hourly([...values, 54]));
  const expected = series(8, (h) => 50 + 4 * 0.7 ** (h + 1));
  assertClose(t, await ahead(model, 3001, 8), expected, 0.004);
});

test.serial('chooses a difference for a random walk, and none for a steady series', async (t) => {
  const differences = async (factor) =>
    (await fit({ period: 1 }, hourly(autoregressive(500, factor, 3)))).orders[0].order[1];
  t.deepEqual([await differences(1), await differences(0.3)], [1, 0]);
});

test.serial('finds the daily cycle, across gaps, doubled hours and shuffled rows', async (t) => {
  const random = new Random(4);
  const cycle = (i) => 10 * Math.sin((i * Math.PI) / 12) ** 3;
  const rows = hourly(series(480, (i) => (i % 37 === 5 ? null : cycle(i) + 0.3 * random.normal())));
  const model = await fit({}, random.shuffle([...rows.toSpliced(200, 30), rows[90]]));
  t.like(model.orders[0], { period: 24, seasonalOrder: { 1: 1 } });
  const errors = (await ahead(model, 480, 48)).map((value, i) => Math.abs(value - cycle(i)));
  t.true(Math.max(...errors) < 0.6, `${Math.max(...errors)}`);
});

test.serial('continues a constant, a line, one row and a year of months', async (t) => {
  assertClose(t, await ahead(await fit({}, hourly(Array(100).fill(7))), 100, 2), [7, 7]);
  assertClose(t, await ahead(await fit({}, hourly(series(40, (i) => 2 * i))), 99, 2), [198, 200]);
  assertClose(t, await ahead(await fit({}, hourly([3])), 500, 1), [3]);
  const months = series(72, (i) => ({ time: new Date(Date.UTC(2000, i)), label: (i % 12) ** 2 }));
  const expected = series(12, (i) => i ** 2);
  assertClose(t, await predict(await fit({}, months.slice(0, 60)), months.slice(60)), expected);
});

test.serial('fits each series apart on the workers, and a saved copy agrees', async (t) => {
  const parts = [1, 2].map((seed) => hourly(autoregressive(120, 0.8, seed)));
  const rows = parts.flatMap((part, plant) => part.map((row) => ({ ...row, plant })));
  const options = { order: [1, 0, 1], seriesCol: 'plant' };
  const model = await new Arima(options).fit(await tableOf(cluster, rows, 5));
  const folder = join(tempFolder(t), 'model');
  await model.save(folder);
  const saved = await loadModel(folder);
  for (const [plant, part] of parts.entries()) {
    const queries = hourly([0, 0, 0], 120).map((row) => ({ ...row, plant }));
    const alone = await ahead(await fit({ order: options.order }, part), 120, 3);
    const answers = saved.transform(await tableOf(cluster, queries));
    assertClose(t, await columnOf(answers, 'prediction'), alone);
  }
});

test.serial('refuses what it cannot use', async (t) => {
  const rows = hourly([1, 3, 2]);
  t.throws(() => new Arima({ order: [1, 0] }), { message: /three whole numbers/ });
  await t.throwsAsync(fit({ order: [0, 3, 0] }, rows), { message: /needs 4 steps/ });
  await t.throwsAsync(fit({ seasonalOrder: [1, 0, 0], period: 1 }, rows), { message: /no cycle/ });
  await t.throwsAsync(fit({}, hourly([[1, 2]])), { message: /is a vector/ });
  await t.throwsAsync(fit({ timeCol: 'label' }, rows), { message: /column of times/ });
  await t.throwsAsync(ahead(await fit({}, rows), 2e6, 1), { message: /Check its year/ });
});
