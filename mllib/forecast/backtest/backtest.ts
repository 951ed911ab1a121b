import { checkOptions, option, type Rule, seed } from '../../pipeline/options.js';
import { DataError } from '../../table/errors.js';
import type { Table } from '../../table/table.js';
import { parseDay } from '../history/calendar.js';
import {
  COLUMN_RULES,
  type ForecastColumns,
  type History,
  withHistory,
} from '../history/history.js';
import { choicesOf, METHOD_NAMES, METHODS, type MethodName } from '../methods.js';
import { SETTINGS, type Setting } from '../window/window.js';
import { Comparison } from './comparison.js';
import { planDays } from './days.js';
import type { Scored } from './results.js';
import { type Outcome, runTrials, type Trial } from './trials.js';
import { MOST_TUNING_DAYS, tune } from './tune.js';

export interface BacktestOptions extends ForecastColumns {
  /** Default: all but the slow 'arima' and 'lstm'. */
  methods?: readonly MethodName[] | 'all';
  /** The days of history for each model. Default: those of 30, 60 and 90 that the table allows. */
  windows?: readonly number[];
  /** 'st' forecasts each row, and 'mt' each series' whole day at once. Default: both. */
  settings?: readonly Setting[];
  /** Dates such as '2012-03-01'. Default: five random splits, each of a tenth of the days. */
  testDays?: readonly string[];
  /** Searches each method's grid on up to 27 other days. Default true. */
  tune?: boolean;
  /** Fixes the splits and every model. Default 0. */
  seed?: number;
}

function listOf<Item>(item: Rule<Item | undefined>): Rule<readonly Item[] | undefined> {
  return option.custom(
    `a list in which each is ${item.expects}`,
    (value) => Array.isArray(value) && value.length > 0 && value.every(item.accepts),
  );
}

const methodList = listOf(option.choice(METHOD_NAMES));

const RULES = {
  ...COLUMN_RULES,
  methods: option.custom<readonly MethodName[] | 'all'>(
    `'all', or ${methodList.expects}`,
    (value) => value === 'all' || methodList.accepts(value),
  ),
  windows: listOf(option.integer({ min: 1 })),
  settings: listOf(option.choice(SETTINGS)).or(SETTINGS),
  testDays: listOf(
    option.custom<string>("a date such as '2012-03-01'", (x) => typeof x === 'string'),
  ),
  tune: option.boolean().or(true),
  seed,
};

function methodsOf(given: BacktestOptions['methods'], { note }: History): MethodName[] {
  if (given) return [...new Set(given === 'all' ? METHOD_NAMES : given)];
  const slow = METHOD_NAMES.filter((name) => METHODS[name].slow);
  note(`Methods: ${slow.join(' and ')} are slow, and left out; --methods all runs them.`);
  return METHOD_NAMES.filter((name) => !slow.includes(name));
}

/** The trials that forecast every test day. A refusal or a warning becomes a note. */
function completed({ note }: History, trials: Trial[], outcomes: Outcome[]): Scored[] {
  const [first] = outcomes;
  if (outcomes.every(({ refusal }) => refusal)) throw new DataError(first.refusal as string);
  return trials.flatMap((trial, i) => {
    const { scores, refusal } = outcomes[i];
    const name = `${trial.method} (${trial.setting}, ${trial.window} days)`;
    const warnings = scores.flatMap(({ warning }) => warning ?? []);
    if (refusal) note(`warning: ${name} is left out. ${refusal}`);
    else if (warnings.length > 0) {
      note(`warning: ${name}, on ${warnings.length} of ${scores.length} days: ${warnings[0]}`);
    }
    return refusal ? [] : [{ trial, scores }];
  });
}

/**
 * Compares forecasting methods on a table's own past, by the protocol of the DENCAST papers. For
 * each test day, every method is fitted on the window of days before it, and on nothing else.
 *
 * It costs a fit for every method, setting, window and test day, plus those of tuning. Small fits
 * run side by side as tasks, and large ones over the whole cluster, with one test day's rows on the
 * driver. The errors do not depend on the workers.
 */
export async function backtest(table: Table, options: BacktestOptions): Promise<Comparison> {
  const given = checkOptions('backtest', options, RULES);
  const { seed } = given;
  const testDays = given.testDays?.map(parseDay);
  return withHistory(table, given, false, async (history) => {
    const methods = methodsOf(given.methods, history);
    const plan = planDays(history, { ...given, testDays });
    const cases = [...new Set(given.settings)].flatMap((setting) =>
      plan.windows.flatMap((window) => methods.map((method) => ({ method, setting, window }))),
    );
    const wanted = given.tune && methods.some((method) => choicesOf(method).length > 1);
    if (wanted && plan.tuning.length === 0) {
      history.note('warning: no day is left for tuning, so every method uses its defaults.');
    }
    const tuning = wanted ? plan.tuning.slice(0, MOST_TUNING_DAYS) : [];
    const trials =
      tuning.length > 0
        ? await tune(history, tuning, cases, seed)
        : cases.map((line) => ({ ...line, choice: {} }));
    const traced = history.survey.firstSeries;
    const outcomes = await runTrials(history, plan.days, trials, { seed, traced });
    return new Comparison(history, { ...plan, tuning }, completed(history, trials, outcomes));
  });
}
