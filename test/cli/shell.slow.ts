// `rdd shell` in a real terminal, which util-linux's `script` provides.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { stripVTControlCharacters } from 'node:util';
import test from 'ava';
import { startLoopbackCluster } from '../../scripts/cluster-demo/loopback.js';
import { tempFolder } from '../support/folder.js';
import { start } from '../support/processes.js';
import { until } from '../support/workers.js';

const MAIN = fileURLToPath(import.meta.resolve('#cli/main.js'));
const quoted = (word) => `'${word.replaceAll("'", "'\\''")}'`;

function terminal(t, cwd, ...flags) {
  const command = `exec ${[process.execPath, MAIN, 'shell', ...flags].map(quoted).join(' ')}`;
  const env = { ...process.env, RDD_HISTORY: join(cwd, 'history'), TERM: 'xterm', NO_COLOR: '1' };
  const { child, done } = start(t, ['script', '-qefc', command, '/dev/null'], { cwd, env });
  let screen = '';
  child.stdout.on('data', (text) => {
    screen += text;
  });
  /** Presses keys, and waits until what is printed after them matches. */
  const press = async (keys, pattern) => {
    const from = screen.length;
    const shown = () => stripVTControlCharacters(screen.slice(from)).replaceAll('\r', '');
    child.stdin.write(keys);
    await until(() => pattern.test(shown())).catch(() => t.fail(`${keys} gave:\n${shown()}`));
    return shown();
  };
  const enter = async (line) => {
    const shown = await press(`${line}\r`, /\nrdd> $/);
    return shown.split('\n').slice(1, -1).join('\n');
  };
  return { press, enter, done };
}

async function drive(t, ...flags) {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'tax.ts'), 'export const taxed = (x: number): number => x * 1.5;\n');
  writeFileSync(join(folder, 'a.csv'), 'site,kwh\nnorth,1\nsouth,5\n');
  const { press, enter, done } = terminal(t, folder, ...flags);
  await press('', /rdd> $/);

  await enter('let factor: number = 3');
  t.is(await enter('await sc.range(4).map((x) => x * factor).sum()'), '18');
  await enter('factor = 10');
  t.is(await enter('sc.range(4).map((x) => x * factor).sum()'), '60');

  await press('class Point {\r', /\.\.\. {2}$/);
  await enter('constructor(readonly x: number) {} twice() { return 2 * this.x; } }');
  await enter('const points = await sc.range(3).map((x) => new Point(x)).repartition(2).collect()');
  t.is(await enter('points.map((p) => p instanceof Point && p.twice()).sort()'), '[ 0, 2, 4 ]');

  await enter("import { taxed } from './tax.ts'");
  await enter("import * as path from 'node:path'");
  t.is(
    await enter("await sc.range(2, 3).map((x) => path.join('a', String(taxed(x)))).first()"),
    "'a/3'",
  );

  const failed = await enter(
    "const lost = await sc.range(3).map((x) => { throw new Error('no ' + x); }).count()",
  );
  t.regex(failed, /error: .*no \d.*entry-\d+:1/s);
  t.is(await enter('lost'), 'ReferenceError: lost is not defined');
  t.regex(await enter('const = 1'), /^SyntaxError: /);

  await press(
    "await sc.range(1).map(() => { console.log('at' + 'work'); for (;;); }).count()\r",
    /atwork/,
  );
  await press('\x03', /Cancelled\.\nrdd> $/);
  await press("console.log('at' + 'work'); for (;;);\r", /atwork/);
  await press('\x03', /(Cancelled|interrupted).*\nrdd> $/);
  t.is(await enter('await sc.range(4).map((x) => x * factor).sum()'), '60');

  t.is(await enter('sc.range(0, 9, 1, 3).map((x) => x)'), 'RDD { map, 3 partitions }');
  await enter("const table = await readTable(sc, 'a.csv')");
  t.is(await enter('table'), 'Table { site: string, kwh: number }');
  t.regex(await enter('table.filter((row) => row.kwh * 5 > factor).explain()'), /compiled/);
  await enter('const scaled = (x) => x * factor');
  t.regex(await enter('const factor = 2'), /keep the earlier factor/);
  await press('table.cou', /table\.cou$/);
  await press('\t', /nt$/);
  t.is(await enter('()'), '2');
  await press('\x1b[A', /table\.count\(\)/);
  await press('\x03', /rdd> $/);
  await press('\x04', /^/);
  t.is((await done).code, 0);
  t.regex(readFileSync(join(folder, 'history'), 'utf8'), /^let factor.*table\.count\(\)\n$/s);
}

test.serial('a terminal drives the shell on this machine', (t) => drive(t));

test.serial('and on the hosts of the demo cluster', async (t) => {
  const folder = join(tempFolder(t), 'cluster');
  mkdirSync(folder, { mode: 0o700 });
  const cluster = await startLoopbackCluster(folder);
  t.teardown(() => cluster.stop());
  await drive(t, '--cluster', cluster.config);
});

