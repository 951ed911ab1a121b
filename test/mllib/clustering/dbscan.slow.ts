import { readFileSync } from 'node:fs';
import test from 'ava';
import { Context } from 'rdd-ts';
import { Dbscan, KdPartitioner, Random, readTable, VectorAssembler } from 'rdd-ts/mllib';
import { sharedContext } from '../../support/context.js';
import { sharedPath, testWithData } from '../../support/data.js';
import { blobs, cosine, naiveDbscan, tableOf } from '../../support/density.js';

const sc = await sharedContext();
const local = Context.inThread();

const gaps = (a, b) => a.map((x, j) => Math.abs(x - b[j]));
const DISTANCES = {
  euclidean: (a, b) => Math.sqrt(gaps(a, b).reduce((sum, gap) => sum + gap * gap, 0)),
  manhattan: (a, b) => gaps(a, b).reduce((sum, gap) => sum + gap, 0),
  chebyshev: (a, b) => Math.max(...gaps(a, b)),
  cosine: (a, b) => 1 - cosine(a, b),
};

async function labelsOf(model, table) {
  const rows = await model.transform(table).collect();
  return { clusters: rows.map((row) => row.prediction), core: rows.map((row) => row.core) };
}

async function cluster(options, vectors, partitions, context = local) {
  const table = await tableOf(context, vectors, partitions);
  return labelsOf(await new Dbscan(options).fit(table), table);
}

for (const dims of [1, 2, 10, 50]) {
  for (const [metric, distance] of Object.entries(DISTANCES)) {
    if (metric === 'cosine' && dims === 1) continue;
    test(`equals a naive version: ${metric} in ${dims} dimensions`, async (t) => {
      const smooth = blobs({ rows: 240, dims, centres: 4, spread: 0.04, seed: dims });
      // On a grid, many distances are exactly eps, and many border points are tied between cores.
      const grid = smooth.map((row) => row.map((x) => Math.round(x * (dims === 1 ? 200 : 40))));
      for (const vectors of metric === 'cosine'
        ? [[...smooth, smooth[0].map(() => 0)]]
        : [smooth, grid]) {
        const sixth = vectors
          .slice(0, 41)
          .map((a) => vectors.map((b) => distance(a, b)).sort((x, y) => x - y)[5]);
        const exact = sixth
          .sort((a, b) => a - b)
          .slice(20)
          .find((value) => value > 0);
        const eps = metric === 'cosine' ? exact * 1.001 : exact;
        const { clusters, core } = naiveDbscan(vectors, distance, eps, 6);
        t.true(core.includes(true) && clusters.includes(-1));
        for (const partitions of [1, 7]) {
          t.deepEqual(await cluster({ eps, minPts: 6, metric }, vectors, partitions), {
            clusters,
            core,
          });
        }
      }
    });
  }
}

test('a distance of exactly eps counts, also where eps squared rounds below it', async (t) => {
  const corners = [
    [0, 0, 0],
    [1, 1, 1],
  ];
  t.true(Math.sqrt(3) ** 2 < 3);
  t.deepEqual((await cluster({ eps: Math.sqrt(3), minPts: 2 }, corners, 2)).clusters, [0, 0]);
});

test('a border point between two clusters joins the earlier row and merges nothing', async (t) => {
  const line = [2, 2, 2, 1, 0, -1, -2, -2, -2].map((x) => [x]);
  for (const partitions of [1, 2, 9]) {
    t.deepEqual(
      (await cluster({ eps: 1, minPts: 4 }, line, partitions)).clusters,
      [0, 0, 0, 0, 0, 1, 1, 1, 1],
    );
  }
});

test.serial('two long spirals get the same labels on 1, 7 and 64 partitions', async (t) => {
  const arms = Array.from({ length: 6000 }, (_, i) => {
    const angle = Math.sqrt(i + 50);
    return [Math.cos(angle), Math.sin(angle)].map((x) => x * angle * (i % 2 ? 1 : -1));
  });
  const vectors = new Random(1).shuffle([...arms, [500, 500]]);
  const options = { eps: 1.2, minPts: 3 };
  const expected = await cluster(options, vectors, 1);
  t.deepEqual([...new Set(expected.clusters)].sort(), [-1, 0, 1]);
  for (const partitions of [7, 64])
    t.deepEqual(await cluster(options, vectors, partitions, sc), expected);
});

