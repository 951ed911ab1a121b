// A backtest of the daily job itself: its pipeline, from the start of each test day.
import type { Block } from '../../../table/blocks.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { groupsOf } from '../../linalg/group-rows.js';
import { joinColumns } from '../../linalg/rows.js';
import { forecastGroup, stepOfGroup } from '../fleet/forecast-group.js';
import { dealGroups } from '../fleet/groups.js';
import { bridgeHoles } from '../fleet/missing-features.js';
import { usualSchedule } from '../history/census.js';
import type { GroupColumns, History } from '../history/history.js';
import { type Horizon, horizonEnd } from '../history/horizon.js';
import { filterRows, numbersAt, TIME } from '../history/rows.js';
import type { Trial } from '../methods/method.js';
import { type DayScore, mergeScores, scoreForecast, seasonalChanges } from '../scoring/score.js';
import { sortBySeries } from '../series/series.js';
import { mapJobs, type WindowJob } from '../window/jobs.js';
import { methodsIn, outcomeOf, refusalOf, type TrialOutcome, type TrialRun } from './trials.js';

/** The ends of the 90% interval whose coverage a backtest reports. */
const LEVELS = [0.05, 0.95];

/** Scores the trials of a job's window length on the rows from that window to the time `end`. */
export async function scoreGroup(
  rows: Block,
  { from, to, end }: WindowJob & { end: number },
  trials: Trial[],
  run: TrialRun & { columns: GroupColumns; hasHorizon: boolean },
): Promise<{ trial: number; day: number; score: DayScore | string }[]> {
  const [day, all] = [to + 1, sortBySeries(rows)];
  const times = numbersAt(all, TIME);
  const history = filterRows(all, (row) => times[row] < day * DAY);
  const ahead = filterRows(all, (row) => times[row] >= day * DAY && times[row] < end);
  bridgeHoles(ahead);
  const step = stepOfGroup(history);
  const scoring = { ...run, changes: new Map(seasonalChanges(history, step)) };
  // Months differ in length: February is under one mean month, and 0.2 makes it count as one.
  const leads = numbersAt(ahead, TIME).map((time) =>
    Math.floor((time - day * DAY) / Math.max(DAY, step) + (step > DAY ? 0.2 : 0)),
  );
  const scoreOf = async (trial: Trial): Promise<DayScore> => {
    const [start, how] = [performance.now(), { ...trial, ...run, levels: LEVELS }];
    const { outputs, fit } = await forecastGroup(history, ahead, run.columns, how);
    const [prediction, lower, upper] = outputs[0].map((_, q) =>
      joinColumns(
        outputs.map((own) => own[q]),
        ahead.rows,
      ),
    );
    const made = { ...fit, prediction, lower, upper, seconds: (performance.now() - start) / 1000 };
    return scoreForecast(made, ahead, scoring, run.hasHorizon ? leads : []);
  };
  // A DirectMethod gives the same forecast in both settings, so it runs once for both.
  const keyOf = ({ method, own, setting }: Trial): string =>
    own || 'forecast' in run.getMethod(method) ? method : `${method} ${setting}`;
  const results = [];
  for (const alike of groupsOf(
    trials.filter(({ window }) => window === day - from),
    keyOf,
  )) {
    const score = await scoreOf(alike[0]).catch(refusalOf);
    results.push(...alike.map((trial) => ({ trial: trials.indexOf(trial), day, score })));
  }
  return results;
}

/** Each trial's outcome over these days. Without a horizon it is the papers' one day, from raw readings. */
export async function runHorizonTrials(
  { table, census, columns }: History,
  days: number[],
  trials: Trial[],
  run: TrialRun,
  horizon: Horizon | undefined,
): Promise<TrialOutcome[]> {
  if (trials.length === 0) return [];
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
  const hasHorizon = horizon !== undefined;
  const task = { ...run, hasHorizon, columns: { ...columns, clean: columns.clean && hasHorizon } };
  const scored = mapJobs(
    table.blocks,
    { groupOf, jobs },
    ({ to, end }, day) => day > to && day * DAY < end,
    (rows, job) => scoreGroup(rows, job, trials, task),
  );
  const results = await scored.setName(`testing ${methodsIn(trials)}`).collect();
  return trials.map((_, i) => {
    const own = results.filter(({ trial }) => trial === i).sort((a, b) => a.day - b.day);
    const byDay = groupsOf(own, ({ day }) => day).map((all) =>
      outcomeOf(all.map(({ score }) => score)),
    );
    return outcomeOf(byDay.map((day) => (typeof day === 'string' ? day : mergeScores(day))));
  });
}
