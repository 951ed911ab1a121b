import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import * as ml from 'rdd-ts/mllib';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { sharedPath, testWithData } from '../support/data.js';
import { tempFolder } from '../support/folder.js';
import { assertClose, blobs, columnOf, pointTable } from '../support/tables.js';

const sc = await sharedContext();

function ask(t, peer, cases) {
  const cwd = tempFolder(t);
  const python = peerPython();
  const script = fileURLToPath(new URL('clustering.py', import.meta.url));
  const env = { ...process.env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: '127.0.0.1' };
  execFileSync(python, [script, peer, 'answers.json'], {
    input: JSON.stringify(cases),
    cwd,
    env,
    stdio: 'pipe',
  });
  return JSON.parse(readFileSync(join(cwd, 'answers.json'), 'utf8'));
}

async function pointsIn(file, width) {
  const table = await ml.readTable(sc, sharedPath(`data/${file}`));
  const inputCols = table.schema.slice(0, width).map(({ name }) => name);
  return columnOf(new ml.VectorAssembler({ inputCols }).transform(table), 'features');
}

async function matchScikitLearn(t, cases) {
  for (const [i, peer] of ask(t, 'scikit-learn', cases).entries()) {
    const { points, start, steps: maxIter } = cases[i];
    const table = (await pointTable(sc, points)).cache();
    const kmeans = await new ml.KMeans({ initialCenters: start, maxIter, tol: 0 }).fit(table);
    assertClose(t, [kmeans.clusterCenters, kmeans.trainingCost], [peer.centres, peer.cost]);

    const covariance = start[0].map((_, a) => start[0].map((_, b) => Number(a === b)));
    const initialComponents = start.map((mean) => ({ weight: 1 / start.length, mean, covariance }));
    const mixture = await new ml.GaussianMixture({
      initialComponents,
      maxIter,
      tol: 0,
      predictionCol: 'label',
    }).fit(table);
    assertClose(t, mixture.logLikelihood, peer.logLikelihood);
    for (const name of ['weight', 'mean', 'covariance']) {
      assertClose(
        t,
        mixture.components.map((component) => component[name]),
        peer[`${name}s`],
      );
    }

    const both = mixture.transform(kmeans.transform(table));
    assertClose(t, await ml.silhouette(both), peer.silhouette);
    assertClose(t, await ml.adjustedRandIndex(both), peer.adjustedRandIndex);
    const scaler = await new ml.MinMaxScaler().fit(table);
    assertClose(t, await columnOf(scaler.transform(table), 'features'), peer.minMax);
    const units = new ml.Normalizer({ outputCol: 'prediction' }).transform(table);
    const errors = [ml.rmse, ml.mae, ml.r2].map((metric) =>
      metric(units, { labelCol: 'features' }),
    );
    assertClose(t, await Promise.all(errors), peer.errors);
  }
}

const from = (points, k, steps) => ({ points, start: points.slice(0, k), steps });

test.serial('from the same start, simulated blobs give what scikit-learn gives, to 1e-9', (t) =>
  matchScikitLearn(t, [
    from(blobs({ rows: 3000, k: 5, width: 16, spread: 3 }), 12, 10),
    from(blobs({ rows: 2000, k: 3, width: 1, spread: 1 }), 4, 30),
    from(blobs({ rows: 1500, k: 8, width: 7, spread: 2 }), 3, 1),
  ]),
);

testWithData('from the same start, public data gives what scikit-learn gives, to 1e-9', async (t) =>
  matchScikitLearn(t, [
    from(await pointsIn('clustering/phoneme.csv', 5), 6, 20),
    from(await pointsIn('mllib/gmm_data.txt', 2), 2, 20),
  ]),
);

const SEEDS = [...Array(10).keys()];
const mean = (values) => values.reduce((a, b) => a + b) / values.length;

async function reachMllib(t, points, k) {
  const [peer] = ask(t, 'mllib', [{ points, k, seeds: SEEDS }]);
  const table = (await pointTable(sc, points)).cache();
  for (const Estimator of [ml.KMeans, ml.BisectingKMeans, ml.GaussianMixture]) {
    const { name } = Estimator;
    const costs = peer[name];
    const models = await Promise.all(SEEDS.map((seed) => new Estimator({ k, seed }).fit(table)));
    const ours = mean(models.map((model) => model.trainingCost ?? -model.logLikelihood));
    t.log(`${name}: mean cost ${ours.toFixed(1)}, and MLlib's ${mean(costs).toFixed(1)}`);
    t.true(ours <= mean(costs) + 0.02 * Math.abs(mean(costs)), name);
  }
}

test.serial("over ten seeds, the cost is MLlib's or better, within 2%, on simulated blobs", (t) =>
  reachMllib(t, blobs({ rows: 1000, k: 6, width: 4, spread: 0.8 }), 6),
);

testWithData("over ten seeds, the cost is MLlib's or better, within 2%, on phoneme", async (t) =>
  reachMllib(t, await pointsIn('clustering/phoneme.csv', 5), 4),
);
