import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import { parseHTML } from 'linkedom';
import { backtest } from 'rdd-ts/mllib';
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
