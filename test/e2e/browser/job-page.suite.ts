import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { TaskContext } from 'rdd-ts';
import { openPage } from '../../support/browser.js';
import { tempFolder } from '../../support/folder.js';
import { contextWithPage } from '../../support/job-page.js';

const SHOTS = '.cache/screenshots';
const LONG_NAME = 's3://readings/region=north/year=2024/month=*/day=*/発電所の測定値-*.csv.gz';
const MARKUP = '</script><img src=x onerror=alert(1)>';

const clippedSections = () =>
  [...document.querySelectorAll('section > div')]
    .filter((box) => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight)
    .map((box) => box.parentElement.id);

/** The most pixels by which a dot of the lineage misses the middle of its row. */
function lineageMisalignment() {
  const [dots, rows] = ['.node', 'tbody tr'].map((selector) =>
    Array.from(document.querySelectorAll(`#lineage ${selector}`), (element) => {
      const { top, bottom } = element.getBoundingClientRect();
      return (top + bottom) / 2;
    }),
  );
  return Math.max(...dots.map((dot, i) => Math.abs(dot - rows[i])));
}

test('the page follows a running job, a lost worker and a failure, and is saved', async (t) => {
  const folder = tempFolder(t);
  const ui = `${folder}/run.html`;
  const { sc, url } = await contextWithPage(t, { workers: 2, retries: 3, speculation: false, ui });
  const { page, problems } = await openPage(t, url, { width: 1280, height: 800 });
  mkdirSync(SHOTS, { recursive: true });
  const shoot = (name) =>
    page.screenshot({ path: `${SHOTS}/job-page-${name}.png`, fullPage: true });
  const see = (selector, hasText) => page.locator(selector, { hasText }).first().waitFor();
  await see('#jobs', 'No job has started yet');

  // Half of the readings have one key, and the last stage waits until a file appears.
  const gate = `${folder}/gate`;
  const plants = sc
    .range(0, 100, 1, 2)
    .keyBy((id) => id)
    .setName('plants');
  const job = sc
    .range(0, 400_000, 1, 8)
    .map((i) => [i % 2 ? 0 : (i / 2) % 100, i / 7])
    .setName(LONG_NAME)
    .cache()
    .join(plants, 8)
    .mapPartitions(async (rows) => {
      const count = [...rows].length;
      if (count > 100_000) console.log(`${count} rows in one partition ${MARKUP}`);
      while (TaskContext.get().partitionId >= 4 && !existsSync(gate)) await sleep(10);
      return [count];
    })
    .repartition(2)
    .sum();
  // The first stage also has eight tasks and passes through 4/8, so this names the third.
  await see('#stages tbody tr:nth-child(3):has(.badge.running)', '4/8');
  await page.waitForFunction(() => document.querySelectorAll('.task.running').length === 4);
  t.is(await page.locator('#timeline .worker').count(), 2);
  t.is(await page.locator('#lineage .edge.shuffle').count(), 3);
  t.deepEqual(await page.locator('#stages .key').allInnerTexts(), ['0', '1', '2', '3']);
  t.deepEqual(await page.locator('#stages .badge').allInnerTexts(), [
    'done',
    'done',
    'running',
    'waiting',
  ]);
  await see('#jobs tr', /sum at job-page.suite.ts:\d+/);
  await see('#stages tr', /join at job-page.suite.ts:\d+/);
  await see('#lineage tr', /-\*.csv.gz \(map\)map at job-page.suite.ts:\d+cached/);
  await see('#cache tr', /csv.gz.*memory-and-disk 8\/8[\d.]+ MiB/);
  await see('#logs li', MARKUP);
  await see('#usage tr', /local-2.*cores.*peak \d+ MiB/);
  t.deepEqual(await page.evaluate(clippedSections), []);
  t.true((await page.evaluate(lineageMisalignment)) < 2);
  await shoot('running');

  const [victim] = sc.workers;
  process.kill(victim.pid, 'SIGKILL');
  await see('#workers tr:has(.badge.lost)', victim.name);
  await see('#failures li', `Lost the worker on ${victim.name}`);
  t.is(await page.locator('#timeline .task.lost').count(), 2);
  writeFileSync(gate, '');
  t.is(await job, 400_000);
  await see('#jobs tr:has(.badge.done)', 'Job 0');
  await see('#stages tr', 'run 2');
  t.true((await page.locator('#stages .skewed').count()) > 0);
  await shoot('recovered');

  const failing = sc.range(0, 1, 1, 1).map(() => {
    throw new Error(MARKUP);
  });
  await t.throwsAsync(failing.setName(MARKUP).count());
  await see('#jobs tr:has(.badge.failed)', MARKUP);
  const source = readFileSync(new URL(import.meta.url), 'utf8').split('\n');
  await see(
    '#failures pre',
    `job-page.suite.ts:${source.findIndex((line) => line.includes('throw new')) + 1}:`,
  );
  await page.getByRole('button', { name: 'Job 0' }).click();
  await see('#stages h2', 'Stages of job 0');

  await sc.stop();
  await see('#state', 'ended');
  const download = page.waitForEvent('download');
  await page.getByRole('button', { name: 'Save page' }).click();
  await (await download).saveAs(`${folder}/downloaded.html`);
  t.deepEqual(problems, []);

  for (const file of [ui, `${folder}/downloaded.html`]) {
    t.false(readFileSync(file, 'utf8').includes(url.searchParams.get('token')));
    const saved = await openPage(t, pathToFileURL(file));
    t.is(await saved.page.locator('#state').innerText(), 'ended');
    t.is(await saved.page.locator('#jobs tbody tr').count(), 2);
    t.true((await saved.page.locator('#failures').innerText()).includes(MARKUP));
    t.deepEqual(saved.problems, []);
  }
  await page.emulateMedia({ colorScheme: 'dark' });
  await page.getByRole('button', { name: 'Follow latest' }).click();
  await page.getByRole('button', { name: 'Whole run' }).click();
  await shoot('ended');
});