const COUNTER = 'export let count = 0; export function bump() { count++; }';

test.serial('entries mean what they would in a program', async (t) => {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'counter.ts'), COUNTER);
  const { press, enter } = terminal(t, folder);
  await press('', /rdd> $/);
  t.regex(
    await enter("await 0; await sc.range(3).map((x) => { throw Error('b'); }).sum()"),
    /map at entry-1:1.*record/s,
  );
  t.is(await enter('type Nothing = 1 // compiles to no code'), '');
  await enter('var acc = 1');
  await enter('var acc = acc + 1');
  t.is(await enter('var acc; acc'), '2');
  t.is(await enter("-1; 'a' + 'b'; 1 === 1; typeof 1; NaN"), "-1\n'ab'\ntrue\n'number'\nNaN");
  await enter("import { count, bump } from './counter.ts'");
  t.is(await enter('bump(); ({ count })'), '{ count: 1 }');
  t.is(await enter('const count = 7; count'), '7');

  const pasted = `const a = 0
    const a = 2
      * 3
      + 1
    const b = a > 0
      && a < 0
      ? 'yes'
      : 'no'
    type U = 'a'
      | 'b'
    const c = [1]
      // Why.

      .map((x) => x + 1)
    if (a) acc = 5
    else acc = 6
    const d = 1
      + 1`;
  await press(pasted.replaceAll('\n', '\r'), /\+ 1.*\.\.\. +\+ 1$/s);
  await enter('');
  t.is(await enter('[a, b, c, acc, d]'), "[ 7, 'no', [ 2 ], 5, 2 ]");

  // It prints once the entry is waiting. Node has no handler for SIGINT just after a script's end.
  await enter(
    "const gate = () => new Promise((r) => { gate.open = r; setImmediate(console.log, 'at' + 'gate'); })",
  );
  for (const waits of [
    'await gate();',
    'gate();',
    'try { await gate().then(() => { throw 1; }); } catch {}',
    'for await (const x of [gate()]) acc = 0;',
  ]) {
    await press(`${waits} acc = 0; await sc.range(3).saveAsTextFile('after')\r`, /atgate/);
    await press('\x03', /Cancelled\.\nrdd> $/);
    t.is(await enter('gate.open(); await sc.range(3).sum(); acc'), '3\n5');
  }
  t.false(existsSync(join(folder, 'after')));

  t.regex(await enter('.help'), /Ctrl-D/);
  t.regex(await enter('await using e = { async [Symbol.asyncDispose]() {} }'), /e was disposed/);
  const other = terminal(t, folder);
  await other.press('', /rdd> $/);
  await other.enter('111');
  await enter('222');
  t.regex(readFileSync(join(folder, 'history'), 'utf8'), /\n111\n222\n$/);
});

function piped(t, program) {
  const cwd = tempFolder(t);
  writeFileSync(join(cwd, 'counter.ts'), COUNTER);
  writeFileSync(join(cwd, 'a.txt'), 'good\nbad\n');
  const { child, done } = start(t, [process.execPath, MAIN, 'shell'], { cwd });
  child.stdin.end(program);
  return done;
}

test('a piped program runs as a module, and an error names its lines', async (t) => {
  const { stdout, stderr } = await piped(
    t,
    `#!/usr/bin/env rdd
    using held = { [Symbol.dispose]() { console.log('disposed'); } };
    bump(); count;
    import { count, bump } from './counter.ts';
    export default (bump(), 0);
    -1
    typeof this
    await sc.range(2).map((x) => x + count).sum();
    await (await sc.textFile('a.txt'))
      .map((line) => { if (line === 'bad') throw Error('no'); })
      .filter(Boolean)
      .count();`,
  );
  t.is(stdout, "1\n-1\n'undefined'\n5\ndisposed\n");
  t.regex(stderr, /map at stdin:10\b.*'bad'.*line 2 of/s);
});

test('a piped program that cannot finish says why', async (t) => {
  const [meta, stalled] = await Promise.all([
    piped(t, '1\nimport.meta.url'),
    piped(t, 'await new Promise(() => {})'),
  ]);
  t.regex(meta.stderr, /import\.meta, in line 2/);
  t.regex(stalled.stderr, /never settle/);
  t.true(meta.code > 0 && stalled.code > 0);
});

test.serial('it runs a program from standard input, and stops at an error', async (t) => {
  const run = (program) => piped(t, program);
  const program = `import { Context, type RDD, Table as Unused } from 'rdd-ts';
    await using own = await Context.start({ cores: 1 });
    const numbers: RDD<number> = own.range(5)
      .map(square);
    console.log(await numbers.sum());
    function square(x: number) { return x * x; }`;
  t.like(await run(program), { code: 0, stdout: '30\n' });
  const failed = await run(
    "await sc.range(3).count()\nawait sc.range(3).map((x) => x.a.b).count()\nconsole.log('on')",
  );
  t.like(failed, { code: 1, stdout: '3\n' });
  t.regex(failed.stderr, /stdin:2/);
});
