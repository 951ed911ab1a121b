import test from 'ava';
import { Context } from 'rdd-ts';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { overrideSettings } from '#table/plan/settings.js';
import { randomPlan } from './random-plan.js';

/** Set PLANS to try more. */
const PLANS = Number(process.env.PLANS ?? 75);
/** Nothing is broadcast, and partial aggregates are sent on every few rows. */
const SHUFFLING = { broadcastCells: 0, combineRows: 7, combineBytes: 500 };

const texts = (rows, names) => rows.map((row) => JSON.stringify(names.map((name) => row[name])));

async function check(t, sc, seed) {
  // Some of the random conditions compare times by identity.
  redirectWarnings(sc, () => {});
  const strategy = seed % 2 === 0 ? {} : SHUFFLING;
  overrideSettings(sc, strategy);
  const { table, rows, isOrdered, steps } = randomPlan(sc, seed);
  const names = table.schema.map(({ name }) => name);
  const [actual, expected] = [await table.collect(), rows].map((all) => texts(all, names));
  const same = (a, b, what) => t.is(a.join('\n'), b.join('\n'), `${what}, seed ${seed}:\n${steps}`);
  same(...(isOrdered ? [actual, expected] : [actual.toSorted(), expected.toSorted()]), 'the model');
  t.is(await table.count(), rows.length, `the count, seed ${seed}:\n${steps}`);
  const last = names.slice(-1);
  const whole = actual.map((text) => JSON.stringify(JSON.parse(text).slice(-1)));
  same(texts(await table.select(last).collect(), last), whole, 'one column');
  // These must keep the order too, even where the model does not define it.
  for (const change of [{ pushdown: false }, { memoryLimit: seed % 3 === 0 ? 0 : 4000 }]) {
    overrideSettings(sc, { ...strategy, ...change });
    const again = randomPlan(sc, seed, { hasModel: false }).table;
    same(texts(await again.rdd.collect(), names), actual, JSON.stringify(change));
  }
}

test.serial(
  'random plans agree with the row model, with pushdown off and when all spills',
  async (t) => {
    t.timeout(PLANS * 1000);
    await Context.withLocal(async (sc) => {
      for (let seed = 0; seed < PLANS; seed++) await check(t, sc, seed);
    });
  },
);

test.serial('so they do on workers, which spill to files', async (t) => {
  await using sc = await Context.start({ cores: 2, retries: 0, progress: false });
  for (let seed = 0; seed < PLANS / 25; seed++) await check(t, sc, 1e6 + seed);
});

test.serial('and after the worker that held their shuffles is lost', async (t) => {
  await using sc = await Context.start({ cores: 2, progress: false });
  redirectWarnings(sc, () => {});
  overrideSettings(sc, { ...SHUFFLING, memoryLimit: 4000 });
  const plans = Array.from({ length: PLANS / 5 }, (_, seed) =>
    randomPlan(sc, 2e6 + seed, { hasModel: false }),
  );
  const rdds = plans.map(({ table }) => table.rdd);
  const collect = () => Promise.all(rdds.map((rdd) => rdd.collect()));
  const before = await collect();
  process.kill(sc.workers[0].pid, 'SIGKILL');
  t.deepEqual(await collect(), before);
});
