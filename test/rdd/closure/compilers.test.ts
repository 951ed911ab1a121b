import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { tempFolder } from '../../support/folder.js';

const run = promisify(execFile);
const ROOT = fileURLToPath(new URL('../../..', import.meta.url));
const FIXTURES = join(ROOT, 'test/rdd/closure/fixtures');

/** An ES module, a CommonJS one with data, and one with an exports map that shares the first. */
const PACKAGES = {
  'money/package.json': '{"type": "module", "exports": "./index.js"}',
  'money/index.js': `export class Money {
    constructor(cents) { this.cents = cents; }
    format() { return 'eur ' + this.cents / 100; }
  }`,
  'shout/package.json': '{"main": "main.js"}',
  'shout/mark.json': '"!"',
  'shout/main.js': `let mark;
    try { mark = require('an-optional-addon'); } catch { mark = require('./mark.json'); }
    module.exports = (text) => text.toUpperCase() + mark;`,
  'tax/package.json': '{"type": "module", "exports": {"./rates": "./lib/rates.js"}}',
  'tax/lib/rates.js': `import { Money } from 'money';
    let rate;
    export const tax = (money) => new Money((money.cents * (rate ??= 150)) / 100);`,
};

function project(t, type) {
  const folder = tempFolder(t);
  cpSync(FIXTURES, folder, { recursive: true });
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ type }));
  for (const [name, text] of Object.entries(PACKAGES)) {
    const path = join(folder, 'node_modules', name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  }
  symlinkSync(ROOT, join(folder, 'node_modules/rdd-ts'));
  return folder;
}

function lineOf(file, text) {
  const lines = readFileSync(join(FIXTURES, file), 'utf8').split('\n');
  return `${file}:${lines.findIndex((line) => line.includes(text)) + 1}`;
}

const COMPILERS = {
  tsx: (cwd) => run(process.execPath, ['--import', import.meta.resolve('tsx'), 'job.ts'], { cwd }),
  async tsc(cwd) {
    const flags = '--module nodenext --target es2022 --sourceMap --noCheck --outDir out job.ts';
    await run(join(ROOT, 'node_modules/.bin/tsc'), flags.split(' '), { cwd });
    return run(process.execPath, ['out/job.js'], { cwd });
  },
};

for (const [compiler, start] of Object.entries(COMPILERS)) {
  for (const type of ['module', 'commonjs']) {
    test.serial(`a program runs as ${type} output of ${compiler}`, async (t) => {
      const { stdout, stderr } = await start(project(t, type));
      const { refusal, failure, ...results } = JSON.parse(stdout);
      t.deepEqual(results, {
        areas: [36, 16, 4],
        collected: true,
        builtIns: ['1/0', '2/1', '3/2'],
        labels: ['EUR 1.5!', 'EUR 3!', 'EUR 4.5!'],
        loaded: ['N1!', 'N2!', 'N3!'],
        isMoney: true,
      });
      const captured = lineOf('job.ts', 'bytesRead');
      t.true(refusal.startsWith(`config.db.socket, captured at ${captured},`), refusal);
      t.is(failure.partitionId, 2);
      t.true(failure.message.includes(failure.host), failure.message);
      for (const line of [lineOf('shapes.ts', 'throw new'), lineOf('job.ts', 'scaled(2 - n)')]) {
        t.true(failure.stack.includes(`${line}:`), failure.stack);
      }
      t.regex(stderr, /hello from a task/);
    });
  }
}

test.serial("what loads late joins the same engine under tsx's CommonJS mode", async (t) => {
  const folder = project(t, 'commonjs');
  writeFileSync(join(folder, 'a.csv'), 'a\n1\n2\n');
  writeFileSync(
    join(folder, 'job.ts'),
    `import { Context } from 'rdd-ts';
    import { readTable } from 'rdd-ts/mllib';
    Context.start({ cores: 1, resume: 'resume' }).then(async (sc) => {
      const { rdd } = await readTable(sc, 'a.csv');
      console.log(await rdd.map((row) => Number(row.a)).checkpoint().sum());
      await sc.stop();
    });`,
  );
  t.is((await COMPILERS.tsx(folder)).stdout, '3\n');
});
