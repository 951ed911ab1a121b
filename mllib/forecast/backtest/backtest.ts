import {
  checkOptions,
  DataError,
  option,
  type Rule,
  UsageError,
} from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { seed } from '../../core/options.js';
import { DAY } from '../../feature/encoding/calendar.js';
import { parseDay } from '../history/calendar.js';
import { usualSchedule } from '../history/census.js';
import { COLUMN_RULES, type ForecastColumns } from '../history/columns.js';
import { type History, withHistory } from '../history/history.js';
import { type Horizon, horizonEnd, horizonRule, parseHorizon } from '../history/horizon.js';
import { reshape } from '../history/reshape.js';
import {
  CURRENT_METHOD_NAMES,
  METHOD_NAMES,
  type MethodLookup,
  type MethodName,
  paramGrid,
  type Trial,
} from '../methods/method.js';
import { directMethodOf, type OwnMethod, ownMethodRule } from '../methods/own-method.js';
import type { ScoredTrial } from '../scoring/results.js';
import { SETTINGS, type Setting } from '../window/window.js';
import { Comparison } from './comparison.js';
import { planDays } from './days.js';
import { runHorizonTrials } from './horizon-trials.js';
import { methodsIn, runTrials, type TrialOutcome } from './trials.js';
import { MOST_TUNING_DAYS, tune } from './tune.js';

