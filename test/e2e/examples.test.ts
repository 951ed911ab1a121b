import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { tempFolder } from '../support/folder.js';

async function example(name, argument) {
  const args = ['dist/cli/main.js', 'run', `examples/${name}.ts`, argument];
  const cwd = fileURLToPath(new URL('../..', import.meta.url));
  const { stdout } = await promisify(execFile)(process.execPath, args, { cwd });
  return stdout.trim().split('\n');
}

test.serial('word count', async (t) => {
  const folder = tempFolder(t);
  writeFileSync(`${folder}/a.txt`, 'The café and the sea.\nSea, sea: a CAFÉ');
  writeFileSync(`${folder}/b.txt`, 'sky by the sea bay');
  t.deepEqual(await example('word-count', `${folder}/*.txt`), [
    '4\tsea',
    '2\tcafé',
    '1\tbay',
    '1\tsky',
  ]);
});

test.serial('PageRank equals power iteration on a dense matrix', async (t) => {
  // Page 3 links nowhere, nothing links to page 4, and one link is given twice.
  const targets = [[1, 2], [2], [0, 3], [], [0, 1, 2]];
  const file = `${tempFolder(t)}/links.txt`;
  const lines = targets.flatMap((row, from) => row.map((to) => `${from}\t${to}`));
  writeFileSync(file, ['# from to', ...lines, lines[0]].join('\n'));
  const chance = (from, to) =>
    0.15 / 5 +
    0.85 *
      (targets[from].length ? Number(targets[from].includes(to)) / targets[from].length : 1 / 5);
  let ranks = Array(5).fill(1 / 5);
  for (let i = 0; i < 200; i++) {
    ranks = ranks.map((_, to) =>
      ranks.reduce((sum, rank, from) => sum + rank * chance(from, to), 0),
    );
  }
  const expected = [...ranks.entries()].sort(([a, x], [b, y]) => y - x || a - b);
  t.deepEqual(
    await example('pagerank', file),
    expected.map(([page, rank]) => `${rank.toFixed(4)}\t${page}`),
  );
});

test.serial('broadcast join', async (t) => {
  // In 15 orders each of the 5 products is bought once with each quantity, so 6 times in all.
  t.deepEqual(await example('broadcast-join', '15'), [
    'bread\t10.80',
    'drinks\t34.20',
    'fruit\t5.40',
    '3 orders of an unknown product',
  ]);
});
