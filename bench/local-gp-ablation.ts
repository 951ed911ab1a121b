// Prints local-gp's error as a share of gradient boosting's, as it is and with one part taken out
// at a time. docs/forecasters.md sums it up.
//
//   npx tsx bench/local-gp-ablation.ts FOLDER
//
// FOLDER holds the files named below. `air` is UCI Air Quality (De Vito et al., 2008), and
// docs/forecasting.md credits the others.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Context } from 'rdd-ts';
import { readTable, type Table } from 'rdd-ts/mllib';
import { dayOf } from '#mllib/feature/encoding/calendar.js';
import { parseDay } from '#mllib/forecast/history/calendar.js';
import { type History, withHistory } from '#mllib/forecast/history/history.js';
import { joinBlocks } from '#mllib/forecast/history/rows.js';
import { type DayScore, meanError, scoreForecast } from '#mllib/forecast/scoring/score.js';
import { sumOf } from '#mllib/forecast/statistics/descriptive.js';
import { rowsOfDays, TrainingWindow } from '#mllib/forecast/window/window.js';
import { runWindowJobs } from '#mllib/forecast/window/window-jobs.js';
import { fitLocalGp } from '#mllib/regression/local-gp/fit.js';
import type { Hyperparameters } from '#mllib/regression/local-gp/hyperparameters.js';
import { RULES } from '#mllib/regression/local-gp/options.js';
import { checkOptions } from '#rdd/common/option-rules.js';
import { peerPython } from '../scripts/python.js';

const BOOSTING = fileURLToPath(new URL('peers/python/boosting.py', import.meta.url));
const WINDOWS = [30, 90];

/** The test days are 30 dates, `step` apart, less any with no target. All weekdays take part. */
const SETS = {
  air: {
    file: 'as-published/AirQualityUCI.csv',
    time: ['Date', 'Time'],
    target: 'NO2(GT)',
    features: 'PT08.S1(CO) PT08.S2(NMHC) PT08.S3(NOx) PT08.S4(NO2) PT08.S5(O3) T RH AH'.split(' '),
    first: '2004-06-12',
    step: 10,
  },
  bike: {
    file: 'forecast/bike-hour.csv',
    time: ['dteday', 'hr'],
    target: 'cnt',
    features:
      'season yr mnth hr holiday weekday workingday weathersit temp atemp hum windspeed'.split(' '),
    first: '2011-04-07',
    step: 20,
  },
  wind: { file: 'forecast/wind-zone1.csv', target: 'TARGETVAR', first: '2012-04-07', step: 20 },
  solar: {
    file: 'forecast/solar-3-plants.csv',
    target: 'POWER',
    series: 'ZONEID',
    first: '2012-07-07',
    step: 10,
  },
};

const VARIANTS: Record<string, Partial<Hyperparameters> & { timeless?: true }> = {
  'the whole method': {},
  'equal scales, not learned': { steps: 0 },
  'single rows held out, not days': { wholeDays: false },
  'no correction by the latest rows': { recent: 0 },
  'one covariance of one smooth term': { members: 1, terms: 1 },
  'no `timeCol`': { timeless: true },
};

/** One set at one window: each variant's share of boosting's error, and the first's coverage. */
interface BacktestCase {
  shares: number[];
  coverage: number;
}

/** Each variant's score on the last day of `rows`. */
async function scoreVariants(rows: Table, from: number, day: number): Promise<DayScore[]> {
  const blocks = rows.blocks.flatMap((block) => rowsOfDays(block, day, day, true));
  const test = joinBlocks(await blocks.collect());
  const window = await TrainingWindow.of(rows, from, day - 1, 'st');
  const scores: DayScore[] = [];
  for (const { timeless, ...changes } of Object.values(VARIANTS)) {
    const timeCol = timeless ? undefined : 'time';
    const given = { inputCols: window.inputs, seriesCol: 'series', timeCol };
    const model = await fitLocalGp(window.train, checkOptions('bench', given, RULES), changes);
    scores.push(scoreForecast(await window.forecast(model, test), test, { ranges: [1] }));
  }
  return scores;
}

async function measure(history: History, first: string, step: number): Promise<BacktestCase[]> {
  const rows = (await history.table.collect()).map(({ label, time, series, ...features }) =>
    [label, time, series, ...Object.values(features)].map(Number),
  );
  const known = new Set(rows.flatMap(([label, time]) => (Number.isNaN(label) ? [] : dayOf(time))));
  const days = Array.from({ length: 30 }, (_, i) => parseDay(first) + i * step).filter((day) =>
    known.has(day),
  );
  const boosting: number[] = JSON.parse(
    execFileSync(peerPython(), [BOOSTING], {
      input: JSON.stringify({ rows, days, windows: WINDOWS }),
      env: { ...process.env, OMP_NUM_THREADS: '1' },
      encoding: 'utf8',
    }),
  );
  const cases: BacktestCase[] = [];
  for (const [i, window] of WINDOWS.entries()) {
    const jobs = days.map((day) => ({ from: day - window, to: day }));
    const byDay = await runWindowJobs(history, jobs, (own, job) =>
      scoreVariants(own, job.from, job.to),
    );
    const byVariant = byDay[0].map((_, variant) => byDay.map((scores) => scores[variant]));
    const [whole] = byVariant;
    cases.push({
      shares: byVariant.map((scores) => meanError(scores) / boosting[i]),
      coverage: sumOf(whole, ({ covered = 0 }) => covered) / sumOf(whole, ({ values }) => values),
    });
  }
  process.stderr.write(
    `${history.columns.targets}: ${days.length} days, boosting's RMSE ${boosting}\n`,
  );
  return cases;
}

const [folder] = process.argv.slice(2);
if (!folder) throw new Error('Give the folder of the data sets.');
await using sc = await Context.start();
const results: BacktestCase[][] = [];
for (const { file, first, step, ...columns } of Object.values(SETS)) {
  const table = await readTable(sc, join(folder, file), { missing: [-200, 'NA'] });
  results.push(await withHistory(table, columns, false, (past) => measure(past, first, step)));
}

const titles = Object.keys(SETS).map((name) => `${name} ${WINDOWS.join(' / ')}`);
const header = ['', ...titles, 'geometric mean'];
const lines = Object.keys(VARIANTS).map((name, variant) => {
  const shares = results.map((cases) => cases.map(({ shares }) => shares[variant]));
  const mean = Math.exp(sumOf(shares.flat(), Math.log) / shares.flat().length);
  return [name, ...shares.map((set) => set.map((x) => x.toFixed(2)).join(' / ')), mean.toFixed(3)];
});
const covered = results.map((cases) =>
  cases.map(({ coverage }) => `${(100 * coverage).toFixed(0)}%`).join(' / '),
);
for (const row of [header, header.map(() => '---'), ...lines, ['coverage', ...covered, '']]) {
  console.log(`| ${row.join(' | ')} |`);
}
