import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { project } from '../../support/project.js';
import { programs } from './generator.js';

// For 2,000 programs: RDD_TEST_SCALE=20 npx ava test/rdd/closure/generated.slow.ts
const seed = Number(process.env.RDD_TEST_SEED ?? 1);
const scale = Number(process.env.RDD_TEST_SCALE ?? 1);
const PER_PROCESS = 50;

for (let first = 0; first < 100 * scale; first += PER_PROCESS) {
  test.serial(`programs from ${first} on give the driver's answer, or a message`, async (t) => {
    const files = programs(seed, first, PER_PROCESS);
    const { cwd, node } = project(t, files);
    const { stdout, stderr } = await node(['main.mjs'], { LIMIT: '7' });
    const results = stdout.trim().split('\n').map(JSON.parse);
    t.is(results.length, PER_PROCESS);
    for (const { id, expected, driver, task, message } of results) {
      const told = [message ?? '', ...stderr.split('\n')].filter((line) => line.includes(id));
      const details = `${files[`${id}.mjs`]}\n${message} ${told}`;
      if (expected === 'same') t.deepEqual([task, told], [driver, []], details);
      else t.true(task === driver || /sc\.lazy|setup/.test(`${told}`), details);
    }
    for (const log of readdirSync(cwd).filter((name) => name.endsWith('.log')))
      t.is(readFileSync(join(cwd, log), 'utf8'), 'x', log);
  });
}
