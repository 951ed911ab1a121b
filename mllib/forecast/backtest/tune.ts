// Grid search as a race: every point is scored on a few days, and only the best go on to more.
import type { History } from '../history/history.js';
import { choicesOf } from '../methods.js';
import { sumOf } from './score.js';
import { type Case, runTrials, type Trial } from './trials.js';

const FIRST_DAYS = 4;
/** Each round keeps a third of the points, and triples the days seen. */
const GROWTH = 3;
const FINALISTS = 3;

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
  for (let seen = 0, until = FIRST_DAYS; seen < days.length; seen = until, until *= GROWTH) {
    const runners = fields.filter((field) => field.length > 1).flat();
    if (runners.length === 0) break;
    const trials = runners.map(({ trial }) => trial);
    const outcomes = await runTrials(history, days.slice(seen, until), trials, { seed });
    for (const [i, { scores, refusal }] of outcomes.entries()) {
      runners[i].error += refusal ? Infinity : sumOf(scores, ({ rmseScaled }) => rmseScaled);
    }
    fields = fields.map((field) =>
      field
        .toSorted((a, b) => a.error - b.error || 0)
        .slice(0, Math.max(FINALISTS, Math.ceil(field.length / GROWTH))),
    );
  }
  return fields.map(([best]) => best.trial);
}
