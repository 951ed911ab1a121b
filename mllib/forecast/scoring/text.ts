// A backtest's figures as text, for the terminal and for the report.
import { stringify } from 'node:querystring';
import { alignedText, shortNumber } from '../../../rdd/internal/common.js';
import { ALPHA } from '../statistics/rank-tests.js';
import type { Setting } from '../window/window.js';
import type { BacktestRanking, BacktestResult } from './results.js';

/** A table whose cells are already formatted. */
export interface TextTable {
  header: string[];
  rows: string[][];
}

/** The heading of each setting. */
export const SETTING_NAMES: Record<Setting, string> = { st: 'Single-target', mt: 'Multi-target' };

const digits = (value: number, count: number): string => String(Number(value.toPrecision(count)));

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;

const pText = (p: number): string => (p < 0.0001 ? '<0.0001' : p.toFixed(4));

/** The results with the lowest error first within each setting and window, whose order is kept. */
export function sortedByError(results: readonly BacktestResult[]): BacktestResult[] {
  const groupOf = ({ setting, window }: BacktestResult): number =>
    results.findIndex((other) => other.setting === setting && other.window === window);
  return results.toSorted((a, b) => groupOf(a) - groupOf(b) || a.rmse - b.rmse);
}

type Cells<Item> = Record<string, (item: Item) => string | null | undefined>;

/** One row for each item. A column in which no item has a value is left out. */
function textTable<Item>(items: readonly Item[], columns: Cells<Item>): TextTable {
  const used = Object.entries(columns).filter(([, cell]) => items.some(cell));
  return {
    header: used.map(([name]) => name),
    rows: items.map((item) => used.map(([, cell]) => cell(item) || '-')),
  };
}

const TRIAL_CELLS: Cells<BacktestResult> = {
  method: ({ method }) => method,
  setting: ({ setting }) => setting,
  window: ({ window }) => String(window),
};

/** One row for each result. */
export const resultTable = (results: readonly BacktestResult[]): TextTable =>
  textTable(results, {
    ...TRIAL_CELLS,
    rmse: ({ rmse }) => shortNumber(rmse),
    spread: ({ spread }) => (spread === null ? null : digits(spread, 2)),
    scaled: ({ rmseScaled }) => rmseScaled.toFixed(4),
    mae: ({ mae }) => shortNumber(mae),
    mase: ({ mase }) => mase?.toFixed(3),
    bias: ({ bias }) => digits(bias, 3),
    clusters: ({ clusters }) => clusters?.toFixed(1),
    coverage: ({ coverage }) => (coverage === null ? null : percent(coverage)),
    seconds: ({ seconds }) => seconds.toFixed(2),
    tuned: ({ options }) => stringify(options, ' '),
  });

/** One row for each result that combines members, with their mean weights. */
function weightTable(results: readonly BacktestResult[]): TextTable {
  const combined = results.filter(({ weights }) => weights);
  const { method, ...cells } = TRIAL_CELLS;
  for (const name in combined[0]?.weights)
    cells[name] = ({ weights }) => weights?.[name]?.toFixed(2);
  return textTable(combined, { 'weights of': method, ...cells });
}

/** One row for each result and day of its horizon. Without a horizon it has no rows. */
export function dayAheadTable(results: readonly BacktestResult[]): TextTable {
  const days = sortedByError(results).flatMap(
    (result) => result.byDayAhead?.map((day) => ({ ...result, ...day })) ?? [],
  );
  return textTable(days, {
    ...TRIAL_CELLS,
    'day ahead': ({ day }) => String(day),
    rmse: ({ rmse }) => shortNumber(rmse),
    coverage: ({ coverage }) => percent(coverage),
  });
}

/** A ranking's heading, with its Friedman and Nemenyi figures. */
export function rankingTitle({ setting, friedman, criticalDifference }: BacktestRanking): string {
  return (
    `${SETTING_NAMES[setting]}: Friedman statistic ${friedman.statistic.toFixed(1)}, ` +
    `p ${pText(friedman.pValue)}; Nemenyi critical difference ${criticalDifference.toFixed(2)}`
  );
}

/**
 * The two tests often disagree, so a verdict names them. Wilcoxon's is two-sided and says only that
 * the errors differ.
 */
function verdictOf(byNemenyi: boolean, byWilcoxon: boolean): string {
  if (byNemenyi) return byWilcoxon ? 'worse by both tests' : 'worse by Nemenyi only';
  return byWilcoxon ? 'differs by Wilcoxon only' : 'told apart by neither test';
}

/** One row for each method, with its mean rank and its tests against the best. */
export function rankingTable({ methods, criticalDifference }: BacktestRanking): TextTable {
  const verdict = (rank: number, pValue: number): string =>
    verdictOf(rank - methods[0].meanRank > criticalDifference, pValue < ALPHA);
  return {
    header: ['method', 'mean rank', 'against the first', 'Wilcoxon p'],
    rows: methods.map(({ method, meanRank, pValue }) => [
      method,
      meanRank.toFixed(2),
      ...(pValue === null ? ['-', '-'] : [verdict(meanRank, pValue), pText(pValue)]),
    ]),
  };
}

/** The results and then each ranking, as aligned text for a terminal. */
export function backtestText(
  results: readonly BacktestResult[],
  rankings: readonly BacktestRanking[],
): string {
  const aligned = ({ header, rows }: TextTable): string => alignedText(header, rows);
  const ranks = rankings.map((one) => `${rankingTitle(one)}\n${aligned(rankingTable(one))}`);
  const tables = [
    resultTable(sortedByError(results)),
    dayAheadTable(results),
    weightTable(results),
  ];
  return [...tables.filter(({ rows }) => rows.length > 0).map(aligned), ...ranks]
    .join('\n')
    .trimEnd();
}
