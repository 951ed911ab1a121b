import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import test from 'ava';
import { plantRows } from '../../mllib/forecast/tables.js';
import { openPage } from '../../support/browser.js';
import { tempFolder } from '../../support/folder.js';

const FEATURE = '<script>';
const TARGET = '</title><script>alert(1)</script>';
const SERIES = '<img src=x onerror=alert(2)> &amp;';

test('the report shows every chart, and names from the file stay text', async (t) => {
  const [file, report] = ['plants.csv', 'report.html'].map((name) => join(tempFolder(t), name));
  const lines = (await plantRows(1, 30)).map((row) =>
    [row.time.toISOString(), SERIES, row.irradiance, 2 * row.power, row.power].join(),
  );
  writeFileSync(file, [['time', 'plant', FEATURE, '<b>twice', TARGET].join(), ...lines].join('\n'));
  const flags = ['--target', TARGET, '--series', 'plant', '--window', '10', '--no-tune', '--json'];
  const printed = execFileSync(
    process.execPath,
    ['dist/cli/main.js', 'compare', file, ...flags, '--report', report],
    { encoding: 'utf8', stdio: 'pipe' },
  );

  const { page, problems } = await openPage(t, pathToFileURL(report));
  t.is(await page.title(), `Forecasts of ${TARGET}`);
  t.is(await page.locator('script, img, .warning b').count(), 0);
  t.true((await page.innerText('main')).includes(`of the series ${SERIES}.`));
  t.true((await page.innerText('.warning')).includes(`0.5 * <b>twice = ${TARGET}`));
  const labels = await page.locator('svg text').allTextContents();
  t.true(labels.includes(FEATURE));
  t.true(labels.some((label) => label.includes(TARGET)));

  t.deepEqual(await page.locator('h2').allTextContents(), [
    'Errors',
    'Forecast against actual',
    'Error by hour',
    'Critical difference',
    'Learned feature scales',
  ]);
  const heights = await page
    .locator('.chart svg')
    .evaluateAll((all) => all.map((svg) => svg.getBBox().height));
  t.deepEqual(
    heights.map((height) => height > 50),
    [true, true, true, true, true],
  );
  const shown = await page.locator('table').first().locator('td:nth-child(4)').allTextContents();
  const single = JSON.parse(printed)
    .results.filter(({ setting }) => setting === 'st')
    .sort((a, b) => a.window - b.window || a.rmse - b.rmse);
  t.deepEqual(
    shown.map(Number),
    single.map(({ rmse }) => Number(rmse.toPrecision(6))),
  );
  t.deepEqual(problems, []);

  await page.setViewportSize({ width: 380, height: 700 });
  t.is(await page.evaluate('document.documentElement.scrollWidth'), 380);
});
