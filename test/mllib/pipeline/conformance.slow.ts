// What every estimator must do. estimators.ts makes the cases from the registry.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { Context } from 'rdd-ts';
import * as ml from 'rdd-ts/mllib';
import { METHOD_NAMES } from '#mllib/forecast/methods/method.js';
import { FORECAST_METHODS } from '#mllib/registry.js';
import { redirectWarnings } from '#rdd/common/warnings.js';
import { tempFolder } from '../../support/folder.js';
import { create, ESTIMATORS, outputOf, ROWS, tableWith } from './estimators.js';

function quietly(context) {
  redirectWarnings(context, () => {});
  return context;
}

const sc = quietly(Context.inThread());
const fit = async (estimator, rows, context = sc) =>
  create(estimator).fit(await tableWith(context, rows));

const cluster = { context: undefined, kills: 0 };
test.after.always(() => cluster.context?.stop());

/** A host that keeps dying is set aside, so a context is replaced after some kills. */
async function contextToHurt() {
  if (cluster.kills++ % 8 === 0) {
    await cluster.context?.stop();
    cluster.context = quietly(await Context.start({ workers: 2, cores: 1, progress: false }));
  }
  return cluster.context;
}

/** Runs `work`, and calls `onJob` with the number of each job as it is submitted. */
async function watchingJobs(context, onJob, work) {
  const { backend } = context.graph;
  const { run } = backend;
  let jobs = 0;
  backend.run = (job) => {
    onJob(++jobs);
    return run.call(backend, job);
  };
  return work().finally(() => {
    backend.run = run;
  });
}

async function savedText(t, model) {
  const folder = tempFolder(t);
  await model.save(folder);
  // The manifest holds the checksum of every other file.
  return readFileSync(join(folder, 'model.json'), 'utf8');
}

const refusal = (error) => `${(error.cause ?? error).name}: ${error.message}`;

test.serial('every exported estimator and forecast method is in the registry', (t) => {
  const exported = Object.values(ml).filter((value) => value.prototype?.fit);
  const without = (listed) =>
    exported.filter((Class) => !listed.includes(Class)).map(({ name }) => name);
  t.deepEqual(without(ESTIMATORS.map(({ Class }) => Class)), []);
  t.deepEqual(Object.keys(FORECAST_METHODS).sort(), METHOD_NAMES.toSorted());
});

for (const estimator of ESTIMATORS) {
  const { name, Class, options, reads = 'features' } = estimator;

  test.serial(`${name}: empty input`, async (t) => {
    t.regex(refusal(await t.throwsAsync(fit(estimator, []))), /^DataError: .*no rows/);
    t.deepEqual(await outputOf(await fit(estimator, ROWS), sc, []), []);
  });

  const DEGENERATE = {
    'one row': ROWS.slice(0, 1),
    'a constant column': ROWS.map((row) => ({ ...row, features: row.features.with(1, 0.1) })),
    'only constant columns': ROWS.map(({ time }) => ({
      time,
      features: [0, 0.1, 7],
      label: 0.1,
      index: 0,
    })),
    duplicates: ROWS.map((_, i) => ROWS[i % 3]),
  };
  for (const [title, rows] of Object.entries(DEGENERATE)) {
    test.serial(`${name}: ${title}`, async (t) => {
      if (rows.length < estimator.leastRows) {
        t.regex(refusal(await t.throwsAsync(fit(estimator, rows))), /^DataError: .*as many rows/);
        return;
      }
      const output = await outputOf(await fit(estimator, rows), sc, rows);
      t.is(output.length, rows.length);
      t.true(output.flat().every(Number.isFinite));
    });
  }

  test.serial(`${name}: NaN is refused or spreads nowhere`, async (t) => {
    const cell = reads === 'features' ? [1, Number.NaN, 2] : Number.NaN;
    const holed = ROWS.with(50, { ...ROWS[50], [reads]: cell });
    for (const [training, applied] of [
      [holed, ROWS],
      [ROWS, holed],
    ]) {
      const result = await fit(estimator, training)
        .then((model) => outputOf(model, sc, applied))
        .catch(refusal);
      if (typeof result === 'string') t.regex(result, /^DataError: .*missing/);
      else
        t.true(
          result.flat().filter((x) => !Number.isFinite(x)).length <= Number(applied === holed),
        );
    }
  });

  test.serial(`${name}: bad options`, (t) => {
    const refused = (given, message) =>
      t.throws(() => new Class(given), { instanceOf: ml.UsageError, message });
    refused(null, /takes an/);
    refused({ ...options, noSuchOption: 1 }, Class.rules ? /noSuchOption/ : /takes an/);
    for (const option of Object.keys(Class.rules ?? {})) {
      for (const value of [Number.NaN, null, ''])
        refused({ ...options, [option]: value }, new RegExp(option));
    }
  });

  test.serial(`${name}: the same seed twice`, async (t) => {
    const [same, table] = [create(estimator), await tableWith(sc, ROWS)];
    t.is(await savedText(t, await same.fit(table)), await savedText(t, await same.fit(table)));
  });

  test.serial(`${name}: save and load`, async (t) => {
    const model = await fit(estimator, ROWS);
    const folder = tempFolder(t);
    await model.save(folder);
    const loaded = await ml.loadModel(folder);
    t.is(loaded.constructor, model.constructor);
    t.deepEqual(await outputOf(loaded, Context.inThread(), ROWS), await outputOf(model, sc, ROWS));
    t.is(await savedText(t, loaded), await savedText(t, model));
  });

  test.serial(`${name}: a worker lost during fit`, async (t) => {
    let jobs = 0;
    const expected = await watchingJobs(
      sc,
      () => jobs++,
      () => fit(estimator, ROWS),
    );
    const context = await contextToHurt();
    const [victim] = context.workers;
    const model = await watchingJobs(
      context,
      (job) => job === Math.floor(jobs / 2) + 1 && process.kill(victim.pid, 'SIGKILL'),
      () => fit(estimator, ROWS, context),
    );
    t.is(await savedText(t, model), await savedText(t, expected));
    t.deepEqual(await outputOf(model, context, ROWS), await outputOf(expected, sc, ROWS));
    t.false(context.workers.some(({ pid }) => pid === victim.pid));
  });
}
