import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import test from 'ava';
import fc from 'fast-check';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { contextWithPage, stateOf } from '../../support/job-page.js';
import { actions, canonical, steps } from './model/steps.js';

// For a longer search: RDD_TEST_SEED=7 RDD_TEST_SCALE=20 npx ava test/rdd/operators/random.slow.ts
const seed = Number(process.env.RDD_TEST_SEED ?? 1);
const scale = Number(process.env.RDD_TEST_SCALE ?? 1);
const MAX_RECORDS = 5000;

const ODD_KEYS = [0, -0, NaN, 1, '1', 1n, 0.5, 2 ** 40, '', null, undefined, true, [1], [[1]]];
const KEYS = {
  integer: (n) => n - 3,
  fraction: (n) => n / 4,
  text: (n) => `é${n}`,
  tuple: (n) => [n % 3, `k${n >> 2}`],
  object: (n) => ({ id: n }),
  mixed: (n) => (n < ODD_KEYS.length ? ODD_KEYS[n] : n),
};

function programs(records) {
  const source = fc.record({ records, partitions: fc.integer({ min: 1, max: 9 }) });
  const step = fc.record({
    name: fc.constantFrom(...Object.keys(steps)),
    n: fc.nat(6),
    partitions: fc.option(fc.integer({ min: 1, max: 9 }), { nil: undefined, freq: 2 }),
    // Any earlier result may be the second input, which makes diamonds and self-joins.
    other: fc.nat(9),
  });
  return fc.record({
    keys: fc.constantFrom(...Object.keys(KEYS)),
    sources: fc.tuple(source, source),
    steps: fc.array(step, { minLength: 1, maxLength: 7, size: 'max' }),
    action: fc.constantFrom(...Object.keys(actions)),
  });
}

/** Runs a program on the engine and on the model, and compares them. */
async function check(sc, program) {
  const results = program.sources.map(({ records, partitions }) => {
    const pairs = records.map(([key, value]) => [KEYS[program.keys](key), value]);
    return { pairs, rdd: sc.parallelize(pairs, partitions), ordered: true };
  });
  for (const { name, other: index, ...options } of program.steps) {
    const [step, last, other] = [steps[name], results.at(-1), results[index % results.length]];
    if (step.order === 'needed' && !last.ordered) continue;
    const pairs = step.model(last.pairs, { ...options, other: other.pairs });
    if (pairs.length > MAX_RECORDS) continue;
    const ordered = step.order === 'made' || (step.order !== 'lost' && last.ordered);
    results.push({ pairs, ordered, rdd: step.rdd(last.rdd, { ...options, other: other.rdd }) });
  }
  const { rdd, pairs, ordered } = results.at(-1);
  const [onRdd, onArray] = actions[program.action];
  const [collected, answer] = await Promise.all([rdd.collect(), onRdd(rdd)]);
  assert.deepEqual(canonical(collected, ordered), canonical(pairs, ordered));
  assert.equal(answer, onArray(pairs));
}

/** Tries each step alone, and then `runs` random programs. */
async function search(sc, records, runs) {
  const names = Object.keys(steps);
  const examples = fc
    .sample(programs(records), { seed, numRuns: names.length })
    .map((program, i) => [
      { ...program, steps: [{ ...program.steps[0], name: names[i], other: 0 }] },
    ]);
  await fc.assert(
    fc.asyncProperty(programs(records), (program) => check(sc, program)),
    {
      seed: seed + 1,
      examples,
      numRuns: examples.length + runs * scale,
      includeErrorInReport: true,
    },
  );
}

test.serial('random programs agree with the array model, for any partition count', async (t) => {
  const sc = await ownContext(t, { workers: 2, cores: 1 });
  const records = fc.array(fc.tuple(fc.nat(16), fc.integer({ min: -9, max: 30 })), {
    maxLength: 40,
    size: 'max',
  });
  await t.notThrowsAsync(search(sc, records, 60));
});

test.serial('they also agree with a budget so small that everything spills', async (t) => {
  const ui = `${tempFolder(t)}/run.html`;
  const { sc } = await contextWithPage(t, { memory: '16k', ui });
  // Made from three numbers, so that a failure prints and shrinks quickly.
  const records = fc
    .tuple(fc.integer({ min: 200, max: 500 }), fc.integer({ min: 100, max: 400 }), fc.nat(99))
    .map(([length, keys, salt]) =>
      Array.from({ length }, (_, i) => [
        (i % 5 === 0 ? 1 : i * 13 + salt) % keys,
        (i * 7 + salt) % 41,
      ]),
    );
  await search(sc, records, 12);
  const sources = fc
    .sample(records, { seed, numRuns: 2 })
    .map((each) => ({ records: each, partitions: 3 }));
  for (let n = 0; n <= 6; n++) {
    const changes = [{ name: 'changeGroups', n, other: 0 }];
    await check(sc, { keys: 'text', sources, steps: changes, action: Object.keys(actions)[0] });
  }
  await sc.stop();
  // The saved job page tells which stages spilled.
  const { stages } = stateOf(readFileSync(ui, 'utf8'));
  const readers = stages.filter(({ sizes }) => sizes.shuffleRead > 0);
  const spilling = readers.filter(({ sizes }) => sizes.spilled > 0);
  t.true(spilling.length > readers.length / 2, `${spilling.length} of ${readers.length} spilled`);
});
