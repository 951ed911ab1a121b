import test from 'ava';
import { Context } from 'rdd-ts';
import { Random } from '#mllib/linalg/random.js';
import { combinePartly } from '#rdd/shuffle/partial-combine.js';
import { checksumOf, writeShuffle } from '#rdd/shuffle/write.js';
import { fromPairs } from '#rdd/task/pairs.js';
import { ScratchSpace } from '#rdd/task/scratch.js';
import { Task } from '#rdd/task/task.js';
import { tempFolder } from '../../support/folder.js';

/** It is associative but not commutative, so it shows the order of the values. */
const merge = (a, b) => a + b;
const taskWith = (working, scratch = undefined) => new Task(scratch, { working, cached: 0 });

function pairsOf(count, keyOf) {
  const random = new Random(30);
  return Array.from({ length: count }, (_, i) => [keyOf(i, random), 'abcdefg'[random.int(7)]]);
}

function* batched(pairs, seed) {
  const random = new Random(seed);
  for (let from = 0; from < pairs.length; ) {
    const batch = pairs.slice(from, from + 1 + random.int(5000));
    from += batch.length;
    yield { keys: batch.map(([key]) => key), values: batch.map(([, value]) => value) };
  }
}

function naive(pairs, fn = merge) {
  const states = new Map();
  for (const [key, value] of pairs)
    states.set(key, states.has(key) ? fn(states.get(key), value) : value);
  return JSON.stringify([...states].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Each input, with the least and the most pairs that should come out. */
const CASES = {
  'no pairs': [[], 0, 0],
  'few pairs': [pairsOf(100, (i) => i % 70), 70, 70],
  'few keys': [pairsOf(20_000, (_, random) => `k${random.int(50)}`), 50, 50],
  'rare repeats': [pairsOf(3 * 4096, (i) => (i % 4 === 0 ? i + 1 : i)), 11_264, 11_264],
  'late repeats': [pairsOf(40_000, (_, random) => `k${random.int(8000)}`), 8000, 24_000],
  'one late key': [pairsOf(30_000, (i) => Math.min(i, 9000)), 9001, 13_000],
};

for (const [name, [pairs, least, most]] of Object.entries(CASES)) {
  test(`${name}: the values keep their order, and shrink if keys repeat`, (t) => {
    const output = [...fromPairs(combinePartly(batched(pairs, 1), merge, taskWith(1e9)))].flat();
    t.true(naive(output) === naive(pairs));
    t.true(output.length >= least && output.length <= most, `${output.length} pairs`);
  });
}

test('the shuffle has the same bytes under any budget and batches', (t) => {
  const [pairs] = CASES['late repeats'];
  const [roomy, tight] = [1e9, 2e5].map((working, seed) => {
    const task = taskWith(working, new ScratchSpace(`${tempFolder(t)}/`));
    writeShuffle({ count: 3 }, [fromPairs(combinePartly(batched(pairs, seed), merge, task))], task);
    return { checksum: checksumOf(task.shuffleOutput), spilled: task.metrics.spilled > 0 };
  });
  t.false(roomy.spilled);
  t.deepEqual(tight, { checksum: roomy.checksum, spilled: true });
});

test('reduceByKey is whole after the shuffle, and a zero is still used once a partition', async (t) => {
  const sc = Context.inThread();
  const [pairs] = CASES['rare repeats'];
  const rdd = sc.parallelize(pairs, 1);
  const sorted = async (result) => JSON.stringify(await result.sortByKey().collect());
  const reduced = rdd.reduceByKey((a, b) => a + b, 3);
  t.true((await sorted(reduced)) === naive(pairs));
  const folded = rdd.foldByKey('>', (a, b) => a + b, 3).mapValues((text) => text.slice(1));
  t.true((await sorted(folded)) === naive(pairs));
});
