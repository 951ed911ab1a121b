import test from 'ava';
import { EigenvalueDecomposition, Matrix } from 'ml-matrix';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { symmetricEigen } from '#mllib/linalg/eigen.js';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** Simulated: correlated features in different units, and a noisy class that depends on two. */
function simulate(count, classes, seed) {
  const random = new ml.Random(seed);
  return Array.from({ length: count }, () => {
    const shared = random.normal();
    const z = Array.from({ length: 11 }, () => shared + random.normal());
    const scores = classes.map((_, k) => Math.cos(2 * k) * z[0] + k * z[1] + 2 * random.normal());
    return {
      features: z.map((x, j) => (x + j) * 10 ** ((j % 3) - 1)),
      label: classes[scores.indexOf(Math.max(...scores))],
      weight: random.int(4),
    };
  });
}

async function warningsOf(options, rows) {
  const [own, warnings] = [Context.inThread(), []];
  redirectWarnings(own, (message) => warnings.push(message));
  await new ml.LogisticRegression(options).fit(await tableOf(own, rows));
  return warnings.join('\n');
}

test('logistic regression meets the conditions for the minimum of its penalised loss', async (t) => {
  for (const classes of [
    [true, false],
    ['b', 'c', 'a'],
  ]) {
    const rows = simulate(500, classes, 1);
    const table = await tableOf(sc, rows);
    const mean = (of) =>
      sum(rows.map((row, i) => row.weight * of(row, i))) / sum(rows.map((row) => row.weight));
    for (const [regParam, elasticNetParam] of [
      [0, 0],
      [0.1, 0],
      [0.03, 0.7],
    ]) {
      const options = { regParam, elasticNetParam, weightCol: 'weight' };
      const model = await new ml.LogisticRegression(options).fit(table);
      t.deepEqual(model.classes, classes.toSorted());
      const shares = await columnOf(model.transform(table), 'probability');
      for (const [i, coefficient] of model.coefficients.entries()) {
        const [j, k] = [i % 11, classes.length === 2 ? 1 : Math.floor(i / 11)];
        const error = (row, r) => shares[r][k] - Number(row.label === model.classes[k]);
        const centre = mean((row) => row.features[j]);
        const spread = Math.sqrt(mean((row) => (row.features[j] - centre) ** 2));
        const slope =
          mean((row, r) => error(row, r) * (row.features[j] - centre)) / spread +
          regParam * (1 - elasticNetParam) * coefficient * spread;
        const lasso = regParam * elasticNetParam;
        const excess = coefficient
          ? Math.abs(slope + lasso * Math.sign(coefficient))
          : Math.abs(slope) - lasso;
        t.true(excess < 1e-7 && Math.abs(mean(error)) < 1e-7, `${excess}`);
      }
      t.is(model.coefficients.includes(0), elasticNetParam > 0);
    }
  }
});

test('logistic regression says when it cannot find a minimum, and survives odd columns', async (t) => {
  const apart = [0, 1, 2, 3].map((x) => ({ features: [x], label: x > 1 }));
  t.regex(await warningsOf({}, apart), /separates the classes/);
  t.is(await warningsOf({ regParam: 0.01 }, apart), '');
  t.regex(await warningsOf({}, apart.slice(0, 2)), /one class/);
  const rows = simulate(200, [10, 9], 2);
  t.regex(await warningsOf({ maxIter: 2 }, rows), /did not converge in 2/);
  const odd = rows.map(({ features: [x, y], label }) => ({ features: [x, x, 7, 1e9 + y], label }));
  t.is(await warningsOf({}, odd), '');
  const { classes, coefficients } = await new ml.LogisticRegression().fit(await tableOf(sc, odd));
  t.deepEqual([classes, coefficients[2]], [[9, 10], 0]);
  assertClose(t, coefficients[0], coefficients[1]);
  await t.throwsAsync(warningsOf({}, [...apart, { features: [1], label: null }]), {
    message: /missing/,
  });
});

test('a table large enough for a warm-up on some rows gives the exact log odds of all', async (t) => {
  // The warm-up sees the second value of the feature only with one class.
  const rows = sc.range(40_000).map((i) => ({
    features: [Number(i % 10 === 0)],
    label: i % 16_384 > 4000 ? i % 3 === 0 : i % 7 === 1 && i % 10 > 0,
  }));
  const table = await ml.Table.fromRdd(rows);
  const { counts } = await ml.confusionMatrix(
    table.withColumn('prediction', (row) => row.features[0] === 1, 'boolean'),
  );
  const [base, marked] = [0, 1].map((x) => Math.log(counts[1][x] / counts[0][x]));
  const model = await new ml.LogisticRegression().fit(table);
  assertClose(t, [model.intercept, model.coefficients], [base, marked - base], 1e-7);
});

