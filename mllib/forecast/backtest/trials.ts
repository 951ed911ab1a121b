// The papers' protocol: estimators fitted on the raw window of all series, and scored on the next day.
import { TaskError } from '../../../rdd/index.js';
import { takeColumns } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { usualSchedule } from '../history/census.js';
import type { History } from '../history/history.js';
import { joinBlocks, LABEL, SERIES, splitBySeries, TIME } from '../history/rows.js';
import { fitAndForecast } from '../methods/fit-and-forecast.js';
import {
  type ForecastMethod,
  METHOD_NAMES,
  type MethodLookup,
  type MethodName,
} from '../methods/method.js';
import {
  type DayScore,
  type ScoringOptions,
  scoreForecast,
  seasonalChanges,
} from '../scoring/score.js';
import type { BacktestCase, Trial } from '../scoring/trial.js';
import { sortBySeries } from '../series/series.js';
import { rowsOfDays, type Setting, TrainingWindow } from '../window/window.js';
import { runWindowJobs } from '../window/window-jobs.js';

/** A score for each day, or why the method refused one of them. */
export type TrialOutcome = { scores: DayScore[]; refusal?: string };

/** Lists the methods of some trials, for progress. */
export function methodsIn(trials: Trial[]): string {
  return [...new Set(trials.map(({ method }) => method))].join(', ');
}

/** The message of an error that says that a method cannot take this data. Others are rethrown. */
export function refusalOf(error: unknown): string {
  const cause = error instanceof TaskError ? error.cause : error;
  if (cause instanceof Error && cause.name === 'DataError') return cause.message;
  throw error;
}

/** The divisors of the MASE, from the labelled rows in a range of days. */
async function changesIn(
  rows: Table,
  from: number,
  to: number,
  step: number,
): Promise<Map<string, number[]>> {
  const changes = rows.blocks
    .flatMap((block) => rowsOfDays(takeColumns(block, [TIME, SERIES, LABEL]), from, to, true))
    .flatMap((block) => splitBySeries(block))
    .groupByKey()
    .flatMap(([, parts]) => seasonalChanges(sortBySeries(joinBlocks([...parts])), step));
  return new Map(await changes.collect());
}

/**
 * Each trial's score on one day, or the reason why its method refused the data. Trials share their
 * training window, and their fit where they can.
 */
export async function scoreDay(
  rows: Table,
  day: number,
  trials: Trial[],
  { step, ...scoring }: ScoringOptions & { step?: number },
  seed: number,
  getMethod: MethodLookup,
): Promise<(DayScore | string)[]> {
  const settingUsed = ({ method, setting }: BacktestCase): Setting =>
    getMethod(method).ignoresSetting ? 'st' : setting;
  const fitOf = (name: MethodName): unknown => (getMethod(name) as ForecastMethod).fit;
  const fitKey = ({ method, params }: Trial): unknown => [
    METHOD_NAMES.find((name) => fitOf(name) === fitOf(method)),
    params,
  ];
  const test = joinBlocks(
    await rows.blocks.flatMap((block) => rowsOfDays(block, day, day, false)).collect(),
  );
  const scores = new Map<Trial, DayScore | string>();
  for (const sameWindow of groupsOf(trials, (trial) => `${settingUsed(trial)} ${trial.window}`)) {
    const window = await TrainingWindow.of(
      rows,
      day - sameWindow[0].window,
      day - 1,
      settingUsed(sameWindow[0]),
    );
    const changes = step
      ? await changesIn(rows, day - sameWindow[0].window, day - 1, step)
      : undefined;
    try {
      for (const sameFit of groupsOf(sameWindow, (trial) => JSON.stringify(fitKey(trial)))) {
        const methods = sameFit.map(({ method }) => method);
        const forecasts = await fitAndForecast(
          window,
          test,
          methods,
          sameFit[0].params,
          seed,
          getMethod,
        ).catch(refusalOf);
        for (const [i, trial] of sameFit.entries()) {
          scores.set(
            trial,
            typeof forecasts === 'string'
              ? forecasts
              : scoreForecast(forecasts[i], test, { ...scoring, changes }),
          );
        }
      }
    } finally {
      window.train.unpersist();
    }
  }
  return trials.map((trial) => scores.get(trial) as DayScore | string);
}

/** Each trial's outcome over these days. */
export async function runTrials(
  history: History,
  days: number[],
  trials: Trial[],
  {
    seed,
    traced,
    getMethod,
    activity = 'testing',
  }: { seed: number; traced?: string; getMethod: MethodLookup; activity?: string },
): Promise<TrialOutcome[]> {
  const { min, max } = history.survey;
  // Tuning has no use for the MASE, which costs a shuffle.
  const step = activity === 'testing' ? usualSchedule(history.census).step : undefined;
  const scoring = { ranges: max.map((value, t) => value - min[t]), traced, step };
  const longest = Math.max(...trials.map(({ window }) => window));
  const byDay = await runWindowJobs(
    { ...history, name: `${activity} ${methodsIn(trials)}` },
    days.map((day) => ({ from: day - longest, to: day })),
    (rows, { to: day }) => scoreDay(rows, day, trials, scoring, seed, getMethod),
  );
  return trials.map((_, i) => {
    const results = byDay.map((scores) => scores[i]);
    return {
      scores: results.filter((result) => typeof result !== 'string'),
      refusal: results.find((result) => typeof result === 'string'),
    };
  });
}
