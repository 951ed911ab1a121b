import { readdirSync, readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { project } from '../../support/project.js';

const FILES = {
  'node_modules/rates/package.json': '{ "version": "1.0.0" }',
  'node_modules/rates/rate.txt': '1',
  'node_modules/rates/index.js': `exports.options = { offset: 0 };
    exports.rate = () => Number(require('fs').readFileSync(__dirname + '/rate.txt', 'utf8')) + exports.options.offset;`,
  'input.txt': '1\n',
  'scale.sh': 'read x; echo $((x * 1 * SCALE))',
  'job.mjs': `import { appendFileSync } from 'node:fs';
    import { Context } from 'rdd-ts';
    import rates from 'rates';
    rates.options.offset = Number(process.argv[2]);
    const sc = await Context.start({ cores: 1, progress: false, resume: 'kept' });
    const [name, log] = ['BY', process.cwd() + '/log'];
    const numbers = sc.textFile('input.txt', 1).pipe('sh scale.sh').map((text) => {
      appendFileSync(log, 'x');
      return text * rates.rate() * process.env.RATE;
    }).checkpoint();
    const [kept] = await numbers.collect();
    console.log(kept, await numbers.map((n) => n * process.env[name + '_NAME']).checkpoint().sum());
    await sc.stop();`,
};

test('a rerun computes again after any change that a task can see, and only then', async (t) => {
  const { cwd, write, node } = project(t, FILES);
  const variables = { RATE: '1', SCALE: '1', BY_NAME: '1' };
  let offset = '0';
  const run = async () => {
    write({ log: '' });
    const { stdout } = await node(['job.mjs', offset], variables);
    return `${stdout.trim()} ${readFileSync(join(cwd, 'log'), 'utf8') ? 'computed' : 'reused'}`;
  };
  const setInput = (text) => {
    write({ 'input.txt': text });
    utimesSync(join(cwd, 'input.txt'), 1e9, 1e9);
  };
  const damage = () => {
    for (const name of readdirSync(join(cwd, 'kept'), { recursive: true })) {
      const path = join(cwd, 'kept', name);
      if (/part-/.test(name)) writeFileSync(path, readFileSync(path).fill(7, 18, 22));
    }
  };
  const changes = [
    [() => setInput('1\n'), '1 1 computed'],
    [() => Object.assign(variables, { UNRELATED: 'x' }), '1 1 reused'],
    [() => Object.assign(variables, { BY_NAME: '2' }), '1 2 reused'],
    [() => Object.assign(variables, { RATE: '2' }), '2 4 computed'],
    [() => Object.assign(variables, { SCALE: '2' }), '4 8 computed'],
    [() => (offset = '1'), '8 16 computed'],
    [() => write({ 'node_modules/rates/rate.txt': '3' }), '16 32 computed'],
    [
      () => write({ 'node_modules/rates/package.json': '{ "version": "1.0.1" }' }),
      '16 32 computed',
    ],
    [() => write({ 'scale.sh': FILES['scale.sh'].replace('1', '2') }), '32 64 computed'],
    [() => setInput('2\n'), '64 128 computed'],
    [damage, '64 128 computed'],
    [() => {}, '64 128 reused'],
  ];
  for (const [change, expected] of changes) {
    change();
    t.is(await run(), expected, String(change));
  }
});
