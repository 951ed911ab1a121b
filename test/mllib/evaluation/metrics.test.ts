import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';
import { assertClose, tableOf } from '../../support/tables.js';

const sc = Context.inThread();

const pairs = (labels, predictions) =>
  tableOf(
    sc,
    labels.map((label, i) => ({ label, prediction: predictions[i] })),
  );

test('the regression metrics match sums done on paper', async (t) => {
  const table = await pairs([1, 2, 3, 6], [2, 2, 1, 6]);
  assertClose(
    t,
    [await ml.rmse(table), await ml.mae(table), await ml.r2(table)],
    [Math.sqrt(5 / 4), 3 / 4, 1 - 5 / 14],
  );
  t.is(await ml.r2(await pairs([2, 2], [2, 3])), 0);
  t.is(
    await ml.rmse(
      await pairs(
        [
          [0, 0],
          [0, 0],
        ],
        [
          [2, 2],
          [2, -2],
        ],
      ),
    ),
    2,
  );
  await t.throwsAsync(ml.rmse(await pairs([1, 2], [1, null])), {
    message: /"prediction" has missing/,
  });
});

test('the agreement metrics ignore what the groups are called', async (t) => {
  const table = await pairs([...'aaabbb'], [7, 7, 5, 5, 9, 9]);
  assertClose(t, await ml.adjustedRandIndex(table), (2 - 1.2) / (4.5 - 1.2));
  t.is(await ml.adjustedRandIndex(await pairs(['a'], [3])), 1);
  t.is(await ml.accuracy(table, { matchClusters: true }), 4 / 6);
  t.is(await ml.accuracy(await pairs([0, 0, 1], [-1, -1, 0]), { matchClusters: true }), 1 / 3);
  t.is(await ml.accuracy(await pairs([...'abc'], [...'abb'])), 2 / 3);
  await t.throwsAsync(ml.accuracy(table), { message: /matchClusters/ });
  for (const metric of [ml.adjustedRandIndex, ml.accuracy, ml.rmse]) {
    await t.throwsAsync(metric((await pairs([1], [1])).filter(() => false)), {
      message: /no rows/,
    });
  }
});

test('the silhouette equals its definition, without the noise', async (t) => {
  const random = new Random(2);
  const rows = Array.from({ length: 50 }, (_, i) => {
    const prediction = i === 0 ? 9 : random.int(4) - 1;
    return { prediction, features: [1e6 + prediction + random.normal(), random.normal()] };
  });
  const clustered = rows.filter(({ prediction }) => prediction >= 0);
  const scores = clustered.map((row) => {
    const meanTo = (id) => {
      const others = clustered.filter((other) => other !== row && other.prediction === id);
      const gaps = others.flatMap(({ features }) =>
        features.map((x, c) => (x - row.features[c]) ** 2),
      );
      return gaps.reduce((a, b) => a + b, 0) / others.length;
    };
    const own = meanTo(row.prediction);
    const next = Math.min(...[0, 1, 2, 9].filter((id) => id !== row.prediction).map(meanTo));
    return (next - own) / Math.max(next, own) || 0;
  });
  assertClose(
    t,
    await ml.silhouette(await tableOf(sc, rows)),
    scores.reduce((a, b) => a + b) / scores.length,
    1e-8,
  );
});
