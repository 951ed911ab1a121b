import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import * as ml from 'rdd-ts/mllib';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { sharedPath, testWithData } from '../support/data.js';
import { assertClose, columnOf, pointTable, tableOf } from '../support/tables.js';

const sc = await sharedContext();
const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;

/** Calls a function of classification.py with each case's fields. */
function python(name, cases) {
  const program = fileURLToPath(new URL('classification.py', import.meta.url));
  const env = { ...process.env, OMP_NUM_THREADS: '1' };
  const options = {
    input: JSON.stringify({ name, cases }),
    env,
    stdio: 'pipe',
    maxBuffer: 2 ** 28,
  };
  return JSON.parse(execFileSync(peerPython(), [program], options));
}

/** Simulated: correlated features in different units, and a noisy class that depends on two. */
function simulate(count, classes, seed) {
  const random = new ml.Random(seed);
  return Array.from({ length: count }, () => {
    const shared = random.normal();
    const z = Array.from({ length: 5 }, () => shared + random.normal());
    const scores = Array.from(
      { length: classes },
      (_, k) => Math.cos(2 * k) * z[0] + k * z[1] + 2 * random.normal(),
    );
    return {
      features: z.map((x, j) => (x + 0.5) * [1, 3, 0.4, 1, 2][j]),
      label: scores.indexOf(Math.max(...scores)),
      weight: 0.2 + random.next(),
    };
  });
}

/** A public set whose last column is the class. */
async function publicRows(file) {
  const rows = await (await ml.readTable(sc, sharedPath(`data/clustering/${file}`))).collect();
  return rows
    .map(Object.values)
    .map((cells) => ({ features: cells.slice(0, -1).map(Number), label: String(cells.at(-1)) }));
}

async function checkLogistic(t, cases) {
  const expected = python('logistic', cases);
  for (const [i, { rows, ...options }] of cases.entries()) {
    const table = await tableOf(sc, rows);
    const model = await new ml.LogisticRegression(options).fit(table);
    const shares = await columnOf(model.transform(table), 'probability');
    assertClose(t, [model.coefficients, model.intercepts, shares], expected[i], 1e-6);
  }
}

const PENALTIES = [
  { regParam: 0, elasticNetParam: 0 },
  { regParam: 0.05, elasticNetParam: 0 },
  { regParam: 0.03, elasticNetParam: 0.5 },
  { regParam: 0.02, elasticNetParam: 1 },
];

for (const classes of [2, 3]) {
  test.serial(`logistic regression of ${classes} classes equals scikit-learn's`, (t) =>
    checkLogistic(
      t,
      PENALTIES.flatMap((penalty, seed) =>
        [
          { fitIntercept: true, standardization: true },
          { fitIntercept: true, standardization: false, weightCol: 'weight' },
          { fitIntercept: false, standardization: true, weightCol: 'weight' },
        ].map((options) => ({ rows: simulate(300, classes, seed), ...penalty, ...options })),
      ),
    ),
  );
}

testWithData("logistic regression equals scikit-learn's on phoneme and mozilla4", async (t) => {
  for (const file of ['phoneme.csv', 'mozilla4.arff']) {
    const given = { rows: await publicRows(file), fitIntercept: true, standardization: true };
    await checkLogistic(
      t,
      PENALTIES.slice(0, 2).map((penalty) => ({ ...given, ...penalty })),
    );
  }
});

test.serial("Pca equals scikit-learn's", async (t) => {
  const sets = [simulate(200, 2, 9), python('digits', [{}])[0]];
  const cases = sets.map((rows, i) => ({ x: rows.map(({ features }) => features), k: [5, 20][i] }));
  const expected = python('pca', cases);
  for (const [i, { x, k }] of cases.entries()) {
    const table = await pointTable(sc, x);
    const model = await new ml.Pca({ k }).fit(table);
    const projected = await columnOf(model.transform(table), 'features');
    assertClose(
      t,
      [model.components, model.explainedVariance, model.explainedVarianceRatio, projected],
      expected[i],
      1e-6,
    );
  }
});

test.serial("the metrics equal scikit-learn's", async (t) => {
  for (const classes of [2, 4]) {
    const [train, held] = (await tableOf(sc, simulate(3000, classes, 5), 5)).randomSplit([1, 1]);
    // A few small trees give many equal scores.
    const model = await new ml.GradientBoostedTreesClassifier({ maxIter: 8, maxDepth: 2 }).fit(
      train,
    );
    const scored = model.transform(held).withColumn('second', (row) => row.probability[1]);
    const [label, prediction, probability] = await Promise.all(
      ['label', 'prediction', 'probability'].map((name) => columnOf(scored, name)),
    );
    const ours = await Promise.all([
      ml.accuracy(scored),
      ml.f1(scored, { average: 'macro' }),
      ml.f1(scored, { average: 'weighted' }),
      ml.confusionMatrix(scored).then(({ counts }) => counts),
      ml.logLoss(scored),
      ml.adjustedRandIndex(scored),
      ...[ml.rmse, ml.mae, ml.r2].map((metric) => metric(scored, { predictionCol: 'second' })),
      ...(classes === 2 ? [ml.f1(scored), ml.areaUnderRoc(scored)] : []),
    ]);
    assertClose(t, ours, python('scores', [{ label, prediction, probability }])[0]);
  }
});

/** Five folds, with every system's default options. The log has the figures of docs/pipelines.md. */
async function compareAccuracy(t, rows) {
  const order = new ml.Random(1).shuffle([...rows]);
  const folds = [0, 1, 2, 3, 4].map((fold) => ({
    train: order.filter((_, i) => i % 5 !== fold),
    test: order.filter((_, i) => i % 5 === fold),
  }));
  const theirs = python('accuracies', folds);
  const [lightGbm, neighbors] = [0, 1].map((i) => mean(theirs.map((own) => own[i])));
  const ours = {};
  for (const Class of [ml.GradientBoostedTreesClassifier, ml.LearnedDencast]) {
    const scores = [];
    for (const { train, test: held } of folds) {
      const model = await new Class().fit(await tableOf(sc, train));
      scores.push(await ml.accuracy(model.transform(await tableOf(sc, held))));
    }
    ours[Class.name] = mean(scores);
  }
  t.log({ ...ours, lightGbm, neighbors });
  t.true(ours.GradientBoostedTreesClassifier >= lightGbm - 0.01);
}

for (const file of ['phoneme.csv', 'mozilla4.arff']) {
  testWithData(`boosting is within 0.01 of LightGBM's accuracy on ${file}`, async (t) =>
    compareAccuracy(t, await publicRows(file)),
  );
}

test.serial("boosting is within 0.01 of LightGBM's accuracy on ten handwritten digits", (t) =>
  compareAccuracy(t, python('digits', [{}])[0]),
);
