import { checkOptions, DataError, option, type Rule } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { seed } from '../../core/options.js';
import { parseDay } from '../history/calendar.js';
import {
  COLUMN_RULES,
  type ForecastColumns,
  type History,
  withHistory,
} from '../history/history.js';
import { horizonRule, parseHorizon } from '../history/horizon.js';
import {
  CURRENT_METHOD_NAMES,
  METHOD_NAMES,
  type MethodLookup,
  type MethodName,
  paramGrid,
} from '../methods/method.js';
import type { ScoredTrial } from '../scoring/results.js';
import type { Trial } from '../scoring/trial.js';
import { SETTINGS, type Setting } from '../window/window.js';
import { Comparison } from './comparison.js';
import { planDays } from './days.js';
import { runHorizonTrials } from './horizon-trials.js';
import { runTrials, type TrialOutcome } from './trials.js';
import { MOST_TUNING_DAYS, tune } from './tune.js';

/** The columns, methods and test days of a {@link backtest}. */
export interface BacktestOptions extends ForecastColumns {
  /** The methods to compare. Default: all but the slow 'arima' and 'lstm'. */
  methods?: readonly MethodName[] | 'all';
  /** The days of history for each model. Default: those of 30, 60 and 90 that the table allows. */
  windows?: readonly number[];
  /** 'st' forecasts each row, and 'mt' each series' whole day at once. Default: both. */
  settings?: readonly Setting[];
  /**
   * Dates such as '2012-03-01'. Default: five random splits, each of a tenth of the days, and of at
   * most 5 unless `methods` is given.
   */
  testDays?: readonly string[];
  /**
   * A span such as '5d'. Each test day then starts a forecast of that length, made as `forecast`
   * makes it, and each result has `byDayAhead`. The default setting is then 'st' alone.
   */
  horizon?: string;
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
  settings: listOf(option.choice(SETTINGS)),
  horizon: horizonRule,
  testDays: listOf(
    option.custom<string>("a date such as '2012-03-01'", (x) => typeof x === 'string'),
  ),
  tune: option.boolean().or(true),
  seed,
};

function methodsOf(
  given: BacktestOptions['methods'],
  { note }: History,
  getMethod: MethodLookup,
): MethodName[] {
  if (given) return [...new Set(given === 'all' ? CURRENT_METHOD_NAMES : given)];
  const slow = CURRENT_METHOD_NAMES.filter((name) => getMethod(name).slow);
  note(`Methods: ${slow.join(' and ')} are slow, and left out; --methods all runs them.`);
  return CURRENT_METHOD_NAMES.filter((name) => !slow.includes(name));
}

/** The trials that forecast every test day. A refusal or a warning becomes a note. */
function completed({ note }: History, trials: Trial[], outcomes: TrialOutcome[]): ScoredTrial[] {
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

/** Implements the public `backtest`, with the methods that `getMethod` finds. */
export async function runBacktest(
  table: Table,
  options: BacktestOptions,
  getMethod: MethodLookup,
): Promise<Comparison> {
  const given = checkOptions('backtest', options, RULES);
  const { seed } = given;
  const horizon = given.horizon === undefined ? undefined : parseHorizon(given.horizon);
  const settings = given.settings ?? (horizon === undefined ? SETTINGS : (['st'] as const));
  const testDays = given.testDays?.map(parseDay);
  return withHistory(table, given, false, async (history) => {
    const methods = methodsOf(given.methods, history, getMethod);
    const plan = planDays(history, { ...given, testDays });
    const cases = [...new Set(settings)].flatMap((setting) =>
      plan.windows.flatMap((window) => methods.map((method) => ({ method, setting, window }))),
    );
    const needsTuning =
      given.tune && methods.some((method) => paramGrid(getMethod(method)).length > 1);
    if (needsTuning && plan.tuning.length === 0) {
      history.note('warning: no day is left for tuning, so every method uses its defaults.');
    }
    const tuning = needsTuning ? plan.tuning.slice(0, MOST_TUNING_DAYS) : [];
    const trials =
      tuning.length > 0
        ? await tune(history, tuning, cases, seed, getMethod)
        : cases.map((entry) => ({ ...entry, params: {} }));
    const traced = history.survey.firstSeries;
    const run = { seed, traced, getMethod };
    const outcomes = await (horizon === undefined
      ? runTrials(history, plan.days, trials, run)
      : runHorizonTrials(history, plan.days, trials, { ...run, length: horizon.length }));
    return new Comparison(history, { ...plan, tuning }, completed(history, trials, outcomes));
  });
}
