import test from 'ava';
import { Context } from 'rdd-ts';
import { tempFolder } from '../../support/folder.js';
import { contextWithPage, stateOf } from '../../support/job-page.js';

test.serial(
  'the page needs its token, keeps a bounded history, and ends with its context',
  async (t) => {
    const { sc, url } = await contextWithPage(t, { cores: 1 });
    t.is(url.hostname, '127.0.0.1');
    for (const path of ['/', '/events', `/?token=${'0'.repeat(32)}`, `/?token=${'é'.repeat(32)}`]) {
      t.is((await fetch(new URL(path, url))).status, 403);
    }
    let rdd = sc.range(0, 10, 1, 1);
    for (let i = 0; i < 60; i++) rdd = rdd.map(Math.abs);
    rdd.cache();
    for (let i = 0; i < 210; i++) await rdd.count();
    const { totals, jobs } = stateOf(await (await fetch(url)).text());
    t.like(totals, { jobs: 210, tasks: 210, failures: 0 });
    t.true(totals.cached > 0);
    t.deepEqual([jobs.length, jobs[0].id, jobs[0].graph.length], [200, 10, 40]);
    await sc.stop();
    await t.throwsAsync(fetch(url));
  },
);

test.serial('a path that cannot be written is refused before the run', async (t) => {
  const folder = tempFolder(t);
  for (const ui of [folder, `${folder}/missing/run.html`]) {
    await t.throwsAsync(Context.start({ ui }), { message: /job page cannot be saved to/ });
  }
});