test('the boosted classifier takes Newton steps from the log odds of the classes', async (t) => {
  // One feature with two values, so every tree is the same stump and a step has a closed form.
  const counts = [
    [30, 10, 20],
    [5, 45, 10],
  ];
  for (const classes of [2, 3]) {
    const rows = counts.flatMap((own, x) =>
      own.slice(0, classes).flatMap((count, label) => Array(count).fill({ features: [x], label })),
    );
    const table = await tableOf(sc, rows);
    const options = { maxIter: 3, stepSize: 0.5, minInstancesPerNode: 1 };
    const model = await new ml.GradientBoostedTreesClassifier(options).fit(table);
    const own = counts[0].slice(0, classes);
    const softmax = (margins) => margins.map((m) => Math.exp(m) / sum(margins.map(Math.exp)));
    let margins = own.map((count, k) => Math.log(count + counts[1][k]));
    for (let i = 0; i < 3; i++) {
      const steps = softmax(margins).map((p, k) => (own[k] / sum(own) - p) / (p * (1 - p)));
      margins = margins.map((m, k) => m + (0.5 * steps[k] * (classes - 1)) / classes);
    }
    assertClose(t, (await columnOf(model.transform(table), 'probability'))[0], softmax(margins));
  }
});

test('early stopping keeps the trees up to the least loss of the held-out rows', async (t) => {
  const rows = simulate(400, [0, 1], 3).map((row, i) => ({
    ...row,
    held: i % 4 === 0,
    weight: Number(i % 4 > 0),
  }));
  const table = await tableOf(sc, rows);
  const held = table.filter((row) => row.held);
  for (const [Class, metric] of [
    [ml.GradientBoostedTreesClassifier, ml.logLoss],
    [ml.GradientBoostedTrees, ml.rmse],
  ]) {
    const options = { stepSize: 0.3, maxDepth: 3, minInstancesPerNode: 3 };
    const stopping = { ...options, earlyStoppingRounds: 3 };
    const stopped = await new Class({ ...stopping, validationIndicatorCol: 'held' }).fit(table);
    const losses = [];
    for (let maxIter = 1; maxIter <= stopped.numTrees + 3; maxIter++) {
      // Rows of no weight lower the mean weight by a quarter, so 4 rows here are 3 there.
      const given = { ...options, minInstancesPerNode: 4, maxIter, weightCol: 'weight' };
      const model = await new Class(given).fit(table);
      losses.push(await metric(model.transform(held)));
      if (maxIter === stopped.numTrees)
        assertClose(t, stopped.featureImportances, model.featureImportances, 1e-6);
    }
    t.is(stopped.numTrees, losses.indexOf(Math.min(...losses)) + 1);
    t.true((await new Class(stopping).fit(table)).numTrees < 30);
    t.throws(() => new Class({ validationFraction: 0.2 }), {
      message: /needs earlyStoppingRounds/,
    });
    await t.throwsAsync(new Class(stopping).fit(table.limit(1)), { message: /either side/ });
  }
});

test('LearnedDencast classifies by a number and a text together', async (t) => {
  const random = new ml.Random(4);
  const rows = Array.from({ length: 900 }, () => {
    const [x, site] = [random.next(), ['north', 'south'][random.int(2)]];
    const label = x < 0.3 ? 'idle' : x > 0.65 === (site === 'north') ? 'fault' : 'fine';
    return { x, site, noise: random.next(), label };
  });
  const [train, held] = (await tableOf(sc, rows)).randomSplit([2, 1]);
  const model = await new ml.LearnedDencast({ inputCols: ['x', 'site', 'noise'] }).fit(train);
  const scored = model.transform(held);
  t.deepEqual(model.classes, ['fault', 'fine', 'idle']);
  t.true((await ml.accuracy(scored)) > 0.95 && (await ml.logLoss(scored)) < 0.2);
  const shares = await columnOf(scored, 'probability');
  t.true(shares.every((own) => Math.abs(sum(own) - 1) < 1e-12 && own.every((p) => p > 0)));
});

test('eigenvalues equal those of ml-matrix, also where they repeat or are 0', (t) => {
  const random = new ml.Random(5);
  const grams = [
    [1, 1],
    [2, 5],
    [9, 3],
    [30, 40],
  ].map(([size, rank]) => {
    const factor = Matrix.rand(size, rank, { random: () => random.normal() });
    return factor.mmul(factor.transpose());
  });
  for (const matrix of [
    ...grams,
    Matrix.eye(5).add(1),
    Matrix.zeros(3, 3),
    Matrix.diag([1, 3, 2]),
  ]) {
    const found = symmetricEigen(matrix.to2DArray().map((row) => Float64Array.from(row)));
    const expected = new EigenvalueDecomposition(matrix, { assumeSymmetric: true }).realEigenvalues;
    assertClose(
      t,
      found.map(({ value }) => value),
      expected.sort((a, b) => b - a),
    );
    const vectors = new Matrix(found.map(({ vector }) => [...vector]));
    assertClose(
      t,
      vectors.mmul(matrix).mmul(vectors.transpose()).to1DArray(),
      Matrix.diag(expected).to1DArray(),
    );
  }
});

test('Pca centres the rows and projects them onto the direction of their spread', async (t) => {
  const rows = [-1, 0, 1].map((x) => ({ features: [10 - 3 * x, 20 + 4 * x] }));
  const table = await tableOf(sc, rows);
  const model = await new ml.Pca({ k: 1 }).fit(table);
  assertClose(
    t,
    [model.components, model.explainedVariance, model.explainedVarianceRatio],
    [-0.6, 0.8, 25, 1],
  );
  assertClose(t, await columnOf(model.transform(table), 'features'), [-5, 0, 5]);
  await t.throwsAsync(new ml.Pca({ k: 3 }).fit(table), { message: /only 2 features/ });
});
