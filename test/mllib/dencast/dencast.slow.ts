import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { Dencast, loadModel, Random } from 'rdd-ts/mllib';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { dencast, predict } from '../../../examples/dencast-primitives.js';
import { ownContext, sharedContext } from '../../support/context.js';
import { blobs, cosine, grouping, naiveDbscan, tableOf } from '../../support/density.js';
import { tempFolder } from '../../support/folder.js';

const sc = await sharedContext();
const local = Context.inThread();

const column = async (table, name) => (await table.collect()).map((row) => row[name]);
const clustersOf = (model, context = local) => column(model.assignments(context), 'cluster');
const fit = async (options, ...data) => new Dencast(options).fit(await tableOf(local, ...data));
const sum = (values) => values.reduce((a, b) => a + b, 0);

for (const [partitions, context, r, rate] of [
  [1, sc, 5, 0.05],
  [3, sc, 20, 0],
  [16, local, 5, 0],
  [16, local, 37, 0.2],
]) {
  test.serial(`equals the primitives on ${partitions} partitions with r = ${r}`, async (t) => {
    const vectors = blobs({ rows: 400, dims: 5, centres: 6, spread: 0.05, seed: r });
    for (let id = 7; id < vectors.length; id += 5) vectors[id] = [0, 0, 0, 0, 0];
    const shared = { minSim: 0.993, minPts: 4, seed: 11 };
    const labels = await dencast(context.parallelize(vectors, partitions), {
      ...shared,
      r,
      numPerm: 3,
      B: 4,
      rate,
    });
    const expected = (await labels.collect()).sort(([a], [b]) => a - b).map(([, label]) => label);
    const options = {
      ...shared,
      hyperplanes: r,
      permutations: 3,
      window: 4,
      labelChangeRate: rate,
    };
    const model = await new Dencast({ ...options, scale: false }).fit(
      await tableOf(context, vectors, partitions),
    );
    t.deepEqual(grouping(await clustersOf(model, context)), grouping(expected));
    t.is(model.summary.noise, expected.filter((label) => label < 0).length);
    t.true(model.numClusters > 3 && model.summary.noise > 0);
  });
}

test('predicts as the primitives do, for one target or many', async (t) => {
  for (const [targets, minSim] of [
    [1, 0.993],
    [3, 0.99],
    [1, 1],
  ]) {
    const vectors = blobs({
      rows: 150,
      dims: 4 + targets,
      centres: 5,
      spread: 0.04,
      seed: targets,
    });
    const queries = [
      ...blobs({ rows: 12, dims: 4, centres: 7, spread: 0.1, seed: 2 }),
      [0, 0, 0, 0],
      [-3, -1, -2, -5],
    ];
    const shared = { minSim, minPts: 3, seed: 5 };
    const objects = local.parallelize(vectors, 2);
    const labels = await dencast(objects, { ...shared, r: 16, numPerm: 2, B: 6, rate: 0.05 });
    const predicted = await predict(objects, labels, 4, local.parallelize(queries, 2));
    const expected = (await predicted.sortByKey().values().collect()).flat();
    const model = await fit(
      { ...shared, hyperplanes: 16, permutations: 2, scale: false, labelCol: 'label' },
      vectors.map((v) => v.slice(0, 4)),
      3,
      vectors.map((v) => (targets === 1 ? v[4] : v.slice(4))),
    );
    const cells = await column(model.transform(await tableOf(local, queries, 2)), 'prediction');
    const actual = cells.flatMap((cell) => (targets === 1 ? cell : [...cell]));
    t.is(actual.length, expected.length);
    t.true(actual.every((value, i) => Math.abs(value - expected[i]) < 1e-9));
    t.is(model.numClusters > 3, minSim < 1);
  }
});

test('the graph and the clusters do not depend on the partitions', async (t) => {
  const vectors = blobs({ rows: 3000, dims: 4, centres: 9, spread: 0.04, seed: 1 });
  for (const options of [
    { hyperplanes: 1, permutations: 1, window: 1, minPts: 1 },
    { hyperplanes: 64, permutations: 2, window: 7 },
    { minSim: 0.9995, labelChangeRate: 0 },
  ]) {
    const [one, ...others] = await Promise.all([1, 2, 13].map((n) => fit(options, vectors, n)));
    for (const other of others) {
      t.deepEqual(other.summary, one.summary);
      t.deepEqual(await clustersOf(other), await clustersOf(one));
    }
  }
});

