import { groupsOf } from '../../../linalg/group-rows.js';
import type { BacktestRanking, BacktestResult, ScoredTrial } from '../../scoring/results.js';
import {
  dayAheadTable,
  rankingTable,
  rankingTitle,
  resultTable,
  SETTING_NAMES,
  sortedByError,
} from '../../scoring/text.js';
import { sumOf } from '../../statistics/descriptive.js';
import { forecastChart, hourChart, rankChart, scaleChart } from './charts.js';
import { html, type Markup, tableOf } from './markup.js';
import { pageOf, warningsOf } from './page.js';

/** Everything that the page of a backtest shows. */
export interface Report {
  results: readonly BacktestResult[];
  rankings: readonly BacktestRanking[];
  targets: readonly string[];
  features: readonly string[];
  testDays: readonly (readonly string[])[];
  notes: readonly string[];
  protocol: string;
  /** In the order of `results`. */
  scored: ScoredTrial[];
  /** The series that the scores hold traces of. */
  series: string;
}

const METHODS_TRACED = 3;

/** Each method once, in the setting and window where it did best; the best method first. */
function bestTrials({ scored, results }: Report): ScoredTrial[] {
  const error = (entry: ScoredTrial): number => results[scored.indexOf(entry)].rmseScaled;
  const sorted = scored.toSorted((a, b) => error(a) - error(b));
  return groupsOf(sorted, ({ trial }) => trial.method).map(([best]) => best);
}

function errorTables(results: readonly BacktestResult[]): Markup[] {
  return groupsOf(sortedByError(results), ({ setting }) => setting).map((trials) => {
    const isBest = (row: number): boolean =>
      !trials.some(({ window, rmse }) => window === trials[row].window && rmse < trials[row].rmse);
    return html`<h3>${SETTING_NAMES[trials[0].setting]}</h3>${tableOf(resultTable(trials), isBest)}`;
  });
}

function dayAheadSection(results: readonly BacktestResult[]): Markup {
  const table = dayAheadTable(results);
  if (table.rows.length === 0) return html``;
  return html`<h2>Errors by day ahead</h2>
<p>Day 1 is the test day. Coverage is the share of the targets inside the 90% interval.</p>
${tableOf(table, () => false)}`;
}

function rankSection(rankings: readonly BacktestRanking[]): Markup {
  if (rankings.length === 0) return html``;
  const parts = rankings.map(
    (ranking) => html`<h3>${rankingTitle(ranking)}</h3>
${rankChart(ranking)}${tableOf(rankingTable(ranking), (row) => row === 0)}`,
  );
  return html`<h2>Critical difference</h2>
<p>Methods are ranked on each test day, and rank 1 is the best. A bar joins methods that Nemenyi's
test cannot tell apart at the 5% level.</p>${parts}`;
}

function scaleSection(trials: ScoredTrial[], features: readonly string[]): Markup {
  const entry = trials.find(({ scores }) => scores[0].scales);
  if (!entry) return html``;
  const all = entry.scores.flatMap(({ scales }) => scales ?? []);
  const scales = groupsOf(all, ({ name }) => name).map((own) => {
    const [{ name }] = own;
    const input = /^x(\d+)(.*)$/s.exec(name);
    return {
      name: input ? features[Number(input[1])] + input[2] : `(${name})`,
      scale: sumOf(own, ({ scale }) => scale) / entry.scores.length,
    };
  });
  return html`<h2>Learned feature scales</h2>
<p>The weight of each feature in the distance of ${entry.trial.method}, averaged over the test days.
Names in brackets are derived from the time and the series.</p>${scaleChart(scales)}`;
}

/** The whole page of a backtest. */
export function renderReport(report: Report): string {
  const { targets, features, testDays, series } = report;
  const trials = bestTrials(report);
  const best = trials[0].trial;
  const title = `Forecasts of ${targets.join(', ')}`;
  return pageOf(
    title,
    html`<p>Over ${new Set(testDays.flat()).size} test days the lowest error is from <b>${best.method}</b>,
${SETTING_NAMES[best.setting].toLowerCase()}, with a window of ${best.window} days.</p>
<p>Features: ${features.join(', ')}. ${report.protocol}</p>
${warningsOf(report.notes)}
<h2>Errors</h2>
<p>The RMSE of each series and test day, averaged. Spread is its standard deviation between the
splits, and scaled is its share of the target's range. The best of each window is marked.</p>
${errorTables(report.results)}
${dayAheadSection(report.results)}
<h2>Forecast against actual</h2>
<p>The best methods on some test days${series === '' ? '' : ` of the series ${series}`}. Here and
below, each method has its best setting and window.</p>
${forecastChart(trials.slice(0, METHODS_TRACED), targets[0])}
<h2>Error by hour</h2>
<p>The RMSE of ${targets[0]} over all series and test days.</p>
${hourChart(trials)}
${rankSection(report.rankings)}
${scaleSection(trials, features)}`,
  );
}
