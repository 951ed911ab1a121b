import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { parse } from 'csv-parse/sync';
import { tempFolder } from '../support/folder.js';
import { assertClose, blobs } from '../support/tables.js';

const inProject = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** A folder with these files, and ways to run rdd in it and read what it wrote. */
function workspace(t, files) {
  const cwd = tempFolder(t);
  for (const [name, lines] of Object.entries(files))
    writeFileSync(join(cwd, name), `${lines.join('\n')}\n`);
  const text = (name) => readFileSync(join(cwd, name), 'utf8');
  return {
    text,
    has: (name) => existsSync(join(cwd, name)),
    rows: (name) => parse(text(name), { columns: true, cast: true }),
    rdd(line, status = 0, first = []) {
      const args = [inProject('dist/cli/main.js'), ...first, ...line.split(' ')];
      const result = spawnSync(process.execPath, args, { cwd, encoding: 'utf8' });
      t.is(result.status, status, result.stderr);
      return result;
    },
  };
}

const POINTS = blobs({ rows: 60, k: 2, width: 2, spread: 0.05 });

test.serial('fit dbscan writes the rows in order, a plot and a model that predict applies', (t) => {
  const { rdd, rows, text } = workspace(t, {
    'in.csv': ['name,x<b>&,y', ...POINTS.map((point, i) => `p${i},${point}`), 'far,50,50'],
    'new.csv': ['y,x<b>&', POINTS[1].toReversed(), '-9,-9'],
  });
  const { stdout } = rdd(
    'fit dbscan in.csv --eps 0.5 --min-pts 4 --out out.csv --plot out.svg --model m',
  );
  t.regex(stdout, /noise +1\n0 +30\n1 +30\n/);
  t.deepEqual(rows('out.csv'), [
    ...POINTS.map(([x, y], i) => ({
      name: `p${i}`,
      'x<b>&': x,
      y,
      prediction: i % 2,
      core: 'true',
    })),
    { name: 'far', 'x<b>&': 50, y: 50, prediction: -1, core: 'false' },
  ]);
  t.is(text('out.svg').match(/<circle/g).length, 61);
  t.true(text('out.svg').includes('x&lt;b&gt;&amp;') && !text('out.svg').includes('<b>'));
  rdd('predict m new.csv --out labelled.csv');
  t.deepEqual(
    rows('labelled.csv').map(({ prediction }) => prediction),
    [1, -1],
  );
});

test.serial('fit linear encodes text, fills gaps on request and skips rows with no target', (t) => {
  const { rdd, rows, has } = workspace(t, {
    'in.csv': ['x,kind,y', '1,a,2', '2,b,14', ',a,6', '4,a,8', '5,b,20', '3,b,'],
  });
  const line = 'fit linear in.csv --features x,kind --target y --out out.csv';
  t.regex(rdd(line, 1).stderr, /missing in "x" \(1\).*--impute/);
  t.false(has('out.csv'));
  t.regex(rdd(`${line} --impute mean`).stderr, /1 of 6 rows/);
  t.deepEqual(Object.keys(rows('out.csv')[0]), ['x', 'kind', 'y', 'prediction']);
  assertClose(
    t,
    rows('out.csv').map(({ prediction }) => prediction),
    [2, 14, 6, 8, 20, 16],
    1e-6,
  );
});

test.serial('fit mopso draws the front beside a projection', (t) => {
  const { rdd, text } = workspace(t, {
    'in.csv': ['a,b,c,class', ...POINTS.map((point, i) => `${point},${i % 3},${'uv'[i % 2]}`)],
  });
  const { stdout } = rdd(
    'fit mopso in.csv --target class --strategy label --max-iter 3 --plot p.svg',
  );
  t.regex(stdout, /adjusted Rand index against class: 1\n/);
  t.regex(text('p.svg'), /principal axis 1.*Pareto front/s);
});

test.serial('wrong usage names the flag, and exits with 2', (t) => {
  const { rdd } = workspace(t, { 'in.csv': ['x,y', '1,2'] });
  t.regex(rdd('fit kmeans in.csv --k 0', 2).stderr, /--k.*at least 1/);
  t.regex(rdd('fit linear in.csv', 2).stderr, /--target/);
});

test.serial('the k-means example goes from CSV to CSV', (t) => {
  const { rdd, rows } = workspace(t, { 'in.csv': ['attr1,attr2', ...POINTS] });
  rdd('in.csv out.csv', 0, ['run', inProject('examples/kmeans-pipeline.ts')]);
  const first = rows('out.csv')[0].clusterID;
  t.deepEqual(
    rows('out.csv'),
    POINTS.map(([attr1, attr2], i) => ({ attr1, attr2, clusterID: (first + i) % 2 })),
  );
});

test.serial('the MOPSO example scores every strategy', (t) => {
  const { rdd } = workspace(t, {
    'in.csv': ['x,y,class', ...POINTS.map((point, i) => [point, i % 2])],
  });
  const { stdout } = rdd('in.csv --runs 1 --partitions 1', 0, [
    'run',
    inProject('examples/mopso.ts'),
  ]);
  for (const method of ['average', 'particle', 'single', 'label', 'k-means']) {
    t.regex(stdout, new RegExp(`in.csv +${method} +1.0000 +1.0000 +1.0000`));
  }
  t.regex(stdout, /majority +0.5000/);
});

test.serial(
  'a text target is classified, and --folds scores it beside the commonest class',
  (t) => {
    const lines = Array.from(
      { length: 120 },
      (_, i) => `${i % 4},${i % 4 === 3 ? 'fault' : 'fine'}`,
    );
    const { rdd, rows } = workspace(t, { 'in.csv': ['x,state', ...lines] });
    for (const algorithm of ['logistic --reg-param 0.001', 'boosting', 'dencast-learned']) {
      const { stdout } = rdd(`fit ${algorithm} in.csv --target state --folds 5 --model m`);
      t.regex(stdout, /^accuracy +1 +0 +0\.75$/m);
      t.regex(stdout, /^AUC +1 +0 +0\.5$/m);
      t.regex(stdout, /^ *fault +30 +0\n *fine +0 +90\nclasses: fault, fine$/m);
    }
    rdd('predict m in.csv --out out.csv');
    t.true(rows('out.csv').every((row) => row.prediction === row.state));
    t.regex(rdd('fit boosting in.csv --target state --loss absolute', 2).stderr, /holds text/);
  },
);

test.serial('--folds scores a number beside the mean, which has no skill', (t) => {
  const lines = Array.from({ length: 40 }, (_, x) => `${x},${3 * x + 1},${1 + (x % 2)}`);
  const { rdd } = workspace(t, { 'in.csv': ['x,y,w', ...lines] });
  t.regex(rdd('fit linear in.csv --target y --folds 4').stdout, /^r2 +1 +\S+ +-\d/m);
  t.regex(rdd('fit boosting in.csv --target y --weight-col w').stderr, /Features: x\./);
});

test.serial('the classification example ranks customers far better than chance', (t) => {
  const { stdout } = workspace(t, {}).rdd(inProject('examples/classification.ts'), 0, ['run']);
  t.regex(stdout, /Best regParam: 0\.001\nTest AUC: 0\.8/);
});