test("on the exact graph, the cores' clusters are DBSCAN's under the cosine", async (t) => {
  for (const [seed, dims, partitions, minSim] of [
    [1, 3, 1, 0.999],
    [2, 7, 5, 0.993],
    [3, 2, 16, 0.99999],
  ]) {
    const vectors = blobs({ rows: 300, dims, centres: 5, spread: 0.04, seed });
    const options = { minSim, minPts: 4, window: 600, labelChangeRate: 0, scale: false };
    const model = await fit(options, vectors, partitions);
    const naive = naiveDbscan(vectors, (a, b) => 1 - cosine(a, b), 1 - minSim, 5);
    const clusters = await clustersOf(model);
    const ofCores = (labels) => grouping(labels.filter((_, id) => naive.core[id]));
    t.deepEqual(await column(model.assignments(local), 'core'), naive.core);
    t.deepEqual(ofCores(clusters), ofCores(naive.clusters));
    t.deepEqual(
      clusters.map((label) => label < 0),
      naive.clusters.map((label) => label < 0),
    );
    t.is(model.summary.edges, sum(naive.neighbors.map((list) => list.length - 1)) / 2);
    t.is(model.summary.recall, 1);
    t.true(model.numClusters > 1);
  }
});

test('recall over all the rows is the share of the exact edges', async (t) => {
  const vectors = blobs({ rows: 500, dims: 6, centres: 3, spread: 0.03, seed: 4 });
  const exact = await fit({ window: 1000 }, vectors, 1);
  const { summary } = await fit({ recallSample: 500 }, vectors, 3);
  t.is(summary.recall, summary.edges / exact.summary.edges);
  t.true(summary.recall < 0.9);
  t.is((await fit({ recallSample: 0 }, vectors, 1)).summary.recall, undefined);
});

/** Equations 1 and 2 and the representative rule, by scanning the members. */
function naivePrediction(features, targets, clusters, query, rule) {
  const axes = features[0].map((_, j) => features.map((row) => row[j]));
  const ranges = axes.map((axis) => [Math.min(...axis), Math.max(...axis)]);
  const scale = (row) => row.map((x, j) => (x - ranges[j][0]) / (ranges[j][1] - ranges[j][0]));
  const [rows, scaled] = [features.map(scale), scale(query)];
  const ids = [...rows.keys()].filter((id) => clusters[id] >= 0);
  const membersWith = (id) => ids.filter((other) => clusters[other] === clusters[id]);
  const average = (table, members, weights = members.map(() => 1)) =>
    table[0].map((_, j) => sum(members.map((id, i) => weights[i] * table[id][j])) / sum(weights));
  const similarities = ids.map((id) =>
    cosine(scaled, rule === 'members' ? rows[id] : average(rows, membersWith(id))),
  );
  const members = membersWith(ids[similarities.indexOf(Math.max(...similarities))]);
  const weights = members.map((id) => cosine(scaled, rows[id]));
  return average(targets, members, rule === 'members' && sum(weights) > 0 ? weights : undefined);
}

test.serial('both rules equal a scan of the members, for one target or many', async (t) => {
  const features = blobs({ rows: 250, dims: 4, centres: 7, spread: 0.03, seed: 5 });
  // The last query lies opposite all the rows, so its weights sum to a negative number.
  const queries = [
    ...blobs({ rows: 20, dims: 4, centres: 9, spread: 0.1, seed: 5 }),
    [-3, -1, -2, -5],
  ];
  for (const [width, partitions, context] of [
    [1, 1, local],
    [3, 5, sc],
  ]) {
    const targets = features.map(([a, b, c]) => [900 * a + 50, b * c, -c].slice(0, width));
    const labels = width === 1 ? targets.flat() : targets;
    const model = await new Dencast({ labelCol: 'label' }).fit(
      await tableOf(context, features, partitions, labels),
    );
    const clusters = await clustersOf(model, context);
    for (const rule of ['members', 'representative']) {
      const table = model.withRule(rule).transform(await tableOf(context, queries, 3));
      const predicted = (await column(table, 'prediction')).flatMap((value) =>
        width === 1 ? value : [...value],
      );
      const expected = queries.flatMap((query) =>
        naivePrediction(features, targets, clusters, query, rule),
      );
      t.is(predicted.length, expected.length);
      t.true(Math.max(...predicted.map((value, i) => Math.abs(value - expected[i]))) < 1e-9, rule);
    }
  }
});

test('categories go by weighted vote', async (t) => {
  const features = blobs({ rows: 200, dims: 3, centres: 4, spread: 0.02, seed: 6 });
  const flags = features.map(([a], id) => a > 0.5 !== (id % 9 === 0));
  const oneHot = flags.map((flag) => [Number(!flag), Number(flag)]);
  const queries = features.slice(0, 30).map((row) => row.map((x) => x + 0.01));
  for (const name of [(flag) => flag, (flag) => (flag ? 'yes' : 'no')]) {
    const model = await fit({ labelCol: 'label', minSim: 0.9 }, features, 3, flags.map(name));
    const clusters = await clustersOf(model);
    const votes = queries.map((query) =>
      naivePrediction(features, oneHot, clusters, query, 'members'),
    );
    const predicted = await column(model.transform(await tableOf(local, queries, 2)), 'prediction');
    t.deepEqual(
      predicted,
      votes.map(([no, yes]) => name(yes > no)),
    );
    t.is(new Set(predicted).size, 2);
  }
});

