import { spawnSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { tempFolder } from '../support/folder.js';

const documented = (...lines: string[]): string =>
  ['/**', '@example', '```ts', ...lines, '```'].join('\n * ').concat('\n */\n');

test('test:docs runs each @example, and names the lines of those that are wrong', (t) => {
  const folder = tempFolder(t);
  const save = "await sc.parallelize(['a']).saveAsTextFile('out');";
  const sources = {
    'right.ts':
      documented(
        'const doubled: RDD<number> = sc.parallelize([1, 2]).map((x) => 2 * x);',
        'const all = await doubled.collect(); // => [2, 4]',
        "await sc.textFile('books/one.txt').count(); // => 200",
        save,
      ) + documented('const Table = 1; // => 1', save),
    'value.ts': documented('1 + 1; // => 2', '1 + 1; // => 3'),
    'type.ts': documented("const n: number = 'one';"),
    'stray.ts': documented('1 + 1;', '// => 2'),
    'unfenced.ts': '/** @example 1 + 1 */',
  };
  for (const [name, code] of Object.entries(sources)) writeFileSync(join(folder, name), code);
  const paths = Object.keys(sources).map((name) => join(folder, name));
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    ['--import=tsx', 'scripts/doc-samples.ts', ...paths],
    { encoding: 'utf8' },
  );
  t.is(status, 1);
  t.is(stdout, '@example: 4 run and type-checked\n');
  t.notRegex(stderr, /right\.ts/);
  t.regex(stderr, /value\.ts:5: Expected values to be strictly deep-equal/);
  t.regex(stderr, /type\.ts\(4,7\): error TS2322/);
  t.regex(stderr, /stray\.ts:3: .* must follow a statement/);
  t.regex(stderr, /unfenced\.ts: .* no fenced block/);
});
