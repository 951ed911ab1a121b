// Grid search by successive halving: each point is scored on a few days, and only the best go on to more.
import type { History } from '../history/history.js';
import { paramGrid, type Trial } from '../methods/method.js';
import { sumOf } from '../statistics/descriptive.js';
import { runTrials, type TrialRun } from './trials.js';

/** The number of days that have been scored by the end of each round. */
const ROUNDS = [3, 9, 27];
/** The share of the points that go on to the next round. */
const KEPT_SHARE = 1 / 4;
const MIN_KEPT = 2;

/** The most tuning days. Options that this many days cannot tell apart are about equally good. */
export const MOST_TUNING_DAYS = Math.max(...ROUNDS);

/** The grid points that go on to the next round, best first. */
export function bestCandidates<Point extends { error: number }>(candidates: Point[]): Point[] {
  const sorted = candidates.toSorted((a, b) => a.error - b.error || 0);
  // Points that forecast alike, such as all that find no cluster, would crowd out the rest.
  const distinct = sorted.filter(({ error }, i) => error !== sorted[i - 1]?.error);
  return distinct.slice(0, Math.max(MIN_KEPT, Math.ceil(candidates.length * KEPT_SHARE)));
}

/** Each trial with the options that did best on these days, if any. Ties go to the grid's first. */
export async function tune(
  history: History,
  days: number[],
  cases: Trial[],
  run: TrialRun,
): Promise<Trial[]> {
  let candidatesByCase = cases.map((entry) =>
    paramGrid(days.length > 0 ? run.getMethod(entry.method) : {}).map((params) => ({
      trial: { ...entry, params },
      error: 0,
    })),
  );
  for (const [round, until] of ROUNDS.entries()) {
    const seen = ROUNDS[round - 1] ?? 0;
    const undecided = candidatesByCase.filter((candidates) => candidates.length > 1).flat();
    if (undecided.length === 0 || seen >= days.length) break;
    const trials = undecided.map(({ trial }) => trial);
    const activity = `round ${round + 1} of tuning`;
    const outcomes = await runTrials(history, days.slice(seen, until), trials, run, activity);
    for (const [i, scores] of outcomes.entries())
      undecided[i].error +=
        typeof scores === 'string' ? Infinity : sumOf(scores, (day) => day.rmseScaled);
    candidatesByCase = candidatesByCase.map(bestCandidates);
  }
  return candidatesByCase.map(([best]) => best.trial);
}
