// A backtest of the daily job itself: its pipeline, from the start of each test day.

import type { Block } from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { forecastGroup, stepOfGroup } from '../fleet/forecast-group.js';
import { dealGroups, type GroupJob, mapGroups } from '../fleet/groups.js';
import { bridgeHoles } from '../fleet/missing-features.js';
import { usualSchedule } from '../history/census.js';
import type { GroupColumns, History } from '../history/history.js';
import { type Horizon, horizonEnd } from '../history/horizon.js';
import { filterRows, isLabelled, numbersAt, rowsWhere, TIME } from '../history/rows.js';
import type { MethodLookup } from '../methods/method.js';
import {
  type DayScore,
  mergeScores,
  type ScoringOptions,
  scoreForecast,
  seasonalChanges,
  sumErrors,
} from '../scoring/score.js';
import type { Trial } from '../scoring/trial.js';
import { sortBySeries } from '../series/series.js';
import { extent, indices } from '../statistics/descriptive.js';
import { methodsIn, refusalOf, type TrialOutcome } from './trials.js';

/** The ends of the 90% interval whose coverage a backtest reports. */
const LEVELS = [0.05, 0.95];

/** What every job of the backtest shares. */
export interface HorizonTask {
  trials: Trial[];
  columns: GroupColumns;
  scoring: ScoringOptions;
  seed: number;
  getMethod: MethodLookup;
}

/** A window, and the wall clock before which its rows to forecast lie. */
export type HorizonJob = GroupJob & { end: number };

/** One trial's score on one group from one test day, or why its method refused the data. */
export type GroupScore = [trial: number, day: number, score: DayScore | string];

/** Scores the trials of a job's window length on the rows after that window. */
export async function scoreGroup(
  rows: Block,
  job: HorizonJob,
  task: HorizonTask,
): Promise<GroupScore[]> {
  const { trials, columns, seed, getMethod } = task;
  const day = job.to + 1;
  const all = sortBySeries(rows);
  const times = numbersAt(all, TIME);
  const history = filterRows(all, (row) => times[row] < day * DAY);
  const ahead = filterRows(all, (row) => times[row] >= day * DAY && times[row] < job.end);
  bridgeHoles(ahead);
  const step = stepOfGroup(history);
  const scoring = { ...task.scoring, changes: new Map(seasonalChanges(history, step)) };
  const leads = numbersAt(ahead, TIME).map((time) =>
    Math.floor((time - day * DAY) / Math.max(DAY, step) + (step > DAY ? 0.2 : 0)),
  );
  const scores: GroupScore[] = [];
  const made = new Map<string, DayScore | string>();
  const score = async ({ own, ...trial }: Trial): Promise<DayScore> => {
    const start = performance.now();
    const how = { ...trial, method: own ?? trial.method, seed, levels: LEVELS, getMethod };
    const { outputs, fit, unusual } = await forecastGroup(history, ahead, columns, how);
    const [prediction, lower, upper] = outputs;
    const seconds = (performance.now() - start) / 1000;
    const forecast = {
      warning: undefined,
      ...fit,
      prediction,
      columns: new Map(Object.entries({ lower, upper })),
      seconds,
    };
    const scored = rowsWhere(ahead, (row) => isLabelled(ahead, row) && !Number.isNaN(unusual[row]));
    const byLead = groupRows(scored.length, (i) => leads[scored[i]]);
    const sums = indices(0, extent(leads)[1] + 1).map((lead) =>
      sumErrors(forecast, ahead, byLead.get(lead)?.map((i) => scored[i]) ?? [], scoring),
    );
    const whole = scoreForecast(forecast, ahead, scoring);
    const firstDay = whole.trace.times.filter((time) => time < (day + 1) * DAY);
    return { ...whole, trace: { ...whole.trace, times: firstDay }, ahead: sums };
  };
  for (const [i, trial] of trials.entries()) {
    if (trial.window !== day - job.from) continue;
    const key = `${trial.method} ${trial.own || 'forecast' in getMethod(trial.method) ? '' : trial.setting}`;
    made.set(key, made.get(key) ?? (await score(trial).catch(refusalOf)));
    scores.push([i, day, made.get(key) as DayScore | string]);
  }
  return scores;
}

/** Each trial's outcome over these days. Without a horizon it is the papers' one day, from raw readings. */
export async function runHorizonTrials(
  { table, survey, census, columns }: History,
  days: number[],
  trials: Trial[],
  run: Pick<HorizonTask, 'seed' | 'getMethod'> & { traced?: string; horizon?: Horizon },
): Promise<TrialOutcome[]> {
  if (trials.length === 0) return [];
  const { horizon, seed, traced, getMethod } = run;
  const windows = [...new Set(trials.map(({ window }) => window))];
  const schedule = usualSchedule(census);
  const { groupOf } = dealGroups(census, [], Math.max(...days) - 1, () => Math.max(...windows));
  const ends = days.map((day) =>
    horizon ? horizonEnd(day * DAY, horizon, schedule) : (day + 1) * DAY,
  );
  const jobs = [...new Set(groupOf.values())].flatMap((group) =>
    windows.flatMap((window) =>
      days.map((day, i) => ({ group, from: day - window, to: day - 1, end: ends[i] })),
    ),
  );
  const scoring = { ranges: survey.max.map((value, t) => value - survey.min[t]), traced };
  const task: HorizonTask = {
    trials,
    columns: { ...columns, clean: columns.clean && !!horizon },
    scoring,
    seed,
    getMethod,
  };
  const results = await mapGroups(
    table.blocks,
    { groupOf, jobs },
    ({ to, end }, day) => day > to && day * DAY < end,
    (rows, job) => scoreGroup(rows, job, task),
  )
    .setName(`testing ${methodsIn(trials)}`)
    .collect();
  const groups = groupRows(results.length, (i) => `${results[i][0]} ${results[i][1]}`);
  return trials.map((_, trial) => {
    const byDay = days.map((day) =>
      (groups.get(`${trial} ${day}`) ?? []).map((i) => results[i][2]),
    );
    const refusal = byDay.flat().find((score) => typeof score === 'string');
    const scores = refusal ? [] : (byDay as DayScore[][]).map(mergeScores);
    return { scores: horizon ? scores : scores.map(({ ahead: _, ...score }) => score), refusal };
  });
}
