import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { assertClose, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const paired = (labels, predictions) =>
  tableOf(
    sc,
    labels.map((label, i) => ({ label, prediction: predictions[i] })),
  );

test('areaUnderRoc equals a count over all pairs, with ties, in any partitions', async (t) => {
  const random = new ml.Random(1);
  const rows = Array.from({ length: 300 }, () => {
    const probability = random.int(40) - 20;
    return { probability, label: random.int(60) < probability + 20 ? 'yes' : 'no' };
  });
  const [yes, no] = ['yes', 'no'].map((label) => rows.filter((row) => row.label === label));
  const wins = yes.flatMap((a) =>
    no.map((b) => (Math.sign(a.probability - b.probability) + 1) / 2),
  );
  const expected = wins.reduce((a, b) => a + b) / wins.length;
  for (const partitions of [1, 7])
    t.is(await ml.areaUnderRoc(await tableOf(sc, rows, partitions)), expected);
  const oneClass = await tableOf(sc, yes);
  await t.throwsAsync(ml.areaUnderRoc(oneClass, { classes: ['no', 'yes'] }), {
    message: /both classes/,
  });
});

test('a metric knows the classes of the model, also those that the rows lack', async (t) => {
  const rows = ['a', 'a', 'a', 'b', 'b', 'c'].map((label) => ({ features: [0], label }));
  const model = await new ml.LogisticRegression().fit(await tableOf(sc, rows));
  const held = await tableOf(
    sc,
    ['b', 'c', 'new'].map((label) => ({ features: [0], label })),
  );
  const scored = model.transform(held).drop('features');
  assertClose(t, await ml.logLoss(scored), -Math.log((2 / 6) * (1 / 6) * Number.EPSILON) / 3);
  const known = scored.filter((row) => row.label !== 'new');
  t.deepEqual((await ml.confusionMatrix(known)).classes, ['a', 'b', 'c']);
  await t.throwsAsync(ml.areaUnderRoc(known), { message: /two classes/ });
  const bare = await ml.Table.fromRdd(known.rdd);
  await t.throwsAsync(ml.logLoss(bare), { message: /option classes/ });
  assertClose(t, await ml.logLoss(bare, { classes: model.classes }), Math.log(18) / 2);
});

test('f1 and the confusion matrix of small cases', async (t) => {
  const two = await paired([true, true, true, false], [true, false, false, false]);
  t.deepEqual(await ml.confusionMatrix(two), {
    classes: [false, true],
    counts: [
      [1, 0],
      [2, 1],
    ],
  });
  t.is(await ml.f1(two), 2 / 4);
  const three = await paired([2, 2, 2, 10], [2, 2, 3, 10]);
  t.deepEqual((await ml.confusionMatrix(three)).classes, [2, 3, 10]);
  assertClose(t, await ml.f1(three), (4 / 5 + 0 + 1) / 3);
  assertClose(t, await ml.f1(three, { average: 'weighted' }), ((3 * 4) / 5 + 1) / 4);
  await t.throwsAsync(ml.f1(three, { average: 'binary' }), { message: /two classes/ });
});

test('raw scores are refused, and classes that are fractions are not', async (t) => {
  const scores = await paired([0, 1, 1], [0.2, 0.9, 1]);
  for (const metric of [ml.accuracy, ml.f1, ml.confusionMatrix])
    await t.throwsAsync(metric(scores), {
      name: 'DataError',
      message: /Turn the scores into classes/,
    });
  t.is(await ml.accuracy(await paired([0.5, 1], [0.5, 0.5])), 0.5);
  const margins = await paired([0, 1], [-2, 3]);
  await t.throwsAsync(ml.logLoss(margins, { probabilityCol: 'prediction' }), {
    message: /from 0 to 1/,
  });
});

test('every metric refuses an unknown option, and an empty table', async (t) => {
  const row = { label: 1, prediction: 1, probability: 1, features: [1] };
  const empty = (await tableOf(sc, [row])).limit(0);
  const ofClasses = [ml.accuracy, ml.areaUnderRoc, ml.confusionMatrix, ml.f1, ml.logLoss];
  for (const metric of [
    ...ofClasses,
    ml.adjustedRandIndex,
    ml.mae,
    ml.r2,
    ml.rmse,
    ml.silhouette,
  ]) {
    await t.throwsAsync(metric(empty, { lable: 'x' }), { message: /no option 'lable'/ });
    await t.throwsAsync(metric(empty), { name: 'DataError' });
  }
});
