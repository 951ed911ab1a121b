import test from 'ava';
import { Context } from 'rdd-ts';
import { adjustedRandIndex, BisectingKMeans, GaussianMixture, KMeans, Mopso } from 'rdd-ts/mllib';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { assertClose, blobs, columnOf, pointTable, tableOf } from '../../support/tables.js';

const sc = Context.inThread();
const warnings = [];
redirectWarnings(sc, (message) => warnings.push(message));

const sum = (values) => values.reduce((a, b) => a + b, 0);
const squared = (a, b) => sum(a.map((x, c) => (x - b[c]) ** 2));
const meanOf = (points) => points[0].map((_, c) => sum(points.map((x) => x[c])) / points.length);
function nearest(point, centres) {
  const distances = centres.map((centre) => squared(point, centre));
  return distances.indexOf(Math.min(...distances));
}

test('KMeans takes the steps of a naive Lloyd', async (t) => {
  for (const [k, width, partitions, rows = 400] of [
    [3, 5, 2],
    [11, 2, 7],
    [6, 17, 1],
    // Enough rows and centres for each pass to start from the one before.
    [40, 2, 2, 8000],
  ]) {
    const points = blobs({ rows, k: 4, width, spread: 2 });
    const initialCenters = points.slice(0, k);
    let centres = initialCenters;
    for (let i = 0; i < 4; i++) {
      const labels = points.map((x) => nearest(x, centres));
      centres = centres.map((_, j) => meanOf(points.filter((_, row) => labels[row] === j)));
    }
    const table = await pointTable(sc, points, partitions);
    const model = await new KMeans({ initialCenters, maxIter: 4, tol: 0 }).fit(table);
    const labels = points.map((x) => nearest(x, centres));
    assertClose(t, model.clusterCenters, centres);
    assertClose(t, model.trainingCost, sum(points.map((x, i) => squared(x, centres[labels[i]]))));
    t.deepEqual(await columnOf(model.transform(table), 'prediction'), labels);
  }
});

test('an empty cluster takes over the farthest row', async (t) => {
  const table = await pointTable(sc, [[0], [1], [2], [9]]);
  const model = await new KMeans({ initialCenters: [[1], [100]] }).fit(table);
  t.deepEqual(model.clusterCenters, [[1], [9]]);
});

test('a start that does not fit is refused', async (t) => {
  const table = await pointTable(sc, [[0], [1]]);
  t.throws(() => new KMeans({ k: 3, initialCenters: [[0]] }), { message: /k is 3/ });
  t.throws(() => new KMeans({ initialCenters: [[0], [1, 2]] }), { message: /equally long/ });
  await t.throwsAsync(new KMeans({ initialCenters: [[0, 1]] }).fit(table), {
    message: /features have 1/,
  });
  const initialComponents = [
    {
      weight: 1,
      mean: [0, 0],
      covariance: [
        [1, 2],
        [2, 1],
      ],
    },
  ];
  t.throws(() => new GaussianMixture({ initialComponents }), { message: /positive definite/ });
});

for (const Estimator of [KMeans, BisectingKMeans, GaussianMixture, Mopso]) {
  test(`${Estimator.name} finds separate blobs, far from the origin too`, async (t) => {
    const k = Estimator === Mopso ? 3 : 7;
    const points = blobs({ rows: 420, k, width: 5, spread: 0.1 });
    for (const offset of [0, 1e9]) {
      const rows = points.map((x, i) => ({ features: x.map((v) => v + offset), label: i % k }));
      const table = await tableOf(sc, rows, 4);
      const model = await new Estimator({ k }).fit(table);
      t.is(await adjustedRandIndex(model.transform(table)), 1);
    }
  });

  test(`${Estimator.name} warns when fewer than k rows differ`, async (t) => {
    const table = await pointTable(
      sc,
      Array.from({ length: 90 }, (_, i) => [0.1 * (i % 3), 0.7]),
    );
    const model = await new Estimator({ k: 5 }).fit(table);
    t.is(new Set(await columnOf(model.transform(table), 'prediction')).size, 3);
    t.is((model.clusterCenters ?? model.components)?.length ?? 3, 3);
    t.true(warnings.some((message) => message.startsWith(`${Estimator.name} found 3 of the 5`)));
  });
}

for (const Estimator of [KMeans, BisectingKMeans]) {
  test(`${Estimator.name} finds single rows among many copies of others`, async (t) => {
    const points = [...Array.from({ length: 3000 }, (_, i) => [1000 * (i % 4)]), [0.5], [1000.25]];
    const model = await new Estimator({ k: 6 }).fit(await pointTable(sc, points));
    t.deepEqual(
      model.clusterSizes.sort((a, b) => a - b),
      [1, 1, 750, 750, 750, 750],
    );
  });
}

test('BisectingKMeans reports the cost and sizes of the clusters that it predicts', async (t) => {
  const points = blobs({ rows: 500, k: 3, width: 2, spread: 2 });
  const table = await pointTable(sc, points, 5);
  const model = await new BisectingKMeans({ k: 9 }).fit(table);
  const labels = await columnOf(model.transform(table), 'prediction');
  const centres = model.clusterCenters;
  assertClose(t, model.trainingCost, sum(points.map((x, i) => squared(x, centres[labels[i]]))));
  t.deepEqual(
    model.clusterSizes,
    centres.map((_, j) => labels.filter((label) => label === j).length),
  );
});