test('without a target, training rows get their own labels and strangers get -1', async (t) => {
  const distinct = [...new Set(blobs({ rows: 600, dims: 8, centres: 5, spread: 0.03, seed: 7 }))];
  const model = await fit({ similarityCol: 'similarity' }, distinct, 4);
  const stranger = [9, 0, 0, 0, 0, 0, 0, 0];
  const rows = await model.transform(await tableOf(local, [...distinct, stranger], 3)).collect();
  const last = rows.pop();
  t.like(last, { prediction: -1, core: false });
  t.true(last.similarity > 0 && last.similarity < 0.99);
  t.deepEqual(
    rows.map(({ prediction, core }) => ({ cluster: prediction, core })),
    await model.assignments(local).collect(),
  );
});

test('the approximate search finds the best row as often as it reports', async (t) => {
  const random = new Random(1);
  const uniform = (rows) =>
    Array.from({ length: rows }, () => Array.from({ length: 40 }, () => random.next()));
  const [rows, queries] = [uniform(5000), uniform(300)];
  const [table, asked] = [
    await tableOf(local, rows, 2, rows.map(sum)),
    await tableOf(local, queries, 2),
  ];
  const options = {
    labelCol: 'label',
    minSim: 0.7,
    similarityCol: 'cosine',
    permutations: 6,
    recallSample: 300,
  };
  const exact = await new Dencast(options).fit(table);
  const model = await new Dencast({ ...options, search: 'approximate' }).fit(table);
  const { searchRecall, ...summary } = model.summary;
  t.deepEqual(summary, exact.summary);

  const [best, found] = [
    await exact.transform(asked).collect(),
    await model.transform(asked).collect(),
  ];
  t.true(found.every(({ cosine }, i) => cosine <= best[i].cosine + 1e-12));
  const hits = [...found.keys()].filter((i) => found[i].cosine > best[i].cosine - 1e-12);
  t.true(hits.every((i) => found[i].prediction === best[i].prediction));
  t.true(searchRecall > 0.2 && searchRecall < 0.9);
  t.true(Math.abs(hits.length / queries.length - searchRecall) < 0.1);

  const folder = join(tempFolder(t), 'model');
  await model.save(folder);
  const repartitioned = await tableOf(local, queries, 3);
  t.deepEqual(await (await loadModel(folder)).transform(repartitioned).collect(), found);
});

test('with no cluster it warns, names the options, and predicts the training mean', async (t) => {
  const own = Context.inThread();
  const warnings = [];
  redirectWarnings(own, (message) => warnings.push(message));
  const table = await tableOf(
    own,
    [
      [0, 1],
      [1, 0],
      [1, 1],
    ],
    2,
    [1, 2, 9],
  );
  const model = await new Dencast({ labelCol: 'label' }).fit(table);
  t.deepEqual(await column(model.transform(table), 'prediction'), [4, 4, 4]);
  t.regex(warnings.join(), /no cluster.*minSim.*minPts/);
});

test.serial('a sharded model predicts alike after saving, and after unpersist', async (t) => {
  const features = blobs({ rows: 300, dims: 3, centres: 4, spread: 0.03, seed: 8 });
  const table = await tableOf(sc, features, 3, features.map(sum));
  const model = await new Dencast({ labelCol: 'label', clusterCol: 'cluster' }).fit(table);
  const expected = await model.transform(table).collect();
  const folder = join(tempFolder(t), 'model');
  await model.save(folder);
  const loaded = await loadModel(folder);
  t.deepEqual(await loaded.transform(table).collect(), expected);
  t.deepEqual(await clustersOf(loaded), await clustersOf(model, sc));
  model.unpersist();
  t.deepEqual(await model.transform(table).collect(), expected);
});

test.serial('workers killed in the middle of a fit change no number', async (t) => {
  const features = blobs({ rows: 4000, dims: 6, centres: 12, spread: 0.03, seed: 9 });
  const outcome = async (context) => {
    const table = await tableOf(context, features, 6, features.map(sum));
    const model = await new Dencast({ labelCol: 'label', labelChangeRate: 0.001 }).fit(table);
    const predictions = await column(model.transform(table), 'prediction');
    return { ...model.summary, labels: await clustersOf(model, context), predictions };
  };
  const expected = await outcome(sc);

  // One worker dies as the graph's job starts, and another a few rounds into the propagation.
  const cluster = await ownContext(t, { workers: 3, cores: 1, retries: 3 });
  const victims = new Map([5, 10].map((job, i) => [job, cluster.workers[i].pid]));
  const { graph } = cluster;
  const run = graph.run.bind(graph);
  let jobs = 0;
  graph.run = (...args) => {
    const job = run(...args);
    const pid = victims.get(jobs++);
    if (pid) setImmediate(() => process.kill(pid, 'SIGKILL'));
    return job;
  };
  t.deepEqual(await outcome(cluster), expected);
  t.true(expected.rounds > 5);
  t.false(cluster.workers.some(({ pid }) => [...victims.values()].includes(pid)));
});
