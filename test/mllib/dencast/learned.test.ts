import test from 'ava';
import { Context } from 'rdd-ts';
import {
  backtest,
  LearnedDencast,
  LearnedDencastModel,
  Random,
  rmse,
  simulatePlants,
} from 'rdd-ts/mllib';
import { CacheScope } from '#mllib/core/cache-scope.js';
import { collectCentres } from '#mllib/dencast/learned/centres.js';
import { findClusters, learnObjects } from '#mllib/dencast/learned/fit.js';
import { RULES } from '#mllib/dencast/learned/options.js';
import { SMOOTHING } from '#mllib/dencast/learned/predict.js';
import { KernelRegression } from '#mllib/kernels/kernel-regression.js';
import { checkOptions } from '#rdd/common/option-rules.js';
import { tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const sum = (values) => values.reduce((a, b) => a + b, 0);
const predictionsOf = async (model, table) =>
  (await model.transform(table).collect()).map(({ prediction }) => prediction);

/** Simulated: the label follows `a` and `b`, whose units differ, and ignores `idle`. */
function surface(rows, seed) {
  const random = new Random(seed);
  return Array.from({ length: rows }, () => {
    const [a, b, idle] = [random.next(), random.next(), random.next()];
    return { a, b: 1000 * b, idle, label: Math.sin(6 * a) + b + 0.05 * random.normal() };
  });
}
const inputCols = ['a', 'b', 'idle'];

test("the kernel's gradient is that of the held-out loss", (t) => {
  const [rows, dims, targets] = [70, 5, 6];
  const random = new Random(1);
  const features = Float64Array.from({ length: rows * dims }, () => random.next());
  const labels = Float32Array.from(
    { length: rows * targets },
    (_, i) => features[Math.floor(i / targets) * dims + (i % 2)] + 0.1 * random.normal(),
  );
  const groups = Int32Array.from({ length: rows }, (_, row) => row % 7);
  const heldOut = Int32Array.of(3, 40, 69);
  const lossOf = (weights, query) => {
    const others = [...groups.keys()].filter((row) => groups[row] !== groups[query]);
    const kernel = others.map((row) =>
      Math.exp(
        -sum(
          weights.map((w, j) => w * (features[row * dims + j] - features[query * dims + j]) ** 2),
        ),
      ),
    );
    const errors = Array.from(
      { length: targets },
      (_, k) =>
        sum(others.map((row, i) => kernel[i] * labels[row * targets + k])) / sum(kernel) -
        labels[query * targets + k],
    );
    return Math.sqrt(sum(errors.map((error) => error ** 2)) + 0.5);
  };
  const weights = [1.5, 0.5, 1, 0.2, 0.7];
  const loss = (at) => sum([...heldOut].map((query) => lossOf(at, query)));
  const expected = weights.map((w, j) => (loss(weights.with(j, w + 1e-6)) - loss(weights)) / 1e-6);
  const actual = new KernelRegression({ features, labels, groups }).gradient(
    Float64Array.from(weights),
    heldOut,
    0.5,
  );
  const size = Math.hypot(...expected);
  t.true(Math.hypot(...expected.map((value, j) => value - actual[j])) < 0.03 * size);
});

test('learns which features count, and predicts near the noise from fewer clusters than rows', async (t) => {
  const model = await new LearnedDencast({ inputCols }).fit(await tableOf(sc, surface(2000, 1), 3));
  const [a, b, idle] = model.featureScales.map(({ scale }) => scale);
  t.true(a > b && b > 3 * idle);
  t.true((await rmse(model.transform(await tableOf(sc, surface(300, 2), 2)))) < 0.08);
  const { rows, clusters, noise } = model.summary;
  t.is(rows, 2000);
  t.true(clusters > 100 && clusters + noise < rows / 2);
});

test('the forecasts are made from the clusters, and change with them', async (t) => {
  const table = await tableOf(sc, surface(800, 3), 3);
  const queries = await tableOf(sc, surface(100, 4), 1);
  using scope = new CacheScope();
  const learned = await learnObjects(table, checkOptions('test', { inputCols }, RULES), scope);
  const { labelled, summary } = await findClusters(learned, 0, scope);
  const modelOf = async (shards, smoothing = SMOOTHING) => {
    const centres = await collectCentres(learned.space, learned.height, shards);
    return new LearnedDencastModel({
      ...learned,
      predictionCol: 'prediction',
      centres,
      smoothing,
      summary,
    });
  };
  const model = await new LearnedDencast({ inputCols }).fit(table);
  const actual = await predictionsOf(model, queries);
  t.deepEqual(await predictionsOf(await modelOf(labelled), queries), actual);

  // The same rows and space, with the rows dealt to as many clusters in turn.
  const count = summary.clusters;
  const dealt = labelled.map((shard) => ({ ...shard, labels: shard.ids.map((id) => id % count) }));
  const errorOf = (of) => rmse(of.transform(queries));
  t.true((await errorOf(await modelOf(dealt))) > 2 * (await errorOf(model)));

  // From its nearest cluster alone, a forecast is the mean label of that cluster's rows.
  const [rows, members] = [await table.collect(), new Map()];
  for (const { ids, labels } of await labelled.collect()) {
    for (const [i, cluster] of labels.entries())
      members.set(cluster, [...(members.get(cluster) ?? []), rows[ids[i]].label]);
  }
  const means = [...members.values()].map((own) => sum(own) / own.length);
  const nearest = await predictionsOf(
    await modelOf(labelled, { ...SMOOTHING, neighbors: 1 }),
    queries,
  );
  t.true(nearest.every((value) => means.some((mean) => Math.abs(mean - value) < 1e-6)));
});

test('predicts several targets in their own units, from text and from gaps', async (t) => {
  for (const levels of [3, 20]) {
    const rowsOf = (count, seed) =>
      surface(count, seed).map(({ a, b }, i) => ({
        a: i % 11 === 0 ? Number.NaN : a,
        site: `site ${i % levels}`,
        label: [1e6 + 100 * ((i % levels) % 3), i % 11 === 0 ? -2 : a, 7],
        b,
      }));
    const model = await new LearnedDencast({ inputCols: ['a', 'b', 'site'] }).fit(
      await tableOf(sc, rowsOf(1500, 5), 2),
    );
    const rows = await model.transform(await tableOf(sc, rowsOf(100, 6), 2)).collect();
    const error = (k) =>
      Math.sqrt(
        sum(rows.map(({ label, prediction }) => (label[k] - prediction[k]) ** 2)) / rows.length,
      );
    t.true(error(0) < 10 && error(1) < 0.15, `${levels} levels: ${error(0)}, ${error(1)}`);
    t.is(error(2), 0);
  }
});

test('on simulated plants it beats kmeans and linear by rows, and kmeans by whole days', async (t) => {
  const { results } = await backtest(simulatePlants(sc, { plants: 2, days: 40, seed: 9 }), {
    target: 'power',
    series: 'plant',
    methods: ['dencast-learned', 'kmeans', 'linear'],
    windows: [30],
    testDays: ['2024-04-01', '2024-04-03', '2024-04-05', '2024-04-08'],
    tune: false,
    onNote() {},
  });
  const [rows, kmeans, linear, days, kmeansOfDays] = results;
  t.true(rows.rmse < Math.min(kmeans.rmse, linear.rmse));
  t.true(days.rmse < kmeansOfDays.rmse);
  t.true(rows.clusters > days.clusters && days.clusters > 1);
});
