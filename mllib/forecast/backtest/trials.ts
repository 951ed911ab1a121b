// Runs models on test days.
import { TaskError } from '../../../rdd/index.js';
import type { Table } from '../../table/table.js';
import type { History } from '../history/history.js';
import { groupRows, joinBlocks } from '../history/rows.js';
import { type Choice, familyOf, METHODS, type MethodName } from '../methods.js';
import { attempt } from '../window/attempt.js';
import { runJobs } from '../window/run-jobs.js';
import { rowsOfDays, type Setting, Window } from '../window/window.js';
import { type Score, scoreAttempt, type Yardstick } from './score.js';

/** A line of the comparison. */
export interface Case {
  method: MethodName;
  setting: Setting;
  window: number;
}

/** A case with its options fixed. */
export interface Trial extends Case {
  choice: Choice;
}

/** A score for each day, or why the method refused one of them. */
export type Outcome = { scores: Score[]; refusal?: string };

const settingUsed = ({ method, setting }: Case): Setting =>
  METHODS[method].ignoresSetting ? 'st' : setting;

function groupsOf(trials: Trial[], keyOf: (trial: Trial) => unknown): Trial[][] {
  const groups = groupRows(trials.length, (i) => JSON.stringify(keyOf(trials[i])));
  return [...groups.values()].map((members) => members.map((i) => trials[i]));
}

/** The reason, when an error says that a method cannot take this data. */
function refusalOf(error: unknown): string {
  const cause = error instanceof TaskError ? error.cause : error;
  if (cause instanceof Error && cause.name === 'DataError') return cause.message;
  throw error;
}

/** Each trial's score on one day. Trials share their window's objects, and fits where they can. */
export async function scoreDay(
  rows: Table,
  day: number,
  trials: Trial[],
  yardstick: Yardstick,
  seed: number,
): Promise<(Score | string)[]> {
  const test = joinBlocks(
    await rows.blocks.flatMap((block) => rowsOfDays(block, day, day, false)).collect(),
  );
  const scores = new Map<Trial, Score | string>();
  for (const alike of groupsOf(trials, (trial) => [settingUsed(trial), trial.window])) {
    const window = await Window.of(rows, day - alike[0].window, day - 1, settingUsed(alike[0]));
    try {
      for (const family of groupsOf(alike, ({ method, choice }) => [familyOf(method), choice])) {
        const methods = family.map(({ method }) => method);
        const made = await attempt(window, test, methods, family[0].choice, seed).catch(refusalOf);
        for (const [i, trial] of family.entries()) {
          scores.set(
            trial,
            typeof made === 'string' ? made : scoreAttempt(made[i], test, yardstick),
          );
        }
      }
    } finally {
      window.train.unpersist();
    }
  }
  return trials.map((trial) => scores.get(trial) as Score | string);
}

/** Each trial's outcome over these days. */
export async function runTrials(
  history: History,
  days: number[],
  trials: Trial[],
  { seed, traced }: { seed: number; traced?: string },
): Promise<Outcome[]> {
  const { min, max } = history.survey;
  const yardstick = { ranges: max.map((value, t) => value - min[t]), traced };
  const longest = Math.max(...trials.map(({ window }) => window));
  const byDay = await runJobs(
    history,
    days.map((day) => ({ from: day - longest, to: day })),
    (rows, { to: day }) => scoreDay(rows, day, trials, yardstick, seed),
  );
  return trials.map((_, i) => {
    const results = byDay.map((scores) => scores[i]);
    return {
      scores: results.filter((result) => typeof result !== 'string'),
      refusal: results.find((result) => typeof result === 'string'),
    };
  });
}
