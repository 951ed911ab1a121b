import { appendFileSync, existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { tableOf } from '../../support/tables.js';

const ROWS = Array.from({ length: 60 }, (_, x) => ({ features: [x], label: (x * 7) % 20 < x / 3 }));
const SEARCH = {
  estimator: (options) => new ml.LogisticRegression(options),
  grid: { regParam: [0.01, 1] },
  metric: (scored) => ml.logLoss(scored),
  folds: 3,
};

test.serial(
  'folds run in tasks, or from the driver if they cannot travel, with the same scores',
  async (t) => {
    const sc = await ownContext(t);
    const table = await tableOf(sc, ROWS);
    const resultsOf = async (change, source = table) =>
      (await new ml.CrossValidator({ ...SEARCH, ...change }).fit(source)).results;
    const expected = await resultsOf({}, await tableOf(Context.inThread(), ROWS));
    t.deepEqual(await resultsOf({}), expected);
    const [worker] = await resultsOf({ metric: () => process.pid });
    t.is(worker.mean, sc.workers[0].pid);
    const [whole] = await resultsOf({ estimator: SEARCH.estimator({ regParam: 1 }), grid: {} });
    t.deepEqual(whole.scores, expected[1].scores);
  },
);

// The padding makes the table too large for tasks.
for (const [title, width] of [
  ['tasks', 1],
  ['fits over the cluster', 40_000],
]) {
  test.serial(`a rerun with resume repeats only the unfinished ${title}`, async (t) => {
    const folder = tempFolder(t);
    const [log, broken] = [join(folder, 'log'), join(folder, 'broken')];
    const fits = () => readFileSync(log, 'utf8').length;
    const run = async () => {
      await using sc = await Context.start({
        cores: 1,
        retries: 0,
        progress: false,
        resume: join(folder, 'kept'),
      });
      const table = (await tableOf(sc, ROWS)).withColumn('padding', () => new Float64Array(width), {
        vector: width,
      });
      const metric = (scored) => {
        if (existsSync(broken) && readFileSync(log, 'utf8').length >= 4)
          throw new Error('Stopped.');
        appendFileSync(log, 'x');
        return ml.rmse(scored);
      };
      const estimator = (options) => new ml.LinearRegression(options);
      return (await new ml.CrossValidator({ ...SEARCH, estimator, metric }).fit(table)).results;
    };
    for (const file of [log, broken]) writeFileSync(file, '');
    await t.throwsAsync(run(), { message: /Stopped/ });
    rmSync(broken);
    const results = await run();
    // A task that had finished may have been cancelled before its score was kept.
    const done = fits();
    t.true(done >= 6 && done < 10, `${done}`);
    t.deepEqual(await run(), results);
    t.is(fits(), done);
  });
}
