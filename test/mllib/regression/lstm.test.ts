import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import { Lstm, loadModel, Random } from 'rdd-ts/mllib';
import { Network } from '#mllib/regression/lstm/network.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { assertClose, columnOf, tableOf } from '../../support/tables.js';

const cluster = await sharedContext();
const HOUR = 3_600_000;

const rmse = (errors) => Math.hypot(...errors) / Math.sqrt(errors.length);

/** Simulated: the label is the feature of the hour before, so only memory can predict it. */
function echoes(days, seed) {
  const random = new Random(seed);
  return [0, 1].flatMap((plant) => {
    const values = Array.from({ length: 24 * days }, () => random.normal());
    return values.map((value, i) => ({
      time: new Date(i * HOUR),
      plant,
      features: [1000 + 50 * value, 1],
      label: i % 24 === 0 ? 0 : values[i - 1],
    }));
  });
}

test('every gradient agrees with finite differences, with dropout and without', (t) => {
  const random = new Random(1);
  const draw = (length) => Float64Array.from({ length }, () => 0.7 * random.normal());
  const parameters = draw(4 * 4 * (3 + 4 + 1) + 2 * (4 + 1));
  const sequence = { rows: 6, features: draw(6 * 3), labels: draw(6 * 2) };
  for (const dropout of [0, 0.4]) {
    const network = new Network({ inputs: 3, hidden: 4, targets: 2 }, parameters);
    const sameMasks = () => {
      const masks = new Random(2);
      return () => (masks.next() < dropout ? 0 : 1 / (1 - dropout));
    };
    const lossWith = (i, change) => {
      const before = parameters[i];
      parameters[i] += change;
      const out = network.predict(sequence, sameMasks());
      parameters[i] = before;
      return out.reduce((sum, value, j) => sum + (value - sequence.labels[j]) ** 2 / 2, 0);
    };
    const slopes = Array.from(
      parameters,
      (_, i) => (lossWith(i, 1e-5) - lossWith(i, -1e-5)) / 2e-5,
    );
    network.backpropagate(sequence, sameMasks());
    t.false(slopes.includes(0));
    assertClose(t, [...network.gradient], slopes, 1e-8);
  }
});

test.serial('remembers the hour before, trained in parallel on shuffled rows', async (t) => {
  const random = new Random(3);
  const options = { timeCol: 'time', seriesCol: 'plant', hiddenSize: 8, learningRate: 0.03 };
  const train = await tableOf(cluster, random.shuffle(echoes(60, 4)), 4);
  const model = await new Lstm(options).fit(train);
  const queries = random.shuffle(echoes(3, 5));
  const table = await tableOf(cluster, queries);
  const answers = await columnOf(model.transform(table), 'prediction');
  const error = rmse(answers.map((value, i) => value - queries[i].label));
  t.true(error < 0.25, `${error}`);
  const folder = join(tempFolder(t), 'model');
  await model.save(folder);
  t.deepEqual(await columnOf((await loadModel(folder)).transform(table), 'prediction'), answers);
});

test.serial('predicts several targets without times, and the seed fixes the result', async (t) => {
  const rows = Array.from({ length: 400 }, (_, i) => {
    const x = i / 100 - 2;
    return { features: [x], label: [x * x, 1e6 * x, 5] };
  });
  const table = await tableOf(Context.inThread(), rows);
  const predict = async (seed) => {
    const model = await new Lstm({ seed, hiddenSize: 8, learningRate: 0.05 }).fit(table);
    return columnOf(model.transform(table), 'prediction');
  };
  const answers = await predict(1);
  const errors = [0, 1, 2].map((k) => rmse(answers.map((row, i) => row[k] - rows[i].label[k])));
  t.true(errors[0] < 0.2 && errors[1] < 1.5e5 && errors[2] === 0, `${errors}`);
  t.deepEqual(await predict(1), answers);
  t.notDeepEqual(await predict(2), answers);
});
