// Grid search as a race: every point is scored on a few days, and only the best go on to more.
import type { History } from '../history/history.js';
import { choicesOf } from '../methods.js';
import { sumOf } from './score.js';
import { type Case, runTrials, type Trial } from './trials.js';

/** The days seen by the end of each round. */
const ROUNDS = [3, 9, 27];
/** The share of the points that go on to the next round. */
const KEPT = 1 / 4;
const FINALISTS = 2;

/** Points that this many days cannot tell apart are about as good as each other. */
export const MOST_TUNING_DAYS = Math.max(...ROUNDS);

/** The points that go on, best first. */
export function survivorsOf<Point extends { error: number }>(field: Point[]): Point[] {
  const sorted = field.toSorted((a, b) => a.error - b.error || 0);
  // Points that forecast alike, such as all that find no cluster, would crowd out the rest.
  const distinct = sorted.filter(({ error }, i) => error !== sorted[i - 1]?.error);
  return distinct.slice(0, Math.max(FINALISTS, Math.ceil(field.length * KEPT)));
}

/** Each case with the options that did best on the tuning days. Ties go to the grid's first. */
export async function tune(
  history: History,
  days: number[],
  cases: Case[],
  seed: number,
): Promise<Trial[]> {
  let fields = cases.map((line) =>
    choicesOf(line.method).map((choice) => ({ trial: { ...line, choice }, error: 0 })),
  );
  for (const [round, until] of ROUNDS.entries()) {
    const seen = ROUNDS[round - 1] ?? 0;
    const runners = fields.filter((field) => field.length > 1).flat();
    if (runners.length === 0 || seen >= days.length) break;
    const trials = runners.map(({ trial }) => trial);
    const outcomes = await runTrials(history, days.slice(seen, until), trials, { seed });
    for (const [i, { scores, refusal }] of outcomes.entries()) {
      runners[i].error += refusal ? Infinity : sumOf(scores, ({ rmseScaled }) => rmseScaled);
    }
    fields = fields.map(survivorsOf);
  }
  return fields.map(([best]) => best.trial);
}
