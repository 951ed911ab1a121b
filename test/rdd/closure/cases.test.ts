// A program with small packages of its own. test/e2e/package/tasks.suite.ts does the same with real
// ones, on an SSH host.
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { localeFacts, localeWarnings } from '#rdd/cluster/locale.js';
import { tempFolder } from '../../support/folder.js';

const ROOT = fileURLToPath(new URL('../../..', import.meta.url));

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
  const cwd = tempFolder(t);
  for (const [name, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(cwd, name)), { recursive: true });
    writeFileSync(join(cwd, name), text);
  }
  symlinkSync(ROOT, join(cwd, 'node_modules/rdd-ts'));
  symlinkSync(join(ROOT, 'node_modules/zod'), join(cwd, 'node_modules/zod'));
  const env = { ...process.env, TZ: 'Asia/Tokyo', LC_ALL: 'sv_SE.UTF-8' };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, ['job.mjs'], { cwd, env });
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