test('50,000 copies of one row are one cluster, with no row dropped', async (t) => {
  const { clusters, core } = await cluster({ eps: 1 }, Array(50_000).fill([3, 4]), 4);
  t.is(clusters.filter((label, id) => label === 0 && core[id]).length, 50_000);
});

test('new points join the nearest core within eps, or are anomalies', async (t) => {
  const table = await tableOf(local, [[0], [1], [2], [10], [11], [12]], 3);
  const model = await new Dbscan({ eps: 1, minPts: 3 }).fit(table);
  t.deepEqual(model.summary, { rows: 6, cores: 2, clusters: 2 });
  t.deepEqual(await labelsOf(model, await tableOf(local, [[1.5], [2.5], [11], [12], [-1e9]], 2)), {
    clusters: [0, -1, 1, 1, -1],
    core: [false, false, true, false, false],
  });
});

test('the suggested eps finds the blobs, on any partitions', async (t) => {
  const vectors = blobs({ rows: 3000, dims: 4, centres: 5, spread: 0.01, seed: 3 });
  const [one, many] = await Promise.all(
    [1, 5].map(async (n) => new Dbscan({ minPts: 8 }).fit(await tableOf(local, vectors, n))),
  );
  t.is(one.eps, many.eps);
  t.is(one.numClusters, 5);
  t.true(one.summary.cores > 2500 && one.summary.cores < 2750);
});

test('refuses an eps that it could not honour', (t) => {
  t.throws(() => new Dbscan({ eps: 1e-200 }), { message: /at least/ });
  t.throws(() => new Dbscan({ metric: 'cosine', eps: 1 }), { message: /below 1/ });
});

testWithData(
  "equals scikit-learn's cores, noise and clusters on the reference cases",
  async (t) => {
    const { dbscan } = JSON.parse(readFileSync(sharedPath('reference.json'), 'utf8'));
    for (const { file, eps, minPts, ...expected } of dbscan) {
      const read = await readTable(sc, sharedPath(file));
      const inputCols = read.schema.slice(0, 2).map(({ name }) => name);
      const table = new VectorAssembler({ inputCols }).transform(read);
      const model = await new Dbscan({ eps, minPts }).fit(table);
      const { clusters, core } = await labelsOf(model, table);
      const sizes = Array(model.numClusters).fill(0);
      for (const [id, label] of clusters.entries()) if (core[id]) sizes[label]++;
      const noise = clusters.filter((label) => label < 0).length;
      t.deepEqual(
        { rows: clusters.length, noise, coresPerCluster: sizes.sort((a, b) => b - a) },
        expected,
      );
    }
  },
);

test.serial('KdPartitioner balances an RDD, and its grown boxes hold all neighbours', async (t) => {
  const points = blobs({ rows: 1400, dims: 3, centres: 4, spread: 0.1, seed: 9 });
  const boxes = new KdPartitioner(points, 7);
  const keyed = sc.parallelize(points, 2).map((point) => [point, null]);
  const parts = await keyed.partitionBy(boxes).keys().glom().collect();
  t.true(parts.every((part) => Math.abs(part.length - 200) < 10));
  t.true(parts.every((part, box) => part.every((point) => boxes.getPartition(point) === box)));
  for (const point of points.slice(0, 50)) {
    const near = boxes.getPartitionsNear(point, 0.1);
    const neighbors = points.filter((other) => DISTANCES.chebyshev(point, other) <= 0.1);
    t.true(near.length < 7 && neighbors.every((other) => near.includes(boxes.getPartition(other))));
  }
  t.throws(() => boxes.getPartition([1, Number.NaN, 3]), { message: /3 finite numbers/ });
  t.throws(() => new KdPartitioner([], 2), { message: /needs a sample/ });
});
