import test from 'ava';
import { Context } from 'rdd-ts';
import { Dencast, Random, simulatePlants, type Table } from 'rdd-ts/mllib';
import { NONE } from '#mllib/core/int-collections.js';
import { clusterIdOf, rowsOfClusterIds } from '#mllib/dencast/cluster-ids.js';
import { tableOf } from '../../support/density.js';

const sc = Context.inThread();

/** One bound serves every size. With row numbers as ids, the rounds grow with the rows instead. */
const MOST_ROUNDS = 30;
const FEATURES = ['elevation', 'irradiance', 'cloud', 'temperature', 'humidity', 'wind'];

/** Rows in order along a quarter circle. Rows with one signature are linked in a rising chain. */
function arc(rows: number): Promise<Table> {
  const angles = Array.from({ length: rows }, (_, row) => ((row / rows) * Math.PI) / 2);
  const vectors = angles.map((angle) => [Math.cos(angle), Math.sin(angle)]);
  return tableOf(sc, vectors, 3);
}

/** The training window of `npm start`. */
async function plantWindow(plants: number): Promise<Table> {
  const rows = await simulatePlants(sc, { plants, days: 30, seed: 0 }).collect();
  const vectors = rows.map((row) => FEATURES.map((name) => row[name]));
  const power = rows.map((row) => row.power);
  return tableOf(sc, vectors, 3, power);
}

for (const rows of [5000, 40_000]) {
  test.serial(`a chain of ${rows} rows takes a bounded number of rounds`, async (t) => {
    const { summary } = await new Dencast().fit(await arc(rows));
    t.is(summary.noise, 0);
    t.true(summary.rounds <= MOST_ROUNDS, `${summary.rounds} rounds`);
  });
}

for (const plants of [75, 200]) {
  test.serial(`30 days of ${plants} plants take a bounded number of rounds`, async (t) => {
    const { summary } = await new Dencast({ labelCol: 'label' }).fit(await plantWindow(plants));
    t.true(summary.cores > 0.9 * summary.rows, `${summary.cores} cores`);
    t.true(summary.rounds <= MOST_ROUNDS, `${summary.rounds} rounds`);
  });
}

test('cluster ids turn back into their rows, up to the last row that a fit can have', (t) => {
  const last = 2 ** 31 - 2;
  const random = new Random(1);
  const rows = Int32Array.from([
    ...Array.from({ length: 1000 }, (_, i) => [i, last - i, random.int(last)]).flat(),
    ...Array.from({ length: 31 }, (_, bit) => [2 ** bit - 1, 2 ** bit]).flat(),
  ]);
  const ids = rows.map(clusterIdOf);
  t.true(ids.every((id) => id > NONE));
  t.deepEqual(rowsOfClusterIds(ids), rows);
  t.deepEqual(rowsOfClusterIds(Int32Array.of(NONE)), Int32Array.of(NONE));
});
