import { writeAtomically } from '../../table/write/atomic.js';
import { dateText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import type { Plan } from './days.js';
import {
  type BacktestRanking,
  type BacktestResult,
  rankingOf,
  resultOf,
  type Scored,
} from './results.js';
import { backtestText } from './text.js';

/** What a backtest found. `String(comparison)` is its tables, and `JSON.stringify` its fields. */
export class Comparison {
  /** By setting, then window, then method. */
  readonly results: readonly BacktestResult[];
  /** One for each setting, given two methods and two test days. */
  readonly rankings: readonly BacktestRanking[];
  readonly targets: readonly string[];
  readonly features: readonly string[];
  /** The dates of each split. */
  readonly testDays: readonly (readonly string[])[];
  readonly tuningDays: readonly string[];
  /** The notes and warnings of the run. */
  readonly notes: readonly string[];
  readonly #scored: Scored[];
  readonly #tracedSeries: string;

  /** @internal */
  constructor(history: History, plan: Plan, scored: Scored[]) {
    const settings = [...new Set(scored.map(({ trial }) => trial.setting))];
    this.results = scored.map((line) => resultOf(line, plan));
    this.rankings = settings.flatMap((setting) => rankingOf(scored, setting, plan.windows.length));
    this.targets = history.targets;
    this.features = history.features;
    this.testDays = plan.splits.map((split) => split.map(dateText));
    this.tuningDays = plan.tuning.map(dateText).sort();
    this.notes = history.notes;
    this.#scored = scored;
    this.#tracedSeries = history.survey.firstSeries ?? '';
  }

  /** The errors and the rank tests, as aligned text. */
  toString(): string {
    return backtestText(this.results, this.rankings);
  }

  /** Writes one HTML page with the tables and charts. It has no script, and loads nothing. */
  async writeReport(path: string): Promise<void> {
    const { renderReport } = await import('../report/page/render.js');
    const page = renderReport({ ...this, scored: this.#scored, series: this.#tracedSeries });
    await writeAtomically(path, [page]);
  }
}
