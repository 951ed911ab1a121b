import { execFileSync } from 'node:child_process';
import test from 'ava';
import { Arima, IsotonicRegression, LinearRegression, Random, readTable } from 'rdd-ts/mllib';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { sharedPath, testWithData } from '../support/data.js';
import { assertClose, columnOf, tableOf } from '../support/tables.js';

const sc = await sharedContext();

/** Calls the Python function `answer` with each case's fields. */
function python(source, cases) {
  const program = `import json, sys, numpy as np\n${source}
print(json.dumps([list(map(float, answer(**case))) for case in json.load(sys.stdin)]))`;
  const env = { ...process.env, OMP_NUM_THREADS: '1' };
  const options = { input: JSON.stringify(cases), encoding: 'utf8', env, stdio: 'pipe' };
  return JSON.parse(execFileSync(peerPython(), ['-c', program], options));
}

const examples = (x, y) =>
  tableOf(
    sc,
    x.map((features, i) => ({ features, label: y?.[i] ?? 0 })),
  );
const predict = async (model, x) => columnOf(model.transform(await examples(x)), 'prediction');

const LINEAR = `
from sklearn.linear_model import ElasticNet, LinearRegression
def answer(x, y, regParam, elasticNetParam, fitIntercept, standardization):
    x = np.array(x)
    units = np.where(x.std(0) > 0, x.std(0), 1) if standardization else 1
    model = LinearRegression(fit_intercept=fitIntercept, tol=1e-12) if regParam == 0 else ElasticNet(
        alpha=regParam, l1_ratio=elasticNetParam, fit_intercept=fitIntercept, tol=1e-15, max_iter=50000)
    model.fit(x / units, y)
    return [*(model.coef_ / units), model.intercept_]`;

/** Simulated: correlated features in different units, two of which do not count. */
function linearData(rows, seed) {
  const random = new Random(seed);
  const x = Array.from({ length: rows }, () => {
    const shared = random.normal();
    return [1, 30, 0.05, 1, 4].map((unit) => unit * (1 + shared + random.normal()));
  });
  return { x, y: x.map(([a, b, c]) => 7 + 2 * a - 0.1 * b + 9 * c + random.normal()) };
}

async function checkLines(t, cases) {
  const expected = python(LINEAR, cases);
  for (const [i, { x, y, ...options }] of cases.entries()) {
    const model = await new LinearRegression(options).fit(await examples(x, y));
    assertClose(t, [...model.coefficients, model.intercept], expected[i], 1e-6);
  }
}

const PENALTIES = [
  { regParam: 0, elasticNetParam: 0 },
  { regParam: 0.15, elasticNetParam: 0 },
  { regParam: 0.3, elasticNetParam: 0.5 },
  { regParam: 0.2, elasticNetParam: 1 },
];

test.serial('least squares, ridge, elastic net and lasso match scikit-learn', (t) =>
  checkLines(
    t,
    PENALTIES.flatMap((penalty, seed) =>
      [true, false].flatMap((fitIntercept) =>
        [true, false].map((standardization) => ({
          ...linearData(300, seed),
          ...{ ...penalty, fitIntercept, standardization },
        })),
      ),
    ),
  ),
);

test.serial('so do constant and collinear features, few rows and a constant target', (t) => {
  const { x, y } = linearData(100, 9);
  const tables = [
    { x: x.map((row) => [...row, 3]), y },
    { x: x.map((row) => [...row, row[0], row[0] - row[3]]), y },
    { x: x.slice(0, 3), y: y.slice(0, 3) },
    { x, y: y.map(() => 4) },
  ];
  // The lasso is left out: it has no single answer for collinear features.
  const options = { fitIntercept: true, standardization: true };
  return checkLines(
    t,
    tables.flatMap((data) => PENALTIES.slice(0, 3).map((p) => ({ ...data, ...p, ...options }))),
  );
});

const ISOTONIC = `
from sklearn.isotonic import IsotonicRegression
def answer(x, y, isotonic, queries):
    return IsotonicRegression(increasing=isotonic, out_of_bounds='clip').fit(x, y).predict(queries)`;

test.serial('isotonic regression matches scikit-learn, with ties and over ranges', async (t) => {
  const random = new Random(1);
  const queries = Array.from({ length: 500 }, () => 12 * random.next() - 1);
  // 250,000 rows are pooled in three ranges.
  const cases = [
    [400, 1e9, true],
    [400, 3, false],
    [250_000, 1e3, true],
  ].map(([rows, levels, isotonic]) => {
    const x = Array.from({ length: rows }, () => Math.round(10 * random.next() * levels) / levels);
    const y = x.map((x) => (isotonic ? x : -x) + 3 * Math.sin(2 * x) + random.normal());
    return { x, y, isotonic, queries };
  });
  const expected = python(ISOTONIC, cases);
  for (const [i, { x, y }] of cases.entries()) {
    const model = await new IsotonicRegression().fit(await examples(x, y));
    assertClose(t, await predict(model, queries), expected[i], 1e-6);
  }
});

const ARIMA = `
from statsmodels.tsa.arima.model import ARIMA
def answer(values, order, seasonalOrder):
    seasonal = (*seasonalOrder, 24) if any(seasonalOrder) else (0, 0, 0, 0)
    model = ARIMA(np.array(values), order=order, seasonal_order=seasonal)
    return model.fit(method_kwargs={'maxiter': 500}, cov_type='none').forecast(24)`;

const ORDERS = [
  { order: [2, 0, 0], seasonalOrder: [0, 0, 0] },
  { order: [1, 0, 1], seasonalOrder: [0, 0, 0] },
  { order: [2, 0, 1], seasonalOrder: [0, 0, 0] },
  { order: [0, 1, 1], seasonalOrder: [0, 0, 0] },
  { order: [1, 1, 1], seasonalOrder: [0, 0, 0] },
  { order: [1, 0, 0], seasonalOrder: [1, 0, 0] },
  { order: [1, 0, 1], seasonalOrder: [0, 1, 1] },
];

testWithData('ARIMA with fixed orders forecasts a day within 2% of statsmodels', async (t) => {
  const targets = { 'bike-hour': 'cnt', 'wind-zone1': 'TARGETVAR', 'solar-3-plants': 'POWER' };
  const cases = [];
  for (const [name, target] of Object.entries(targets)) {
    const table = await readTable(sc, sharedPath(`data/forecast/${name}.csv`));
    const values = (await columnOf(table, target)).slice(4800, 4800 + 30 * 24);
    cases.push(...ORDERS.map((orders) => ({ values, ...orders })));
  }
  const expected = python(ARIMA, cases);
  const hours = (labels, first) =>
    tableOf(
      sc,
      labels.map((label, i) => ({ time: new Date((first + i) * 3_600_000), label })),
    );
  const gaps = [];
  for (const [i, { values, ...orders }] of cases.entries()) {
    const model = await new Arima(orders).fit(await hours(values, 0));
    const ours = await columnOf(model.transform(await hours(expected[i], 720)), 'prediction');
    const errors = ours.map((value, h) => value - expected[i][h]);
    gaps.push(Math.hypot(...errors) / Math.hypot(...expected[i]));
  }
  t.log(`the largest of ${gaps.length} gaps: ${(100 * Math.max(...gaps)).toFixed(3)}%`);
  t.true(Math.max(...gaps) < 0.02, String(gaps));
});
