// Prints the accuracy table of docs/forecasting.md: every method on three public data sets.
//
//   npx tsx bench/forecast-table.ts FOLDER [METHOD,...]
//
// FOLDER holds the three files named below. A method's rows do not depend on the other methods.
import { join } from 'node:path';
import { Context } from 'rdd-ts';
import { backtest, type MethodName, readTable } from 'rdd-ts/mllib';
import { CURRENT_METHOD_NAMES } from '#mllib/forecast/methods/method.js';
import { getForecastMethod } from '#mllib/registry.js';

const SETTINGS = ['st', 'mt'] as const;

/** 40 dates. No step is a multiple of 7, so every weekday takes part. */
function datesFrom(first: string, step: number): string[] {
  return Array.from({ length: 40 }, (_, i) =>
    new Date(Date.parse(first) + i * step * 86_400_000).toISOString().slice(0, 10),
  );
}

const SETS = {
  bike: {
    file: 'bike-hour.csv',
    time: ['dteday', 'hr'],
    target: 'cnt',
    features:
      'season yr mnth hr holiday weekday workingday weathersit temp atemp hum windspeed'.split(' '),
    windows: [30, 60, 90],
    testDays: datesFrom('2011-04-05', 16),
  },
  wind: {
    file: 'wind-zone1.csv',
    target: 'TARGETVAR',
    windows: [30, 90],
    testDays: datesFrom('2012-04-05', 15),
  },
  solar: {
    file: 'solar-3-plants.csv',
    target: 'POWER',
    series: 'ZONEID',
    windows: [30, 90],
    testDays: datesFrom('2012-07-05', 6),
  },
};

/** Single-target bike figures at 30, 60 and 90 days, from Table 2 of the first DENCAST paper. */
const PAPER: Partial<Record<MethodName, string>> = {
  'dencast-representative': '0.1204 / 0.1142 / 0.1188',
  kmeans: '0.1096 / 0.1096 / 0.1136',
  arima: '0.1646 / 0.1739 / 0.2240',
  avg: '0.1625 / 0.1638 / 0.1656',
};

const [folder, list] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder of the data sets.');
const estimators = CURRENT_METHOD_NAMES.filter((name) => 'fit' in getForecastMethod(name));
const methods = (list?.split(',') ?? estimators) as MethodName[];

await using sc = await Context.start();

const cells = new Map<string, string[]>();
for (const [name, { file, ...options }] of Object.entries(SETS)) {
  const table = await readTable(sc, join(folder, file));
  // The LSTM's 45 points would take longer than all else, so it keeps its defaults.
  for (const tune of [true, false]) {
    const some = methods.filter((method) => (method !== 'lstm') === tune);
    if (some.length === 0) continue;
    const { results } = await backtest(table, { ...options, methods: some, tune });
    for (const { method, setting, rmseScaled } of results) {
      const key = `${name} ${method} ${setting}`;
      cells.set(key, [...(cells.get(key) ?? []), rmseScaled.toFixed(4)]);
    }
  }
}

const titles = Object.entries(SETS).map(([name, { windows }]) => `${name} ${windows.join(' / ')}`);
const header = ['method', 'setting', "the paper's bike", ...titles];
const rows = SETTINGS.flatMap((setting) =>
  methods.map((method) => [
    `\`${method}\``,
    setting,
    (setting === 'st' && PAPER[method]) || '',
    ...Object.keys(SETS).map((name) => cells.get(`${name} ${method} ${setting}`)?.join(' / ')),
  ]),
);
for (const row of [header, header.map(() => '---'), ...rows]) console.log(`| ${row.join(' | ')} |`);
