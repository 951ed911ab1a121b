// What all commands share, and `rdd run` and `rdd describe`.
import { execFile } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { commandsUnder, rddCommand } from '#cli/commands.js';
import { unknownWords } from '../../scripts/doc-samples/flags.js';
import { isRunning, until } from '../support/workers.js';
import { saved } from '../table/support.js';

const MAIN = fileURLToPath(import.meta.resolve('#cli/main.js'));

const rdd = (...args) =>
  new Promise((resolve) => {
    execFile(process.execPath, [MAIN, ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });

test("every command's --help has an example whose flags exist", async (t) => {
  const root = await rddCommand();
  for (const [words, command] of commandsUnder(root)) {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = help.split(/^Examples?:$/m)[1] ?? '';
    t.true(examples.includes(words.split(' ').slice(0, 2).join(' ')), words);
    t.deepEqual(unknownWords(examples, root), [], words);
  }
  t.is(unknownWords('rdd describe a.csv --jsn | rdd fit kmaens', root).length, 2);
});

test('rdd --help, which loads no command, lists them as they define themselves', async (t) => {
  t.is((await rddCommand('--help')).helpInformation(), (await rddCommand()).helpInformation());
});

test('every command takes --cluster and --seed, and --ui if it runs jobs', async (t) => {
  for (const [words, command] of commandsUnder(await rddCommand())) {
    if (command.commands.length > 0) continue;
    const flags = command.options.map(({ long }) => long);
    t.deepEqual(
      ['--cluster', '--seed', '--ui'].filter((flag) => !flags.includes(flag)),
      words === 'rdd doctor' ? ['--ui'] : [],
      words,
    );
  }
});

test.serial(
  'describe prints results to stdout, and notes and the job page to stderr',
  async (t) => {
    const path = saved(t, 'A title\n\nday;hour;x\n13.01.2024;1;1,5\n14.01.2024;24;-200\n');
    const { stdout, stderr } = await rdd('describe', path, '--json', '--missing', '-200', '--ui');
    const { rows, columns } = JSON.parse(stdout);
    t.is(rows, 2);
    t.like(columns, [
      { type: 'time', mean: null },
      { mean: 12.5 },
      { name: 'x', type: 'number', missing: 1, mean: 1.5 },
    ]);
    t.regex(stderr, /line 1: not read as data/);
    t.regex(stderr, /http:\/\/127\.0\.0\.1:\d+/);
    t.regex(
      (await rdd('describe', path, '--time', 'day,hour')).stdout,
      /^2 rows.*2024-01-15T00:00:00/s,
    );
  },
);

test.serial(
  'bad data exits with 1 and wrong usage with 2, each with one plain message',
  async (t) => {
    const path = saved(t, `a,b\n${'1,2\n'.repeat(2000)}3,\u001b[31mx\n`);
    const bad = await rdd('describe', path);
    t.like(bad, { code: 1, stdout: '' });
    t.regex(
      bad.stderr,
      /^error: \S+, line 2002, column "b": "\\u001b\[31mx" is not a number.*\n$/m,
    );
    t.like(await rdd('describe', path, '--time', 'c'), { code: 2 });
    t.like(await rdd('describe', path, '--decimal', 'x'), { code: 2 });
    t.like(await rdd('run', `${path}.ts`), { code: 2 });
  },
);

test.serial('run works in a bare folder, and hands on arguments and the exit code', async (t) => {
  const program = saved(
    t,
    `import { Context } from 'rdd-ts';
    import { factor } from './factor.js';
    await using sc = await Context.start();
    console.log(await sc.range(0, 4).map((n: number) => n * factor).sum(), process.argv.slice(2).join());
    process.exitCode = 3;`,
    'job.ts',
  );
  writeFileSync(join(dirname(program), 'factor.ts'), 'export const factor: number = 7;');
  t.like(await rdd('run', program, 'a', '--b', '--', '--ui'), {
    code: 3,
    stdout: '42 a,--b,--ui\n',
  });
  const { code, stderr } = await rdd('run', program, '--cluster', `${program}.json`);
  t.is(code, 1);
  t.regex(stderr, /job\.ts\.json/);
});

test.serial('run fails if its program waits for a promise that never settles', async (t) => {
  const { code, stderr } = await rdd('run', saved(t, 'await new Promise(() => {});', 'job.mts'));
  t.is(code, 13);
  t.regex(stderr, /nothing can settle/);
});

test.serial('run leaves --resume and --profile to a program that defines them', async (t) => {
  const report = `console.log(process.argv.slice(2).join(), process.env.RDD_RESUME, process.env.RDD_PROFILE);`;
  const program = saved(t, `import { flags } from './flags.js'; flags(); ${report}`, 'job.ts');
  const flags = (body) =>
    writeFileSync(join(dirname(program), 'flags.ts'), `export function flags() { ${body} }`);
  const args = ['--resume=7', '--profile', 'eu'];

  flags(`return { resume: { type: 'string' }, profile: { type: 'string' } };`);
  const own = await rdd('run', '--resume', 'kept', program, ...args);
  t.is(own.stdout, '--resume=7,--profile,eu kept undefined\n');
  t.regex(own.stderr, /--profile goes to the program.*before the program's name/);

  flags(`process.stdout.resume(); // No profile here.\n`);
  t.like(await rdd('run', program, ...args), { stdout: 'eu 7 job.cpuprofile\n', stderr: '' });
});

test.serial('a worker of run has the environment and folder that its program set', async (t) => {
  const program = saved(
    t,
    `import { Context } from 'rdd-ts';
    if (process.argv[2] === 'env') process.env.SITE = 'north';
    else process.chdir('/');
    await using sc = await Context.start();
    console.log(await sc.range(1).map(() => process.env.SITE ?? process.cwd()).first());`,
    'job.ts',
  );
  t.like(await rdd('run', program, 'env'), { code: 0, stdout: 'north\n' });
  t.like(await rdd('run', program, 'folder'), { code: 0, stdout: '/\n' });
});

test.serial('run leaves no worker behind a program that starts no context', async (t) => {
  const program = saved(
    t,
    `import { execFileSync } from 'node:child_process';
    const children = execFileSync('ps', ['-ww', '-o', 'pid=,args=', '--ppid', String(process.pid)]);
    console.log(/(\\d+) .*worker.cjs/.exec(children)[1]);`,
    'job.mjs',
  );
  const pid = Number((await rdd('run', program)).stdout);
  t.true(pid > 0);
  await until(() => !isRunning(pid));
});
