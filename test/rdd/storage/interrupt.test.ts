import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { project } from '../../support/project.js';

test('Ctrl-C in the middle of a save leaves no partial folder', async (t) => {
  const { cwd, node } = project(t, {
    'saves/keep.txt': '',
    'job.mjs': `import { Context } from 'rdd-ts';
      const sc = await Context.start({ cores: 1, progress: false });
      const driver = process.pid;
      const interrupt = (n) => (n === 5000 && process.kill(driver, 'SIGINT'), n);
      await sc.range(0, 1e7, 1, 1e4).map(interrupt).saveAsTextFile('saves/out');`,
  });
  t.is((await t.throwsAsync(node(['job.mjs']))).signal, 'SIGINT');
  t.deepEqual(readdirSync(join(cwd, 'saves')), ['keep.txt']);
});
