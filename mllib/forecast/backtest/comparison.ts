import { writeOutputFile } from '../../../rdd/internal/storage.js';
import { dateText } from '../history/calendar.js';
import type { History } from '../history/history.js';
import { seriesText } from '../history/rows.js';
import type { MethodName } from '../methods/method.js';
import {
  type BacktestRanking,
  type BacktestResult,
  rankingOf,
  resultOf,
  type ScoredTrial,
} from '../scoring/results.js';
import { backtestText } from '../scoring/text.js';
import type { DayPlan } from './days.js';

/** What a backtest found. `String(comparison)` is its tables, and `JSON.stringify` its fields. */
export class Comparison<Name extends string = MethodName> {
  /** The errors, ordered by setting, then window, then method. */
  readonly results: readonly BacktestResult<Name>[];
  /** The rank tests of each setting. They need at least two methods and two test days. */
  readonly rankings: readonly BacktestRanking<Name>[];
  /** The columns that were forecast. */
  readonly targets: readonly string[];
  /** The columns that the models learned from. */
  readonly features: readonly string[];
  /** The dates of each split. */
  readonly testDays: readonly (readonly string[])[];
  /** The dates that the grid search used. None of them is a test day. */
  readonly tuningDays: readonly string[];
  /** The notes and warnings of the run. */
  readonly notes: readonly string[];
  /** Whether this tested the daily job or the papers' protocol, and which features it took as known. */
  readonly protocol: string;
  readonly #scored: ScoredTrial[];
  readonly #tracedSeries: string;

  /** @internal */
  constructor(history: History, plan: DayPlan, scored: ScoredTrial[], protocol: string) {
    const settings = [...new Set(scored.map(({ trial }) => trial.setting))];
    this.results = scored.map((entry) => resultOf(entry, plan) as BacktestResult<Name>);
    this.rankings = settings.flatMap(
      (setting) => rankingOf(scored, setting, plan.windows.length) as BacktestRanking<Name>[],
    );
    this.targets = history.columns.targets;
    this.features = history.columns.features;
    this.testDays = plan.splits.map((split) => split.map(dateText));
    this.tuningDays = plan.tuning.map(dateText).sort();
    this.notes = history.notes;
    this.protocol = protocol;
    this.#scored = scored;
    this.#tracedSeries = seriesText([...history.census.keys()][0]);
  }

  /** The errors and the rank tests, as aligned text. */
  toString(): string {
    const { results, rankings } = this as Comparison;
    return `${backtestText(results, rankings)}\n\n${this.protocol}`;
  }

  /** Writes one HTML page with the tables and charts. It has no script, and loads nothing. */
  async writeReport(path: string): Promise<void> {
    const { renderReport } = await import('../report/page/render.js');
    const report = { ...(this as Comparison), scored: this.#scored, series: this.#tracedSeries };
    await writeOutputFile(path, [renderReport(report)]);
  }
}