/** The columns, methods and test days of a {@link backtest}. */
export interface BacktestOptions<Own extends string = never> extends ForecastColumns {
  /** The methods to compare, your own among them. Default: all but the slow 'arima' and 'lstm'. */
  methods?: readonly (MethodName | OwnMethod<Own>)[] | 'all';
  /**
   * The days of history for each model. Default: 30, 60 and 90 days (or steps, if those are
   * longer), as far as the table allows. With a horizon, rows a day or more apart get the window of
   * `forecast`.
   */
  windows?: readonly number[];
  /** 'st' forecasts each row, and 'mt' each series' whole day at once. Default: both. */
  settings?: readonly Setting[];
  /**
   * Dates such as '2012-03-01'. Default: five random splits, each of a tenth of the days, and of at
   * most 5 unless `methods` is given.
   */
  testDays?: readonly string[];
  /**
   * A number of steps, or a span such as '5d'. Each test day then starts a forecast of that length, made as `forecast`
   * makes it, and each result has `byDayAhead`. The default setting is then 'st' alone.
   */
  horizon?: string | number;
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

const builtIn = option.choice(METHOD_NAMES);
const methodList = listOf(
  option.custom(
    `${builtIn.expects}, or ${ownMethodRule.expects}`,
    (value) => builtIn.accepts(value) || ownMethodRule.accepts(value),
  ),
);

const RULES = {
  ...COLUMN_RULES,
  methods: option.custom<readonly (MethodName | OwnMethod)[] | 'all'>(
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

/** The methods of a backtest that names none. */
function quickMethods({ note }: History, getMethod: MethodLookup): MethodName[] {
  const slow = CURRENT_METHOD_NAMES.filter((name) => getMethod(name).slow);
  note(`Methods: ${slow.join(' and ')} are slow, and left out; --methods all runs them.`);
  return CURRENT_METHOD_NAMES.filter((name) => !slow.includes(name));
}

/** The trials that forecast every test day. A refusal or a warning becomes a note. */
function completed({ note }: History, trials: Trial[], outcomes: TrialOutcome[]): ScoredTrial[] {
  if (outcomes.every((outcome) => typeof outcome === 'string')) throw new DataError(outcomes[0]);
  return trials.flatMap((trial, i) => {
    const [scores, name] = [
      outcomes[i],
      `${trial.method} (${trial.setting}, ${trial.window} days)`,
    ];
    if (typeof scores === 'string') {
      note(`warning: ${name} is left out. ${scores}`);
      return [];
    }
    const warnings = scores.flatMap(({ warning }) => warning ?? []);
    if (warnings.length > 0)
      note(`warning: ${name}, on ${warnings.length} of ${scores.length} days: ${warnings[0]}`);
    return [{ trial, scores }];
  });
}

/** Says which procedure was tested, and which features it took as known in advance. */
function protocolOf(
  { layout, columns, note }: History,
  hasHorizon: boolean,
  piped: Trial[],
): string {
  const known = columns.features
    .slice(layout.features.length > 0 ? 0 : 1)
    .filter((name) => !columns.past.includes(name));
  const told = `Taken as known in advance: ${known.join(', ')}. Name with --past any that is known only afterwards.`;
  if (hasHorizon && known.length > 0) note(told);
  const others = piped.length > 0 ? `The daily job's pipeline ran ${methodsIn(piped)}. ` : '';
  const procedure = hasHorizon
    ? 'This tests the daily job, rdd forecast.'
    : "This is the papers' protocol, not the daily job: estimators get the raw window and forecast " +
      `one day. ${others}To test rdd forecast, give --horizon.`;
  return known.length > 0 ? `${procedure}\n${told}` : procedure;
}

/** Implements the public `backtest`, with the methods that `getMethod` finds. */
export async function runBacktest<Own extends string>(
  source: Table,
  options: BacktestOptions<Own>,
  getMethod: MethodLookup,
): Promise<Comparison<MethodName | Own>> {
  const [table, given] = await reshape(source, checkOptions('backtest', options, RULES));
  const asked = given.horizon === undefined ? undefined : parseHorizon(given.horizon);
  const testDays = given.testDays?.map(parseDay);
  return await withHistory(table, given, false, async (history) => {
    const schedule = usualSchedule(history.census);
    // The papers' protocol has no lags, so past columns need the daily job.
    const next: Horizon = { unit: schedule.step > DAY ? 'steps' : 'days', count: 1 };
    const horizon = asked ?? (given.past === undefined ? undefined : next);
    const settings = given.settings ?? (horizon ? (['st'] as const) : SETTINGS);
    const named = given.methods === 'all' ? CURRENT_METHOD_NAMES : given.methods;
    const methods = [...new Set(named ?? quickMethods(history, getMethod))].map((method) =>
      typeof method === 'string'
        ? { method }
        : { method: method.name as MethodName, own: directMethodOf(method) },
    );
    if (new Set(methods.map(({ method }) => method)).size < methods.length)
      throw new UsageError('Two of the methods have the same name. Give each its own.');
    const reach = horizon && horizonEnd(0, horizon, schedule);
    const plan = planDays(history, { ...given, testDays }, schedule.step, reach);
    const cases = [...new Set(settings)].flatMap((setting) =>
      plan.windows.flatMap((window) =>
        methods.map((entry): Trial => ({ ...entry, setting, window, params: {} })),
      ),
    );
    const isDirect = ({ method, own }: Trial): boolean => !!own || 'forecast' in getMethod(method);
    const tunable = cases.filter((entry) => !isDirect(entry));
    const needsTuning =
      given.tune && tunable.some(({ method }) => paramGrid(getMethod(method)).length > 1);
    if (needsTuning && plan.tuning.length === 0) {
      history.note('warning: no day is left for tuning, so every method uses its defaults.');
    }
    const tuning = needsTuning ? plan.tuning.slice(0, MOST_TUNING_DAYS) : [];
    const shared = { seed: given.seed, getMethod, ranges: history.survey.ranges };
    const tuned = await tune(history, tuning, tunable, shared);
    const trials = cases.map((entry) => tuned[tunable.indexOf(entry)] ?? entry);
    const run = { ...shared, step: schedule.step, traced: [...history.census.keys()][0] };
    const piped = trials.filter((trial) => horizon || isDirect(trial));
    const plain = trials.filter((trial) => !piped.includes(trial));
    const outcomes = [
      ...(await runHorizonTrials(history, plan.days, piped, run, horizon)),
      ...(await runTrials(history, plan.days, plain, run)),
    ];
    const ordered = trials.map((trial) => outcomes[[...piped, ...plain].indexOf(trial)]);
    const protocol = protocolOf(history, !!horizon, piped);
    return new Comparison(
      history,
      { ...plan, tuning },
      completed(history, trials, ordered),
      protocol,
    );
  });
}
