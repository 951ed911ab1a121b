// A program with small packages of its own. test/e2e/package/tasks.suite.ts does the same with real
// ones, on an SSH host.
import test from 'ava';
import { localeFacts, localeWarnings } from '#rdd/cluster/locale.js';
import { project } from '../../support/project.js';

const FILES = {
  'node_modules/dates/index.js': `const plugins = [];
    module.exports = (text) => plugins.reduce((rest, plugin) => plugin(rest), text) + module.exports.mark;
    module.exports.mark = '';
    module.exports.extend = (plugin) => plugins.push(plugin);`,
  'node_modules/dates/locale.js': "require('./index.js').extend((text) => text + ' de');",
  'node_modules/table/index.js':
    "exports.read = () => require('fs').readFileSync(__dirname + '/data.txt', 'utf8');",
  'node_modules/table/data.txt': 'from a file',
  'job.mjs': `import 'dates/locale.js';
    import dates from 'dates';
    import { read } from 'table';
    import { Context } from 'rdd-ts';
    import { z } from 'zod';
    const suffix = ' extended';
    dates.extend((text) => text + suffix);
    if (process.env.NEVER) dates.extend(() => 'wrong');
    const Row = z.object({ id: z.number() });
    const hostEnv = ['env', 'TZ=UTC', 'LC_ALL=C', 'XDG_CACHE_HOME=' + process.cwd()];
    const cluster = { hosts: [{ command: hostEnv, cores: 1, node: process.execPath }] };
    const sc = await Context.start({ cluster, progress: false });
    const print = async (fn) => console.log(JSON.stringify([fn(), await sc.range(1).map(fn).first()]));
    await print(() => [new Date(Date.UTC(2024, 0, 1, 20)).getDate(), 'ä'.localeCompare('z')]);
    await print(() => dates('day'));
    dates.mark = '!';
    dates.extend((text) => text.toUpperCase());
    await print(() => dates('day'));
    await print(() => [Row.parse({ id: 1, more: 2 }), Row.safeParse({}).success]);
    await print(() => read());
    await sc.stop();`,
};

test("a host follows the driver's zone, locale, plug-ins, settings, schemas and data files", async (t) => {
  const variables = { TZ: 'Asia/Tokyo', LC_ALL: 'sv_SE.UTF-8' };
  const { stdout, stderr } = await project(t, FILES).node(['job.mjs'], variables);
  const expected = [
    [2, 1],
    'day de extended',
    'DAY DE EXTENDED!',
    [{ id: 1 }, false],
    'from a file',
  ];
  t.deepEqual(
    stdout.trim().split('\n'),
    expected.map((value) => JSON.stringify([value, value])),
  );
  t.regex(stderr, /^warning: Tasks use dates without what job.mjs:8 does to it, .*setup.*\n$/);
});

test('a host whose Node lacks the zone or the locale is named', (t) => {
  t.deepEqual(localeWarnings('box', localeFacts()), []);
  const [zone, locale] = localeWarnings('box', { timeZone: 'UTC', locale: 'und', offsets: 1 });
  t.regex(zone, /box lacks the time zone.*"node"/);
  t.regex(locale, /box lacks the locale .* as und/);
});

test("imports of built-ins are the host's, and a package is set up by its entry point", async (t) => {
  const { node } = project(t, {
    'node_modules/coder/inner.js':
      'let table; exports.install = (given) => { table = given; }; exports.code = (x) => table[x];',
    // Having no function, this script may be freed before the job.
    'node_modules/coder/index.js':
      "const inner = require('./inner.js'); inner.install(['a']); exports.code = inner.code;",
    'job.mjs': `import * as all from 'node:process';
      import { env, pid as id, argv } from 'node:process';
      import { code } from 'coder';
      import { Context } from 'rdd-ts';
      const driver = process.pid;
      globalThis.gc();
      const command = ['env', '-u', 'KEY', 'XDG_CACHE_HOME=' + process.cwd()];
      const cluster = { hosts: [{ command, cores: 1, node: process.execPath }] };
      const sc = await Context.start({ cluster, progress: false, env: { REGION: 'north' } });
      const look = () => [env.REGION, 'KEY' in env, 'KEY' in all.env, id === process.pid,
        all.pid === process.pid, driver === process.pid, argv[2], code(0)];
      console.log(JSON.stringify(await sc.range(1).map(look).first()));
      await sc.stop();`,
  });
  const { stdout } = await node(['--expose-gc', 'job.mjs', 'x'], { REGION: 'south', KEY: 'k' });
  t.deepEqual(JSON.parse(stdout), ['north', false, false, true, true, false, 'x', 'a']);
});

test('a setting whose result is kept arrives, and a random default in a getter is refused', async (t) => {
  const { stdout, stderr } = await project(t, {
    'node_modules/marks/index.js': `let format = (x) => x;
      exports.chooseMark = (mark) => (format = (x) => x + mark);
      exports.format = (x) => format(x);`,
    'job.mjs': `import { randomUUID } from 'node:crypto';
      import { chooseMark, format } from 'marks';
      import { Context } from 'rdd-ts';
      import { z } from 'zod';
      const chosen = chooseMark('!');
      const id = randomUUID();
      const Row = z.object({ id: z.string().default(id) });
      const sc = await Context.start({ cores: 1, progress: false });
      console.log(await sc.range(1).map(() => format('a')).first());
      await sc.range(1).map(() => Row.parse({})).first().catch((error) => console.log(error.message));
      await sc.stop();`,
  }).node(['job.mjs']);
  t.regex(stdout, /^a!\n.*Row.*differs from the driver's: it reads crypto.randomUUID/);
  t.is(stderr, '');
});
