// The papers' protocol: estimators fitted on the raw window of all series, and scored on the next day.
import { TaskError } from '../../../rdd/index.js';
import { takeColumns } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { groupsOf } from '../../linalg/group-rows.js';
import type { History } from '../history/history.js';
import { bySeries, joinBlocks, LABEL, SERIES, TIME } from '../history/rows.js';
import { fitAndForecast } from '../methods/fit-and-forecast.js';
import type { ForecastMethod, Run, Trial } from '../methods/method.js';
import {
  type DayScore,
  type ScoringOptions,
  scoreForecast,
  seasonalChanges,
} from '../scoring/score.js';
import { sortBySeries } from '../series/series.js';
import { rowsOfDays, type Setting, TrainingWindow } from '../window/window.js';
import { runWindowJobs } from '../window/window-jobs.js';

/** A score for each day, or why the method refused one of them. */
export type TrialOutcome = DayScore[] | string;

/** What the trials of a backtest share. The MASE costs a shuffle, and is left out without `step`. */
export type TrialRun = Run & ScoringOptions & { step?: number };

/** The first refusal among some results, or else their scores. */
export const outcomeOf = (results: (DayScore | string)[]): TrialOutcome =>
  results.find((result) => typeof result === 'string') ?? (results as DayScore[]);

/** Lists the methods of some trials, for progress. */
export const methodsIn = (trials: Trial[]): string =>
  [...new Set(trials.map(({ method }) => method))].join(', ');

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
  const blocks = rows.blocks.flatMap((block) =>
    rowsOfDays(takeColumns(block, [TIME, SERIES, LABEL]), from, to, true),
  );
  const series = bySeries(blocks, [SERIES]).values();
  return new Map(await series.flatMap((own) => seasonalChanges(sortBySeries(own), step)).collect());
}

/**
 * Each trial's score on one day, or the reason why its method refused the data. Trials share their
 * training window, and their fit where they can.
 */
export async function scoreDay(
  rows: Table,
  day: number,
  trials: Trial[],
  run: TrialRun,
): Promise<(string | DayScore)[]> {
  const methodOf = ({ method }: Trial): ForecastMethod => run.getMethod(method) as ForecastMethod;
  const settingOf = (trial: Trial): Setting =>
    methodOf(trial).ignoresSetting ? 'st' : trial.setting;
  const blocks = rows.blocks.flatMap((block) => rowsOfDays(block, day, day, false));
  const test = joinBlocks(await blocks.collect());
  const scores = new Map<Trial, DayScore | string>();
  for (const sameWindow of groupsOf(trials, (trial) => `${settingOf(trial)} ${trial.window}`)) {
    const from = day - sameWindow[0].window;
    const window = await TrainingWindow.of(rows, from, day - 1, settingOf(sameWindow[0]));
    using _ = { [Symbol.dispose]: () => window.train.unpersist() };
    const changes = run.step ? await changesIn(rows, from, day - 1, run.step) : undefined;
    const sameFits = groupsOf(sameWindow, (trial) => methodOf(trial).fit).flatMap((own) =>
      groupsOf(own, ({ params }) => JSON.stringify(params)),
    );
    for (const sameFit of sameFits) {
      const made = await fitAndForecast(window, test, sameFit, run).catch(refusalOf);
      for (const [i, trial] of sameFit.entries()) {
        const isRefused = typeof made === 'string';
        scores.set(trial, isRefused ? made : scoreForecast(made[i], test, { ...run, changes }));
      }
    }
  }
  return trials.map((trial) => scores.get(trial) as DayScore | string);
}

/** Each trial's outcome over these days. */
export async function runTrials(
  history: History,
  days: number[],
  trials: Trial[],
  run: TrialRun,
  activity = 'testing',
): Promise<TrialOutcome[]> {
  if (trials.length === 0) return [];
  const longest = Math.max(...trials.map(({ window }) => window));
  const byDay = await runWindowJobs(
    { ...history, name: `${activity} ${methodsIn(trials)}` },
    days.map((day) => ({ from: day - longest, to: day })),
    (rows, { to: day }) => scoreDay(rows, day, trials, run),
  );
  return trials.map((_, i) => outcomeOf(byDay.map((scores) => scores[i])));
}
