import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { runFolds } from '#mllib/tuning/run-folds.js';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const mean = (values) => values.reduce((a, b) => a + b, 0) / values.length;
const ROWS = Array.from({ length: 43 }, (_, id) => ({
  id,
  x: id % 7 === 0 ? null : id ** 2,
  label: id,
  group: `g${Math.floor(Math.sqrt(id))}`,
  time: new Date(Date.UTC(2024, 0, 1 + ((id * 5) % 12))),
}));
const table = await tableOf(sc, ROWS);

async function foldsOf(options, source = table, taskCells = undefined) {
  const rowsOf = (train, held) => Promise.all([train, held].map((own) => own.collect()));
  return (await runFolds(source, { folds: 4, seed: 0, ...options }, 1, rowsOf, taskCells))[0];
}

test('no fold’s imputer or scaler sees its held-out rows', async (t) => {
  const seen = [];
  await new ml.CrossValidator({
    estimator: new ml.Pipeline([
      new ml.Imputer({ inputCols: ['x'], outputCols: ['filled'] }),
      new ml.StandardScaler({ inputCol: 'filled', outputCol: 'scaled', withMean: true }),
    ]),
    metric: async (scored) => seen.push(await scored.collect()),
  }).fit(table);
  t.deepEqual(
    seen
      .flat()
      .map(({ id }) => id)
      .sort((a, b) => a - b),
    [...ROWS.keys()],
  );
  for (const held of seen) {
    const others = ROWS.filter(({ id }) => !held.some((row) => row.id === id));
    const centre = mean(others.flatMap(({ x }) => x ?? []));
    const squares = others.map(({ x }) => ((x ?? centre) - centre) ** 2);
    const spread = Math.sqrt((mean(squares) * others.length) / (others.length - 1));
    const filled = held.map(({ id }) => ROWS[id].x ?? centre);
    assertClose(
      t,
      held.map((row) => row.filled),
      filled,
    );
    assertClose(
      t,
      held.map((row) => row.scaled),
      filled.map((x) => (x - centre) / spread),
    );
  }
});

test('folds are even, follow the seed, and depend on neither the partitions nor the path', async (t) => {
  const folds = await foldsOf({});
  t.deepEqual(folds.map(([, held]) => held.length).sort(), [10, 11, 11, 11]);
  t.true(folds.every((parts) => new Set(parts.flat().map(({ id }) => id)).size === 43));
  t.deepEqual(await foldsOf({}, await tableOf(sc, ROWS, 5), 0), folds);
  t.notDeepEqual(await foldsOf({ seed: 1 }), folds);
});

test('a group stays whole, and in time order a fold learns only from the past', async (t) => {
  for (const [train, held] of await foldsOf({ groupCol: 'group' })) {
    t.true(held.length > 0 && train.length + held.length === 43);
    t.false(train.some((a) => held.some((b) => a.group === b.group)));
  }
  const folds = await foldsOf({ timeCol: 'time' });
  for (const [i, [train, held]] of folds.entries()) {
    const start = Math.min(...held.map(({ time }) => time));
    t.deepEqual(
      train.map(({ id }) => id),
      ROWS.filter(({ time }) => time < start).map(({ id }) => id),
    );
    t.is(train.length + held.length, folds[i + 1]?.[0].length ?? 43);
  }
  await t.throwsAsync(foldsOf({ groupCol: 'group', folds: 8 }), { message: /has 7/ });
  await t.throwsAsync(foldsOf({ timeCol: 'time', folds: 20 }), {
    message: /too few distinct times/,
  });
});

test('the best of every combination is fitted on all rows', async (t) => {
  const options = {
    estimator: (own) => new ml.LinearRegression({ featuresCol: 'id', ...own }),
    grid: { regParam: [5, 0.1], fitIntercept: [true, false] },
    metric: (scored) => ml.rmse(scored),
  };
  const search = await new ml.CrossValidator(options).fit(table);
  t.deepEqual(search.bestOptions, { regParam: 0.1, fitIntercept: false });
  t.deepEqual(
    search.results.map(({ scores }) => scores.length),
    [5, 5, 5, 5],
  );
  const direct = await options.estimator(search.bestOptions).fit(table);
  t.deepEqual(
    await columnOf(search.transform(table), 'prediction'),
    await columnOf(direct.transform(table), 'prediction'),
  );
  const worst = await new ml.CrossValidator({ ...options, maximize: true }).fit(table);
  t.is(worst.bestScore, Math.max(...search.results.map(({ scores }) => mean(scores))));
  const refused = (change, message) =>
    t.throwsAsync(async () => new ml.CrossValidator({ ...options, ...change }).fit(table), {
      message,
    });
  await refused({ metric: () => Number.NaN }, /must return a number/);
  await refused({ grid: { regParm: [1] } }, /Did you mean regParam/);
  await refused({ estimator: new ml.LinearRegression() }, /must be a function/);
});

test('scores of classes are not turned around, mixed up or made of nothing', async (t) => {
  const rows = Array.from({ length: 60 }, (_, i) => ({ features: [i % 3], label: 'abc'[i % 3] }));
  const [low, high] = await Promise.all(
    ['c', 'a'].map((left) =>
      tableOf(
        sc,
        rows.filter(({ label }) => label !== left),
      ),
    ),
  );
  const { results, bestOptions } = await new ml.CrossValidator({
    estimator: (options) => new ml.LogisticRegression({ ...options, elasticNetParam: 1 }),
    grid: { regParam: [100, 0.01] },
    metric: ml.areaUnderRoc,
    folds: 2,
  }).fit(low);
  t.deepEqual([results.map(({ mean }) => mean), bestOptions], [[0.5, 1], { regParam: 0.01 }]);
  const score = async (own) =>
    (await new ml.LogisticRegression({ regParam: 0.1 }).fit(own)).transform(own);
  await t.throwsAsync(ml.logLoss((await score(low)).union(await score(high))), {
    message: /for 2 classes/,
  });
  t.is(await ml.f1(await tableOf(sc, [{ label: false, prediction: false }])), 0);
});
