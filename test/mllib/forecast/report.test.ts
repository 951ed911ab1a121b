import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { parseHTML } from 'linkedom';
import { Context } from 'rdd-ts';
import { backtest, simulatePlants } from 'rdd-ts/mllib';
import { backtestText, rankingTable } from '#mllib/forecast/scoring/text.js';
import { sharedContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { tableOf } from '../../support/tables.js';

const sc = await sharedContext();
const TARGET = 'power <script>';

test('the report shows each method with its error, draws its charts and escapes names', async (t) => {
  // Every day is the same, 0 and 10 by turns, so same-hour is exact and the mean is off by 5.
  const rows = Array.from({ length: 24 * 30 }, (_, hour) => ({
    time: new Date(Date.UTC(2024, 0, 1, hour)),
    wind: hour % 7,
    [TARGET]: 10 * (hour % 2),
  }));
  const comparison = await backtest(await tableOf(sc, rows), {
    time: 'time',
    target: TARGET,
    methods: ['avg', 'same-hour'],
    settings: ['st'],
    windows: [7],
  });
  const path = join(tempFolder(t), 'report.html');
  await comparison.writeReport(path);
  const { document } = parseHTML(readFileSync(path, 'utf8'));
  const all = (selector: string, within: ParentNode = document): Element[] => [
    ...within.querySelectorAll(selector),
  ];
  t.is(all('h1')[0].textContent, `Forecasts of ${TARGET}`);
  t.deepEqual(all('script'), []);
  t.is(all('p b')[0].textContent, 'same-hour');

  const [header, ...lines] = all('tr', all('table')[0]).map((row) =>
    all('th, td', row).map((cell) => cell.textContent?.trim() ?? ''),
  );
  const rmse = header.findIndex((name) => /rmse/i.test(name));
  const errors = Object.fromEntries(lines.map((cells) => [cells[0], Number(cells[rmse])]));
  t.deepEqual(errors, { avg: 5, 'same-hour': 0 });

  const [traces, hours, ranks] = all('.chart');
  t.is(all('circle', traces).length % 24, 0);
  t.is(all('circle', hours).length, 2 * 24);
  t.regex(ranks.textContent ?? '', /same-hour 1\.00.*avg 2\.00/s);
});

test('the lowest error is printed first within each setting and window', (t) => {
  const result = (method, setting, window, rmse) => ({
    ...{
      method,
      setting,
      window,
      rmse,
      rmseScaled: rmse / 10,
      mae: rmse,
      mase: null,
      bias: 0,
      seconds: 0,
      options: {},
    },
    ...{ spread: null, clusters: null, coverage: null },
  });
  const results = [
    result('dencast', 'st', 30, 5),
    result('kmeans', 'st', 30, 4),
    result('dencast', 'st', 60, 2),
    result('kmeans', 'st', 60, 3),
    result('dencast', 'mt', 30, 9),
    result('kmeans', 'mt', 30, 1),
  ];
  const lines = backtestText(results, []).split('\n').slice(1);
  t.deepEqual(
    lines.map((line) => line.trim().split(/\s+/).slice(0, 3).join(' ')),
    [
      'kmeans st 30',
      'dencast st 30',
      'dencast st 60',
      'kmeans st 60',
      'kmeans mt 30',
      'dencast mt 30',
    ],
  );
});

test('a verdict names the tests that found a difference', (t) => {
  const { rows } = rankingTable({
    setting: 'st',
    friedman: { statistic: 50, pValue: 0 },
    criticalDifference: 1.5,
    methods: [
      { method: 'kmeans', meanRank: 1, pValue: null },
      { method: 'linear', meanRank: 1.5, pValue: 0.4 },
      { method: 'dencast', meanRank: 2, pValue: 1e-6 },
      { method: 'isotonic', meanRank: 3, pValue: 0.06 },
      { method: 'avg', meanRank: 4, pValue: 1e-6 },
    ],
  });
  t.deepEqual(
    rows.map((row) => row[2]),
    [
      '-',
      'told apart by neither test',
      'differs by Wilcoxon only',
      'worse by Nemenyi only',
      'worse by both tests',
    ],
  );
});

test('a task that writes a report is told to do so on the driver', async (t) => {
  const written = sc.parallelize([join(tempFolder(t), 'report.html')], 1).mapAsync((path) =>
    Context.withLocal(async (local) => {
      const plants = simulatePlants(local, { plants: 1, days: 30 });
      const options = { time: 'time', target: 'power', methods: ['avg'], windows: [7] };
      await (await backtest(plants, options)).writeReport(path);
    }),
  );
  await t.throwsAsync(written.collect(), { message: /cannot write a report.*on the driver/ });
});
