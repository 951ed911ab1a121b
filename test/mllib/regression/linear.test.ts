import test from 'ava';
import { Context } from 'rdd-ts';
import { LinearRegression, Random } from 'rdd-ts/mllib';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const random = new Random(1);
const points = Array.from({ length: 200 }, () => [random.normal(), random.normal()]);

const examples = (row) =>
  tableOf(
    sc,
    points.map(([a, b]) => row(a, b)).map(([features, label]) => ({ features, label })),
  );
const fit = async (options, row) => new LinearRegression(options).fit(await examples(row));
const lineOf = (model) => [...model.coefficients, ...model.intercepts];

test('finds an exact plane for each target, whatever the units and offsets', async (t) => {
  const row = (a, b) => [
    [1e6 + a, 1e-6 * b],
    [3 * a + b, 5 - b],
  ];
  const model = await fit({}, row);
  assertClose(t, lineOf(model), [3, 1e6, 0, -1e6, -3e6, 5], 1e-4);
  const labels = points.map(([a, b]) => row(a, b)[1]);
  assertClose(t, await columnOf(model.transform(await examples(row)), 'prediction'), labels, 1e-7);
});

test('a constant feature gets 0, twins share, and a constant target is the intercept', async (t) => {
  assertClose(t, lineOf(await fit({}, (a, b) => [[a, 0.1, a, b], 6 * a + b])), [3, 0, 3, 1, 0]);
  assertClose(t, lineOf(await fit({}, (a, b) => [[a, b], 0.1])), [0, 0, 0.1]);
  const mean = points.reduce((sum, [a]) => sum + a, 0) / points.length;
  assertClose(t, lineOf(await fit({}, (a) => [[2], a])), [0, mean]);
});

test('tells features apart that differ by one part in 10,000', async (t) => {
  const model = await fit({}, (a, b) => [[a, a + 1e-4 * b], a + 2 * (a + 1e-4 * b)]);
  assertClose(t, lineOf(model), [1, 2, 0], 1e-6);
});

test('on orthogonal features the penalty is a soft threshold and a shrinkage', async (t) => {
  const rows = [-1, 1].flatMap((a) =>
    [-1, 1].map((b) => ({ features: [a, b], label: 3 * a + 0.2 * b })),
  );
  const estimator = new LinearRegression({ regParam: 1, elasticNetParam: 0.25 });
  assertClose(t, lineOf(await estimator.fit(await tableOf(sc, rows))), [(3 - 0.25) / 1.75, 0, 0]);
});

test.serial('warns when coordinate descent has not converged', async (t) => {
  const warnings = [];
  t.teardown(redirectWarnings(sc, (message) => warnings.push(message)));
  await fit({ regParam: 1e-3, elasticNetParam: 1, maxIter: 2 }, (a, b) => [[a, a + b / 9], b]);
  t.regex(warnings.join(), /did not converge in 2 sweeps/);
});
