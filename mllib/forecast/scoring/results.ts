// From the scores of single days to the figures that are printed.
import { statisticsOf } from '../../feature/encoding/statistics.js';
import { type MethodName, meanWeights, type Trial } from '../methods/method.js';
import { sumOf } from '../statistics/descriptive.js';
import { criticalDifference, friedman, wilcoxon } from '../statistics/rank-tests.js';
import type { Setting } from '../window/window.js';
import { addLists, addSums, type DayScore, meanError } from './score.js';

/** How one method did, in one setting and with one window. */
export interface BacktestResult<Name extends string = MethodName> {
  method: Name;
  setting: Setting;
  /** The days of history that each model was fitted on. */
  window: number;
  /** Computed for each series, test day and target, then averaged, or pooled where a day has one row. */
  rmse: number;
  /** The same, divided by the target's range over the table. */
  rmseScaled: number;
  /** The mean absolute error, for each series, test day and target, then averaged. */
  mae: number;
  /** The same, each divided by the series' mean absolute change over one season in the window. */
  mase: number | null;
  /** The mean of the forecast less the actual value, averaged likewise. */
  bias: number;
  /** The standard deviation of `rmse` between the splits, or null for one split. */
  spread: number | null;
  /** The time in fits and forecasts of the test days, summed over all tasks. */
  seconds: number;
  /** The mean number of clusters, for the methods that have some. */
  clusters: number | null;
  /** The share of the targets inside the 90% interval, for the methods that give one. */
  coverage: number | null;
  /** With a horizon, `rmse` and `coverage` for each day of it that has targets. Day 1 is the test day. */
  byDayAhead?: { day: number; rmse: number; coverage: number }[];
  /** The mean weight of each member, for a method that combines others. */
  weights?: Readonly<Record<string, number>>;
  /** The options that tuning chose. */
  options: Readonly<Record<string, number>>;
}

/** The methods of one setting, compared on each test day's error averaged over the windows. */
export interface BacktestRanking<Name extends string = MethodName> {
  setting: Setting;
  /** Friedman's test of the hypothesis that all methods do equally well. */
  friedman: { statistic: number; pValue: number };
  /** Nemenyi's test: mean ranks that are further apart than this differ at the 5% level. */
  criticalDifference: number;
  /** Best first. `pValue` is from Wilcoxon's signed-rank test against the first, uncorrected. */
  methods: { method: Name; meanRank: number; pValue: number | null }[];
}

/** A trial with its score on each test day. */
export interface ScoredTrial {
  trial: Trial;
  scores: DayScore[];
}

/** Averages a trial's daily scores over the splits. `scores[i]` belongs to `plan.days[i]`. */
export function resultOf(
  { trial, scores }: ScoredTrial,
  plan: { days: number[]; splits: number[][]; ranges: number[]; stepDays: number },
): BacktestResult {
  const splits = plan.splits.map((split) => split.map((day) => scores[plan.days.indexOf(day)]));
  const { method, setting, window, params } = trial;
  const total = (name: 'seconds' | 'clusters'): number =>
    sumOf(scores, (score) => score[name] ?? 0);
  const byDayAhead = addLists(scores, 'ahead').flatMap((sums, i) => {
    const [day, coverage] = [Math.round(i * plan.stepDays) + 1, sums.covered / sums.values];
    return sums.count > 0 ? [{ day, rmse: meanError([sums]), coverage }] : [];
  });
  const [sums, { covered, values }] = [addSums(splits.flat()), addSums(scores)];
  const { squares } = statisticsOf(Float64Array.from(splits, (own) => meanError(own)));
  return {
    method,
    setting,
    window,
    rmse: meanError(splits.flat()),
    rmseScaled: meanError(splits.flat(), plan.ranges),
    mae: sums.mae / sums.count,
    mase: sums.withMase > 0 ? sums.mase / sums.withMase : null,
    bias: sums.bias / sums.count,
    spread: splits.length > 1 ? Math.sqrt(squares / (splits.length - 1)) : null,
    seconds: total('seconds'),
    clusters: scores[0].clusters === undefined ? null : total('clusters') / scores.length,
    coverage: Number.isNaN(covered) ? null : covered / values,
    ...(byDayAhead.length > 0 && { byDayAhead }),
    ...(scores[0].weights && { weights: meanWeights(scores) }),
    options: params,
  };
}

/**
 * The rank tests of one setting, as a list that is empty with fewer than two methods or days. A
 * method that lacks a result for one of the windows is not ranked.
 */
export function rankingOf(
  scored: ScoredTrial[],
  setting: Setting,
  windows: number,
): BacktestRanking[] {
  const trials = scored.filter(({ trial }) => trial.setting === setting);
  const trialsOf = (method: MethodName): ScoredTrial[] =>
    trials.filter(({ trial }) => trial.method === method);
  const names = [...new Set(trials.map(({ trial }) => trial.method))].filter(
    (method) => trialsOf(method).length === windows,
  );
  if (names.length < 2 || trials[0].scores.length < 2) return [];
  // Windows are averaged first: one day's three errors are not three independent trials.
  const days = trials[0].scores.map((_, day) =>
    names.map(
      (method) =>
        sumOf(trialsOf(method), ({ scores }) => scores[day].rmseScaled / scores[day].count) /
        windows,
    ),
  );
  const { meanRanks, ...test } = friedman(days);
  const order = [...names.keys()].sort((a, b) => meanRanks[a] - meanRanks[b]);
  const errorsOf = (j: number): number[] => days.map((errors) => errors[j]);
  const methods = order.map((j, rank) => ({
    method: names[j],
    meanRank: meanRanks[j],
    pValue: rank === 0 ? null : wilcoxon(errorsOf(order[0]), errorsOf(j)).pValue,
  }));
  const difference = criticalDifference(names.length, days.length);
  return [{ setting, friedman: test, criticalDifference: difference, methods }];
}
