import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import {
  AdaptiveDencast,
  AdaptiveDencastModel,
  backtest,
  LocalGaussianProcess,
  LocalGaussianProcessModel,
  loadModel,
  Random,
  simulatePlants,
  Table,
} from 'rdd-ts/mllib';
import { fitLocalGp } from '#mllib/regression/local-gp/fit.js';
import { checkOptions } from '#rdd/common/option-rules.js';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';

const cluster = await sharedContext();
const HOUR = 3_600_000;
const LEVELS = { north: 0, south: 3, east: -2 };
const INPUTS = { inputCols: ['x', 'junk', 'site'] };

const tableOf = (rows, sc = Context.inThread(), partitions = 1) =>
  Table.fromRdd(sc.parallelize(rows, partitions));
const mean = (values) => values.reduce((a, b) => a + Number(b), 0) / values.length;
const rmse = (rows, name = 'label') =>
  Math.sqrt(mean(rows.map((row) => (row.prediction - row[name]) ** 2)));
const covered = (rows) => mean(rows.map((row) => row.lower <= row.label && row.label <= row.upper));

/** Simulated: a curve of x, a level for each site, and noise that is wider where x is positive. */
function simulate(count, seed) {
  const random = new Random(seed);
  return Array.from({ length: count }, (_, id) => {
    const x = 6 * random.next() - 3;
    const site = Object.keys(LEVELS)[random.int(3)];
    const truth = 2 * Math.sin(2 * x) + LEVELS[site];
    const label = truth + (x > 0 ? 0.5 : 0.1) * random.normal();
    return { id, x, junk: 1000 * random.normal(), site, truth, label };
  });
}

async function predict(options, train, queries) {
  const model = await new LocalGaussianProcess(options).fit(await tableOf(train));
  return { model, rows: await model.transform(await tableOf(queries)).collect() };
}

test.serial('learns which features count, and an interval that follows the noise', async (t) => {
  const { model, rows } = await predict(INPUTS, simulate(2000, 1), simulate(800, 2));
  t.true(rmse(rows, 'truth') < 0.12, `${rmse(rows, 'truth')}`);
  const scales = Object.fromEntries(model.featureScales.map(({ name, scale }) => [name, scale]));
  t.true(scales.junk < scales.x / 10 && scales.junk < scales.site / 3, JSON.stringify(scales));
  t.true(Math.abs(covered(rows) - 0.9) < 0.06, `${covered(rows)}`);
  const width = (side) =>
    mean(rows.filter(({ x }) => x * side > 1).map((row) => row.upper - row.lower));
  t.true(width(1) > 3 * width(-1));
  t.true(mean(rows.map((row) => row.unusual)) < 0.05);

  const half = await predict({ ...INPUTS, coverage: 0.5 }, simulate(2000, 1), simulate(800, 2));
  t.true(Math.abs(covered(half.rows) - 0.5) < 0.12, `${covered(half.rows)}`);
});

test.serial(
  'flags a far row, a lone outlier, a new category, a first gap and a first change',
  async (t) => {
    const train = simulate(600, 3).map((row) => ({ ...row, fixed: 1 }));
    const usual = train[0];
    const changes = [{}, { x: 40 }, { x: -15 }, { site: 'west' }, { x: null }, { fixed: 2 }];
    const { rows } = await predict(
      { inputCols: ['x', 'site', 'fixed'] },
      [{ ...usual, x: -15 }, ...train],
      changes.map((change) => ({ ...usual, ...change })),
    );
    t.deepEqual(
      rows.map((row) => row.unusual),
      [false, true, true, true, true, true],
    );
    t.true(rows.every((row) => row.lower < row.prediction && row.prediction < row.upper));
  },
);

test.serial('a missing feature is a value of its own', async (t) => {
  const blank = (row) => (row.id % 5 === 0 ? { ...row, x: null, label: 9, truth: 9 } : row);
  const { rows } = await predict(INPUTS, simulate(1000, 4).map(blank), simulate(200, 5).map(blank));
  t.true(rmse(rows, 'truth') < 0.25, `${rmse(rows, 'truth')}`);
});

test.serial('finds the hour, the weekend and the series from the time alone', async (t) => {
  const rows = Array.from({ length: 2 * 24 * 35 }, (_, i) => {
    const time = new Date(Date.UTC(1969, 11, 8) + (i >> 1) * HOUR);
    const weekend = [0, 6].includes(time.getUTCDay());
    const label = (1 + (i % 2)) * (weekend ? 1 : 3) * Math.sin(time.getUTCHours() / 4);
    return { time, plant: i % 2, label };
  });
  const options = { inputCols: [], timeCol: 'time', seriesCol: 'plant' };
  const result = await predict(options, rows.slice(0, -144), rows.slice(-144));
  t.true(rmse(result.rows) < 0.05, `${rmse(result.rows)}`);
});

