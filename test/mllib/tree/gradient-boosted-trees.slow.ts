import test from 'ava';
import fc from 'fast-check';
import { Context } from 'rdd-ts';
import { GradientBoostedTrees, Random } from 'rdd-ts/mllib';
import { CacheScope } from '#mllib/core/cache-scope.js';
import { findNumericColumn } from '#mllib/core/numeric-columns.js';
import { BinEncoder, numericBins } from '#mllib/tree/bins.js';
import { boostShards } from '#mllib/tree/boost.js';
import { BOOSTING_RULES } from '#mllib/tree/options.js';
import { binTrainingSet } from '#mllib/tree/training-set.js';
import { checkOptions } from '#rdd/common/option-rules.js';
import { tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const sum = (values) => values.reduce((a, b) => a + b, 0);
const mean = (values) => sum(values) / values.length;

function simulate(count, seed, row) {
  const random = new Random(seed);
  return Array.from({ length: count }, () => row(random));
}

async function predict(model, rows) {
  const table = model.transform(await tableOf(sc, rows, 2));
  return (await table.collect()).map((row) => row.prediction);
}

const fit = async (options, rows) =>
  new GradientBoostedTrees(options).fit(await tableOf(sc, rows, 3));

/** An exact regression tree that tries every threshold and both sides for missing values. */
function addNaiveTree(rows, depth, options) {
  const score = (part) =>
    sum(part.map((row) => row.weight * row.residual)) ** 2 /
    (sum(part.map((row) => row.weight)) + options.regParam);
  let best = { score: score(rows) * (1 + 1e-9) };
  for (let j = 0; j < rows[0].features.length && depth > 0; j++) {
    for (const limit of new Set(rows.map((row) => row.features[j]))) {
      for (const takesMissing of [false, true]) {
        const isLeft = ({ features }) =>
          Number.isNaN(features[j]) ? takesMissing : features[j] <= limit;
        const parts = [rows.filter(isLeft), rows.filter((row) => !isLeft(row))];
        const least = Math.min(...parts.map((part) => sum(part.map((row) => row.weight))));
        const both = score(parts[0]) + score(parts[1]);
        if (least >= options.minInstancesPerNode && both > best.score)
          best = { score: both, parts };
      }
    }
  }
  if (best.parts) return best.parts.map((part) => addNaiveTree(part, depth - 1, options));
  const step =
    sum(rows.map((row) => row.weight * row.residual)) /
    (sum(rows.map((row) => row.weight)) + options.regParam);
  for (const row of rows) row.residual -= options.stepSize * step;
}

test('squared loss equals naive boosting of exact trees, with weights and missing values', async (t) => {
  const settings = fc.record({
    maxIter: fc.integer({ min: 1, max: 3 }),
    maxDepth: fc.integer({ min: 1, max: 4 }),
    minInstancesPerNode: fc.integer({ min: 1, max: 9 }),
    regParam: fc.constantFrom(0, 3),
    stepSize: fc.constantFrom(0.3, 0.8),
    weightCol: fc.constantFrom(undefined, 'weight'),
  });
  const property = fc.asyncProperty(
    settings,
    fc.integer({ min: 1, max: 6 }),
    fc.nat(),
    async (options, width, seed) => {
      const rows = simulate(90, seed, (random) => ({
        features: Array.from({ length: width }, () =>
          random.next() < 0.15 ? Number.NaN : random.int(9) - 4,
        ),
        label: 1000 + random.normal(),
        weight: options.weightCol ? 0.2 + 5 * random.next() : 1,
      }));
      const meanWeight = mean(rows.map((row) => row.weight));
      const base = mean(rows.map((row) => row.weight * row.label)) / meanWeight;
      const naive = rows.map((row) => ({
        ...row,
        weight: row.weight / meanWeight,
        residual: row.label - base,
      }));
      for (let i = 0; i < options.maxIter; i++) addNaiveTree(naive, options.maxDepth, options);
      const predictions = await predict(await fit(options, rows), rows);
      return naive.every((row, i) => Math.abs(row.label - row.residual - predictions[i]) < 1e-7);
    },
  );
  await t.notThrowsAsync(fc.assert(property, { seed: 1, numRuns: 25 }));
});

test('the trees do not depend on how the rows are sharded', async (t) => {
  const rows = simulate(600, 2, (random) => {
    const features = [random.normal(), random.int(6), random.next()];
    return { features, label: features[0] * features[1] + random.normal(), weight: random.next() };
  });
  const table = await tableOf(sc, rows, 3);
  await using cluster = await Context.start({ cores: 2, progress: false });
  const signs = table.withColumn('label', (row) => Math.sign(Math.round(row.label)));
  const stopping = { earlyStoppingRounds: 1, stepSize: 1 };
  for (const [extra, classes] of [
    [{}],
    [{ loss: 'absolute' }],
    [stopping, { type: 'number', values: [-1, 0, 1] }],
  ]) {
    const given = { ...extra, maxIter: 4, weightCol: 'weight', categoricalFeatures: [1] };
    const options = checkOptions('test', given, BOOSTING_RULES);
    using scope = new CacheScope();
    const features = findNumericColumn(table, 'features');
    const { summary, shards } = await binTrainingSet(
      'test',
      classes ? signs : table,
      features,
      options,
      scope,
      classes,
    );
    const [whole] = await shards.collect();
    const parts = [0, 7, 7, 90, 350].map((start, i, starts) => {
      const end = starts[i + 1] ?? rows.length;
      const [labels, weights, heldOut] = [whole.labels, whole.weights, whole.heldOut].map((all) =>
        all?.slice(start, end),
      );
      return { width: 3, codes: whole.codes.slice(3 * start, 3 * end), labels, weights, heldOut };
    });
    t.deepEqual(
      await boostShards(cluster.parallelize(parts, 5), summary, options),
      await boostShards(shards, summary, options),
    );
  }
});

test('quantile loss covers its share of new rows where the noise is small and where it is large', async (t) => {
  const row = (random) => {
    const x = random.next();
    return { features: [x], label: 1e6 + 10 * x + (0.1 + 3 * x) * random.normal() };
  };
  const [training, fresh] = [simulate(4000, 3, row), simulate(4000, 4, row)];
  const model = await fit({ loss: 'quantile', quantile: 0.9, maxDepth: 3 }, training);
  const predictions = await predict(model, fresh);
  for (const half of [0, 1]) {
    const covered = fresh.flatMap(({ features, label }, i) =>
      Math.round(features[0]) === half ? [Number(label <= predictions[i])] : [],
    );
    t.true(Math.abs(mean(covered) - 0.9) < 0.03, `${mean(covered)}`);
  }
});

test('absolute loss ignores wild labels', async (t) => {
  const rows = simulate(1000, 5, (random) => {
    const x = random.int(5);
    return { features: [x], label: random.next() < 0.1 ? 1e15 : x * x };
  });
  const model = await fit({ loss: 'absolute' }, rows);
  const predictions = await predict(
    model,
    [0, 1, 2, 3, 4].map((x) => ({ features: [x] })),
  );
  t.deepEqual(
    predictions.map((value) => Math.round(100 * value) / 100 + 0),
    [0, 1, 4, 9, 16],
  );
});

test('one split parts any two sets of categories, and an unseen one goes with the missing', async (t) => {
  const isHigh = (category) => Number.isNaN(category) || category % 3 === 1;
  const rows = simulate(2000, 6, (random) => {
    const category = random.next() < 0.05 ? Number.NaN : random.int(70);
    return { features: [random.next(), category], label: isHigh(category) ? 8 : 2 };
  });
  const options = { maxIter: 1, maxDepth: 1, stepSize: 1, categoricalFeatures: [1] };
  const model = await fit(options, rows);
  const predictions = await predict(model, [...rows, { features: [0, 900], label: 8 }]);
  t.deepEqual(predictions.map(Math.round), [...rows.map((row) => row.label), 8]);
  t.deepEqual(model.featureImportances, [0, 1]);
});

test('a vector label gives what each target gives alone', async (t) => {
  const rows = simulate(200, 7, (random) => {
    const features = [random.normal(), random.normal()];
    return { features, label: [Math.abs(features[0]), features[0] * features[1]] };
  });
  const both = await predict(await fit({ maxIter: 5 }, rows), rows);
  for (const target of [0, 1]) {
    const alone = rows.map((row) => ({ ...row, label: row.label[target] }));
    const expected = await predict(await fit({ maxIter: 5 }, alone), alone);
    t.deepEqual(
      both.map((prediction) => prediction[target]),
      expected,
    );
  }
});

test('maxLeaves limits the distinct predictions of a tree', async (t) => {
  const rows = simulate(900, 8, (random) => ({ features: [random.next()], label: random.next() }));
  const model = await fit({ maxIter: 1, maxDepth: 20, maxLeaves: 11 }, rows);
  t.is(new Set(await predict(model, rows)).size, 11);
});

test('a tree of more than 256 nodes learns every value exactly', async (t) => {
  const rows = Array.from({ length: 1024 }, (_, label) => ({
    features: [label >> 5, label & 31],
    label,
  }));
  const model = await fit({ maxIter: 1, stepSize: 1, maxDepth: 10, minInstancesPerNode: 1 }, rows);
  t.deepEqual(await predict(model, rows), [...rows.keys()]);
});

test('bins keep the order of values, and a frequent value does not use up the rest', (t) => {
  const random = new Random(9);
  const odd = [Infinity, -Infinity, Number.NaN, 1, 1 + Number.EPSILON];
  const sparse = Array.from({ length: 5000 }, () => (random.next() < 0.9 ? 0 : random.normal()));
  for (const [sample, maxBins, least] of [
    [odd, 255, 5],
    [sparse, 255, 240],
    [sparse, 4, 3],
  ]) {
    const values = Float64Array.from(sample).sort();
    const codes = new Uint8Array(values.length);
    new BinEncoder([numericBins(values, maxBins)]).encode(values, codes);
    const present = codes.filter((_, i) => !Number.isNaN(values[i]));
    t.deepEqual(present, present.toSorted());
    t.true(present[0] === 1 && present.at(-1) <= maxBins && new Set(codes).size >= least);
  }
});

test('options and weights that cannot work are refused by name', async (t) => {
  const rows = [{ features: [1, 2], label: 1, weight: -2, none: 0 }];
  t.throws(() => new GradientBoostedTrees({ quantile: 0.9 }), { message: /loss 'quantile'/ });
  await t.throwsAsync(fit({ categoricalFeatures: [2] }, rows), { message: /from 0 to 1/ });
  await t.throwsAsync(fit({ weightCol: 'weight' }, rows), { message: /weight -2/ });
  await t.throwsAsync(fit({ weightCol: 'none' }, rows), { message: /Every weight/ });
});