function density([x, y], { weight, mean, covariance: [[a, b], [, d]] }) {
  const [u, v, determinant] = [x - mean[0], y - mean[1], a * d - b * b];
  const distance = (d * u * u - 2 * b * u * v + a * v * v) / determinant;
  return (weight * Math.exp(-distance / 2)) / (2 * Math.PI * Math.sqrt(determinant));
}

test('GaussianMixture takes the steps of a naive EM', async (t) => {
  const points = blobs({ rows: 700, k: 4, width: 2, spread: 1.5 });
  const start = points.slice(0, 3).map((mean) => ({
    weight: 1 / 3,
    mean,
    covariance: [
      [2, 1],
      [1, 3],
    ],
  }));
  const sharesUnder = (components) =>
    points.map((x) => components.map((one) => density(x, one)).map((p, _, all) => p / sum(all)));
  let components = start;
  for (let i = 0; i < 5; i++) {
    const shares = sharesUnder(components);
    components = components.map((_, j) => {
      const rows = sum(shares.map((share) => share[j]));
      const average = (of) => sum(points.map((x, row) => shares[row][j] * of(x))) / rows;
      const mean = [0, 1].map((c) => average((x) => x[c]));
      const covariance = mean.map((m, a) =>
        mean.map((n, b) => average((x) => (x[a] - m) * (x[b] - n))),
      );
      return { weight: rows / points.length, mean, covariance };
    });
  }
  const table = await pointTable(sc, points, 4);
  const model = await new GaussianMixture({
    initialComponents: start,
    maxIter: 5,
    tol: 0,
    regCovar: 0,
  }).fit(table);
  assertClose(t, model.components.map(Object.values), components.map(Object.values));
  assertClose(
    t,
    model.logLikelihood,
    sum(points.map((x) => Math.log(sum(components.map((one) => density(x, one)))))),
  );
  assertClose(t, await columnOf(model.transform(table), 'probability'), sharesUnder(components));
});

test('GaussianMixture survives collinear features of any scale', async (t) => {
  for (const scale of [1, 1e12, 1e100]) {
    const points = blobs({ rows: 60, k: 2, width: 1, spread: 0.1 }).map(([x]) => [
      x * scale,
      2 * x * scale,
    ]);
    const model = await new GaussianMixture({ regCovar: 0 }).fit(await pointTable(sc, points));
    assertClose(
      t,
      model.components.map(({ weight }) => weight),
      [0.5, 0.5],
    );
  }
});

/** The paper's Equations 2, 3 and 6. */
function objectives(parts, centres) {
  const rows = sum(parts.map((part) => part.length));
  const local = parts.map((part) => {
    const penalties = part.flatMap((x) => {
      const others = part.filter((y) => y !== x).sort((a, b) => squared(x, a) - squared(x, b));
      return others
        .slice(0, 10)
        .map((y, j) => (nearest(x, centres) === nearest(y, centres) ? 0 : 1 / (j + 1)));
    });
    const distances = part.map((x) => Math.sqrt(squared(x, centres[nearest(x, centres)])));
    return [sum(distances), sum(penalties)].map((value) => (value * part.length) / rows);
  });
  return [0, 1].map((objective) => sum(local.map((values) => values[objective])));
}

test("Mopso's front holds the paper's objectives, under every strategy", async (t) => {
  const points = blobs({ rows: 70, k: 4, width: 2, spread: 2 });
  const table = await tableOf(
    sc,
    points.map((features, i) => ({ features, label: i < 20 ? 'a' : 'b' })),
    4,
  );
  const fit = (options) =>
    new Mopso({ k: 3, particles: 12, maxIter: 10, archiveSize: 4, ...options }).fit(table);
  const single = await fit({ strategy: 'single' });
  t.deepEqual((await fit({ strategy: 'particle' })).front, single.front);
  t.deepEqual((await fit({ strategy: 'average', partitions: 1 })).front, single.front);
  t.notDeepEqual((await fit({ strategy: 'average', partitions: 5 })).front, single.front);
  const byLabel = await fit({ strategy: 'label' });
  for (const [{ front }, parts] of [
    [single, [points]],
    [byLabel, [points.slice(0, 20), points.slice(20)]],
  ]) {
    t.true(front.length >= 2 && front.length <= 4);
    for (const [i, { clusterCenters, deviation, connectivity }] of front.entries()) {
      assertClose(t, [deviation, connectivity], objectives(parts, clusterCenters));
      if (i > 0)
        t.true(deviation > front[i - 1].deviation && connectivity < front[i - 1].connectivity);
    }
  }
  t.true(
    single.front[0].deviation < (await fit({ strategy: 'single', maxIter: 0 })).front[0].deviation,
  );
  t.deepEqual(
    await columnOf(single.choose(0).transform(table), 'prediction'),
    points.map((x) => nearest(x, single.front[0].clusterCenters)),
  );
  t.throws(() => single.choose(4), { message: /index from 0/ });
});
