import { execFile } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { Context } from 'rdd-ts';
import {
  loadModel,
  Model,
  Normalizer,
  Pipeline,
  PipelineModel,
  Table,
  UsageError,
} from 'rdd-ts/mllib';
import { tempFolder } from '../../support/folder.js';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));
const run = (cwd, file, ...args) => promisify(execFile)(file, args, { cwd });
const rdd = (cwd, ...args) => run(cwd, process.execPath, join(ROOT, 'dist/cli/main.js'), ...args);

const constantClass = (kind, version = 1) =>
  class Constant extends Model<{ value: number }> {
    static format = { kind, version };
    transform(table) {
      const { value } = this.state;
      return table.withColumn('prediction', () => value);
    }
  };

test("a user's model compiles strictly, saves, and loads in this process and another", async (t) => {
  const folder = tempFolder(t);
  const tsc = join(ROOT, 'node_modules/.bin/tsc');
  // The program is stored as text so that the formatter leaves it as its user wrote it.
  copyFileSync(new URL('programs/own-model.ts.txt', import.meta.url), join(folder, 'own.ts'));
  const source = readFileSync(join(folder, 'own.ts'), 'utf8');
  writeFileSync(
    join(folder, 'other.ts'),
    `${source.slice(0, source.indexOf('await using'))}
    await loadModel('constant-model').catch((error: Error) => console.log(error.message));
    console.log(await loadModel('constant-model', { models: [Constant] }));`,
  );
  t.regex((await rdd(folder, 'run', 'own.ts')).stdout, /saved\nConstant .*value: 3/s);
  t.regex(
    (await rdd(folder, 'run', 'other.ts')).stdout,
    /"constant".*models: \[YourModel\].*\nConstant .*value: 3/s,
  );

  const installed = join(folder, 'node_modules/rdd-ts');
  mkdirSync(installed, { recursive: true });
  copyFileSync(join(ROOT, 'package.json'), join(installed, 'package.json'));
  symlinkSync(join(ROOT, 'node_modules/@types'), join(folder, 'node_modules/@types'));
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  await run(
    ROOT,
    tsc,
    '-p',
    'tsconfig.types.json',
    '--noCheck',
    '--outDir',
    join(installed, 'dist'),
  );
  const flags = '--strict --noEmit --skipLibCheck --module nodenext --target esnext --types node';
  await t.notThrowsAsync(run(folder, tsc, ...flags.split(' '), 'own.ts', 'other.ts'));
});

test("a user's model works in a pipeline, beside a built-in one of the same kind", async (t) => {
  const Constant = constantClass(Normalizer.format.kind);
  const folder = tempFolder(t);
  await Context.withLocal(async (sc) => {
    const table = await Table.fromRdd(sc.parallelize([{ features: [3, 4] }]));
    const estimator = { fit: async (rows) => new Constant({ value: await rows.count() }) };
    await (await new Pipeline([new Normalizer(), estimator]).fit(table)).save(folder);
    for (const options of [undefined, { models: [Constant] }]) {
      const loaded = await loadModel(folder, options);
      t.deepEqual(
        loaded.stages.map((stage) => stage.constructor),
        [Normalizer, Constant],
      );
      t.like(await loaded.transform(table).collect(), [{ prediction: 1 }]);
    }
  });
});

test('of two classes with one format, neither is guessed', async (t) => {
  const [First, Second] = [constantClass('twice'), constantClass('twice')];
  const folder = tempFolder(t);
  await new First({ value: 1 }).save(folder);
  await new Second({ value: 2 }).save(tempFolder(t));
  await t.throwsAsync(loadModel(folder), { message: /several have it.*models:/ });
  t.true((await loadModel(folder, { models: [First] })) instanceof First);
});

test('a class without a format, and bad options, are refused with the remedy', async (t) => {
  const Nameless = constantClass(undefined);
  const folder = tempFolder(t);
  await t.throwsAsync(new Nameless({ value: 1 }).save(folder), {
    message: /Constant cannot be saved.*static readonly format/,
  });
  await new PipelineModel({ stages: [] }).save(folder);
  for (const options of [{ models: [Nameless] }, { models: [Date] }, { model: [] }, null]) {
    await t.throwsAsync(loadModel(folder, options), { instanceOf: UsageError });
  }
  t.is((await Promise.all([folder].map(loadModel))).length, 1);
});