test.serial('the latest rows correct a level that no feature explains', async (t) => {
  const random = new Random(6);
  let level = 0;
  const rows = Array.from({ length: 24 * 30 }, (_, i) => {
    level = 0.98 * level + 0.2 * random.normal();
    return { time: new Date(i * HOUR), label: level };
  });
  const options = checkOptions(
    'test',
    { inputCols: [], timeCol: 'time' },
    LocalGaussianProcess.rules,
  );
  const errorWith = async (changes) => {
    const answers = [];
    for (let end = 24 * 20; end < rows.length; end += 24) {
      const model = await fitLocalGp(await tableOf(rows.slice(0, end)), options, changes);
      answers.push(...(await model.transform(await tableOf([rows[end]])).collect()));
    }
    return rmse(answers);
  };
  const [corrected, plain] = [await errorWith({}), await errorWith({ recent: 0 })];
  t.true(corrected < 0.8 * plain, `${corrected} and ${plain}`);
});

test.serial('predicts several targets, each in its own unit', async (t) => {
  const pair = (row) => ({ ...row, label: [row.truth, 1e6 * row.x] });
  const { rows } = await predict(INPUTS, simulate(800, 7).map(pair), simulate(100, 8).map(pair));
  const error = (i) => mean(rows.map((row) => Math.abs(row.prediction[i] - row.label[i])));
  t.true(error(0) < 0.03 && error(1) < 3e4, `${error(0)} ${error(1)}`);
  t.true(rows.every((row) => row.lower.length === 2 && row.upper[1] > row.prediction[1]));
});

test.serial('a table cut into cells keeps row order, accuracy and a saved copy', async (t) => {
  const options = checkOptions('test', INPUTS, LocalGaussianProcess.rules);
  const train = await tableOf(simulate(6000, 9), cluster, 5);
  const model = await fitLocalGp(train, options, { maxRows: 2000 });
  t.true(model.state.training.map.count > 5);
  const queries = simulate(300, 10);
  const table = (await tableOf(queries, cluster, 3)).filter(({ id }) => id < 100 || id >= 200);
  const rows = await model.transform(table).collect();
  t.deepEqual(
    rows.map(({ id }) => id),
    queries.map(({ id }) => id).toSpliced(100, 100),
  );
  t.true(rmse(rows, 'truth') < 0.13, `${rmse(rows, 'truth')}`);
  t.true(covered(rows) > 0.8);
  const folder = join(tempFolder(t), 'model');
  await model.save(folder);
  model.unpersist();
  t.deepEqual(await (await loadModel(folder)).transform(table).collect(), rows);
  t.deepEqual(await model.transform(table).collect(), rows);
});

test.serial('rows that no cut can part still give every query a cell', async (t) => {
  const sc = Context.inThread();
  const rows = Array.from({ length: 3000 }, (_, i) => ({ x: i % 2, label: 5 * (i % 2) }));
  const options = checkOptions('test', { inputCols: ['x'] }, LocalGaussianProcess.rules);
  const model = await fitLocalGp(await tableOf(rows, sc, 2), options, { maxRows: 500 });
  const queries = await tableOf([{ x: -50 }, { x: 0 }, { x: 1 }, { x: 50 }], sc);
  const answers = await model.transform(queries).collect();
  t.deepEqual(
    answers.map((row) => [Math.round(row.prediction), row.unusual]),
    [
      [0, true],
      [0, false],
      [5, false],
      [5, true],
    ],
  );
});

test.serial('says what it leaves out, and refuses what it cannot use', async (t) => {
  const sc = Context.inThread();
  const warnings = [];
  redirectWarnings(sc, (message) => warnings.push(message));
  const rows = simulate(6, 11);
  const fit = async (options, change = {}) =>
    new LocalGaussianProcess({ ...INPUTS, ...options }).fit(
      await tableOf(rows.with(1, { ...rows[1], ...change }), sc),
    );
  const model = await fit({}, { label: null });
  t.regex(warnings.join('\n'), /missing "label".*\n.*too few rows to calibrate/);
  await t.throwsAsync(fit({}, { x: Infinity }), { message: /"x" has infinite values/ });
  await t.throwsAsync(fit({ timeCol: 'x' }), { message: /must name a column of times/ });
  await t.throwsAsync(fit({ inputCols: ['label'] }), { message: /cannot also be an input/ });
  const other = await tableOf([{ ...rows[0], site: 1 }]);
  t.throws(() => model.transform(other), { message: /"site" holds numbers.*fitted on text/ });
});

test('the deprecated names are the same estimator and the same method', async (t) => {
  await using sc = Context.inThread();
  t.is(AdaptiveDencast, LocalGaussianProcess);
  t.is(AdaptiveDencastModel, LocalGaussianProcessModel);
  const { results } = await backtest(simulatePlants(sc, { plants: 1, days: 5 }), {
    target: 'power',
    methods: ['dencast-adaptive', 'local-gp'],
    windows: [3],
    settings: ['st'],
    onNote() {},
  });
  const rmse = Object.fromEntries(results.map(({ method, rmse }) => [method, rmse]));
  t.true(rmse['local-gp'] > 0);
  t.is(rmse['dencast-adaptive'], rmse['local-gp']);
});
