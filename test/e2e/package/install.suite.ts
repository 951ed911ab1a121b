// The package as a user gets it: in an empty folder, from a tarball and from a git URL.
import { execFile } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { startLoopbackCluster } from '../../../scripts/cluster-demo/loopback.js';
import { writeInputs } from '../../../scripts/doc-samples/inputs.js';
import { tempFolder } from '../../support/folder.js';
import { ROOT, USER_ENV } from './user.js';

const { devDependencies } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
const TOOLS = ['typescript', '@types/node'].map((name) => `${name}@${devDependencies[name]}`);

async function run(cwd, command, ...args) {
  return (await promisify(execFile)(command, args, { cwd, env: USER_ENV, maxBuffer: 2 ** 26 }))
    .stdout;
}

const PROGRAM = `import { Context, type RDD } from 'rdd-ts';
import { KMeans, loadModel, Pipeline, readTable, VectorAssembler } from 'rdd-ts/mllib';
import { distance } from 'fastest-levenshtein';
import { isLong } from './words.js';

await using sc = await Context.start();
const words: RDD<string> = sc.textFile('books/*.txt').flatMap((line) => line.split(' '));
const counts: [string, number][] = await words
  .filter((word) => isLong(word) && distance(word, 'plans') === 1)
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .collect();
// @ts-expect-error Pair operators need pairs.
void (() => words.reduceByKey((a) => a));

const table = await readTable(sc, 'customers.csv');
const assembler = new VectorAssembler({ inputCols: ['income', 'children'] });
const model = await new Pipeline([assembler, new KMeans({ k: 2, seed: 1 })]).fit(table);
const name = process.argv[2];
await model.save(name);
await (await loadModel(name)).transform(table).writeParquet(name + '.parquet');
const { rows, columns } = await (await readTable(sc, name + '.parquet')).describe();
console.log(JSON.stringify({ counts, rows, share: columns.at(-1)?.mean }));
console.log(sc.workers.map((worker) => worker.name).sort().join());
`;

const COMPARE =
  'compare plants.csv --time time --series plant --target power --features ' +
  'irradiance,temperature --methods dencast,linear,avg --window 30 --setting st ' +
  '--test-days 2024-05-01 --json';

async function installAndUse(t, folder, ...install) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{ "type": "module" }');
  await run(folder, 'npm', 'install', ...install, ...TOOLS);
  t.false(existsSync(join(folder, 'node_modules/assemblyscript')));
  writeInputs(folder);
  const npx = (...args) => run(folder, 'npx', '--offline', ...args);

  const { results } = JSON.parse(
    await npx('rdd', ...COMPARE.split(' '), '--report', 'report.html'),
  );
  const rmse = Object.fromEntries(results.map((result) => [result.method, result.rmse]));
  t.true(rmse.dencast < rmse.avg && rmse.linear < rmse.avg, JSON.stringify(rmse));
  t.regex(readFileSync(join(folder, 'report.html'), 'utf8'), /<svg/);

  writeFileSync(join(folder, 'job.ts'), PROGRAM);
  writeFileSync(
    join(folder, 'words.ts'),
    'export const isLong = (word: string) => word.length > 3;',
  );
  const compilerOptions = {
    strict: true,
    skipLibCheck: false,
    module: 'nodenext',
    target: 'es2022',
    lib: ['esnext'],
    types: ['node'],
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  await npx('tsc', '--outDir', 'compiled');

  const books = ['one', 'two'].map((name) =>
    readFileSync(join(folder, `books/${name}.txt`), 'utf8'),
  );
  const expected = JSON.stringify({
    counts: [['plant', books.join('').match(/plant/g).length]],
    rows: 200,
    share: 0.5,
  });
  t.is((await npx('rdd', 'run', 'job.ts', 'local')).split('\n')[0], expected);
  t.is((await run(folder, process.execPath, 'compiled/job.js', 'plain')).split('\n')[0], expected);
  const cluster = await startLoopbackCluster(tempFolder(t));
  try {
    t.is(
      await npx('rdd', 'run', 'job.ts', 'ssh', '--cluster', cluster.config),
      `${expected}\nnode1,node2,node3\n`,
    );
  } finally {
    await cluster.stop();
  }
}

test.serial("the tarball works, with no dependency's install script run", async (t) => {
  const folder = tempFolder(t);
  const [{ filename, files }] = JSON.parse(
    await run(ROOT, 'npm', 'pack', '--json', '--pack-destination', folder),
  );
  const strays = files.map(({ path }) => path).filter((path) => !/^(dist\/|[^/]+$)/.test(path));
  t.deepEqual(strays, []);
  await installAndUse(t, join(folder, 'user'), '--ignore-scripts', join(folder, filename));
});

test.serial('a git URL works, with no C compiler', async (t) => {
  const folder = tempFolder(t);
  const repository = join(folder, 'rdd-ts');
  // A repository of the working tree, so that changes are tested before they are committed.
  const listed = await run(
    ROOT,
    'git',
    'ls-files',
    '-z',
    '--cached',
    '--others',
    '--exclude-standard',
  );
  for (const path of listed.split('\0').filter((name) => name && existsSync(join(ROOT, name)))) {
    cpSync(join(ROOT, path), join(repository, path));
  }
  const git = (...args) =>
    run(
      repository,
      'git',
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@localhost',
      '-c',
      'commit.gpgsign=false',
      ...args,
    );
  await git('init');
  await git('add', '.');
  await git('commit', '-m', 'Snapshot');
  await installAndUse(t, join(folder, 'user'), `git+${pathToFileURL(repository)}`);
});
