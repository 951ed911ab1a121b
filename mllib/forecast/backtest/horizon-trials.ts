// A backtest of the daily job itself: from the start of each test day, several days ahead.

import { type Block, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { groupRows } from '../../linalg/group-rows.js';
import { takeCensus } from '../fleet/census.js';
import { forecastGroup, type GroupForecast } from '../fleet/forecast-group.js';
import { dealGroups, type GroupJob, mapGroups } from '../fleet/groups.js';
import { bridgeHoles } from '../fleet/missing-features.js';
import { type GroupColumns, prepareGroup } from '../fleet/prepare.js';
import type { History } from '../history/history.js';
import { isLabelled, numbersAt, rowsWhere, TIME } from '../history/rows.js';
import type { MethodForecast } from '../methods/fit-and-forecast.js';
import type { MethodLookup } from '../methods/method.js';
import {
  type DayScore,
  mergeScores,
  type ScoringOptions,
  scoreForecast,
} from '../scoring/score.js';
import type { Trial } from '../scoring/trial.js';
import { sortBySeries } from '../series/series.js';
import { indices } from '../series/statistics.js';
import { methodsIn, refusalOf, type TrialOutcome } from './trials.js';

/** The ends of the 90% interval whose coverage a backtest reports. */
const LEVELS = [0.05, 0.95];

/** What every job of the backtest shares. */
export interface HorizonTask {
  trials: Trial[];
  /** The horizon, in milliseconds. */
  length: number;
  columns: GroupColumns;
  scoring: ScoringOptions;
  seed: number;
  getMethod: MethodLookup;
}

/** One trial's score on one group from one test day, or why its method refused the data. */
export interface GroupScore {
  trial: number;
  day: number;
  score: DayScore | string;
}

function scoreRows(
  made: GroupForecast,
  ahead: Block,
  rows: number[],
  scoring: ScoringOptions,
): DayScore {
  const width = scoring.ranges.length;
  const [prediction, lower, upper] = [made.prediction, ...made.quantiles].map((values) =>
    Float64Array.from(
      { length: rows.length * width },
      (_, i) => values[rows[Math.floor(i / width)] * width + (i % width)],
    ),
  );
  const { heldOut: _, ...fit } = made.fit ?? ({ warning: undefined, seconds: 0 } as MethodForecast);
  const columns = new Map(Object.entries({ prediction, lower, upper }));
  return scoreForecast({ ...fit, prediction, columns }, takeRows(ahead, rows), scoring);
}

/** Scores the trials of a job's window length on the days after that window. */
export async function scoreGroup(
  rows: Block,
  job: GroupJob,
  task: HorizonTask,
): Promise<GroupScore[]> {
  const { trials, length, columns, scoring, seed, getMethod } = task;
  const day = job.to + 1;
  const all = sortBySeries(rows);
  const sinceOrigin = numbersAt(all, TIME).map((time) => time - day * DAY);
  const history = takeRows(
    all,
    rowsWhere(all, (row) => sinceOrigin[row] < 0),
  );
  const ahead = takeRows(
    all,
    rowsWhere(all, (row) => sinceOrigin[row] >= 0 && sinceOrigin[row] < length),
  );
  bridgeHoles(ahead);
  const group = prepareGroup(history, ahead, columns, new Map());
  const daysAhead = numbersAt(ahead, TIME).map((time) => dayOf(time) - day);
  const scores: GroupScore[] = [];
  for (const [trial, { window, ...how }] of trials.entries()) {
    if (window !== day - job.from) continue;
    const start = performance.now();
    const made = await forecastGroup(group, ahead, columns, {
      ...how,
      seed,
      levels: LEVELS,
      getMethod,
    }).catch(refusalOf);
    if (typeof made === 'string') {
      scores.push({ trial, day, score: made });
      continue;
    }
    const seconds = (performance.now() - start) / 1000;
    const scored = rowsWhere(
      ahead,
      (row) => isLabelled(ahead, row) && !Number.isNaN(made.unusual[row]),
    );
    const byDay = indices(0, Math.ceil(length / DAY)).map((later) =>
      scoreRows(
        made,
        ahead,
        scored.filter((row) => daysAhead[row] === later),
        scoring,
      ),
    );
    const score = {
      ...scoreRows(made, ahead, scored, scoring),
      seconds,
      trace: byDay[0].trace,
      ahead: byDay.map(({ series, rmse, values, covered = 0 }) => ({
        series,
        rmse,
        values,
        covered,
      })),
    };
    scores.push({ trial, day, score });
  }
  return scores;
}

/** Each trial's outcome over these days, cleaned, scaled and calibrated as `forecast` does it. */
export async function runHorizonTrials(
  history: History,
  days: number[],
  trials: Trial[],
  {
    length,
    seed,
    traced,
    getMethod,
  }: Pick<HorizonTask, 'length' | 'seed' | 'getMethod'> & { traced?: string },
): Promise<TrialOutcome[]> {
  const { table, survey, targets, features, calendar } = history;
  const windows = [...new Set(trials.map(({ window }) => window))];
  const last = Math.max(...days);
  const groupOf = dealGroups(
    await takeCensus(table.blocks),
    [],
    last - Math.max(...windows),
    last - 1,
  );
  const jobs = [...new Set(groupOf.values())].flatMap((group) =>
    windows.flatMap((window) => days.map((day) => ({ group, from: day - window, to: day - 1 }))),
  );
  const task: HorizonTask = {
    trials,
    length,
    columns: { targets, features, hasHolidays: calendar.holidays !== undefined, clean: true },
    scoring: { ranges: survey.max.map((value, t) => value - survey.min[t]), traced },
    seed,
    getMethod,
  };
  const results = await mapGroups(
    table.blocks,
    { groupOf, jobs },
    ({ to }, day) => day > to && day <= to + Math.ceil(length / DAY),
    (rows, job) => scoreGroup(rows, job, task),
  )
    .setName(`testing ${methodsIn(trials)}`)
    .collect();
  const groups = groupRows(results.length, (i) => `${results[i].trial} ${results[i].day}`);
  return trials.map((_, trial) => {
    const byDay = days.map((day) =>
      (groups.get(`${trial} ${day}`) ?? []).map((i) => results[i].score),
    );
    const refusal = byDay.flat().find((score) => typeof score === 'string');
    return { scores: refusal ? [] : (byDay as DayScore[][]).map(mergeScores), refusal };
  });
}
