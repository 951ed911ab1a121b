// `rdd shell` in a real terminal, which util-linux's `script` provides.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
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

test.serial('it runs a program from standard input, and stops at an error', async (t) => {
  const run = (program) => {
    const { child, done } = start(t, [process.execPath, MAIN, 'shell'], { cwd: tempFolder(t) });
    child.stdin.end(program);
    return done;
  };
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
