import { type Checked, checkOptions, option, UsageError } from '../../../rdd/internal/common.js';
import { Table } from '../../../table/index.js';
import { seed } from '../../core/options.js';
import { COLUMN_RULES, type ForecastColumns } from '../history/columns.js';
import { horizonRule } from '../history/horizon.js';
import { METHOD_NAMES, type MethodName } from '../methods/method.js';

/** The columns, rows, method and outputs of a {@link forecast}. */
export interface ForecastOptions extends ForecastColumns {
  /** The method to fit. Default 'auto'. */
  method?: MethodName;
  /**
   * The days of history to learn from. Default: 90 for rows under a day apart that are forecast up
   * to 31 days ahead, and otherwise six years or 400 steps, whichever is longer.
   */
  window?: number;
  /**
   * The rows to forecast, with their time and features. They are then the only rows of the result.
   * If the table lacks the series column, each of its rows stands for every series.
   */
  future?: Table;
  /**
   * A number of steps, or a span such as '48h' or '7d'. The result then has a row for each step of each series, up to so
   * long after its last reading. Their features come from `future` or from rows with no target.
   */
  horizon?: string | number;
  /** The share of actual values that should lie from `lower` to `upper`. Default 0.9. */
  coverage?: number;
  /** Levels between 0 and 1. Each adds a column, such as `q0.1`, and the columns never cross. */
  quantiles?: readonly number[];
  /** The least value of every output: a number, or the name of a column. */
  min?: number | string;
  /** The greatest value of every output. It also gives the size of a series with no history. */
  max?: number | string;
  /** The path of a CSV file to write, with every suspect reading and whether it was repaired. */
  faults?: string;
  /** The path of an HTML page to write, with the recent history and the forecast of each series. */
  plot?: string;
  /** Leaves out the rows that were not forecast. Default false. */
  skipHistory?: boolean;
  /** Seeds everything random in the fits. Default 0. */
  seed?: number;
}

const MAX_QUANTILES = 999;

const path = option.custom<string>('the path of a file', option.column().accepts);
const share = option.number({ above: 0, below: 1 });
const bound = option.custom<number | string>(
  'a number, or a column name',
  (value) => Number.isFinite(value) || option.column().accepts(value),
);

const RULES = {
  ...COLUMN_RULES,
  method: option.choice(METHOD_NAMES).or('auto'),
  window: option.integer({ min: 1 }),
  future: option.custom<Table>('a Table', (value) => value instanceof Table),
  horizon: horizonRule,
  coverage: share.or(0.9),
  quantiles: option
    .custom<readonly number[]>(
      `a list of up to ${MAX_QUANTILES} numbers above 0 and below 1, such as 0.1, 0.5 and 0.9`,
      (list) => Array.isArray(list) && list.length <= MAX_QUANTILES && list.every(share.accepts),
    )
    .or([]),
  min: bound,
  max: bound,
  faults: path,
  plot: path,
  skipHistory: option.boolean().or(false),
  seed,
};

/** The options after checking, with their defaults filled in. */
export type ForecastSettings = Checked<typeof RULES>;

/** Checks the options of `forecast`, each alone and then together. */
export function checkForecastOptions(options: ForecastOptions): ForecastSettings {
  const given = checkOptions('forecast', options, RULES);
  const { min, max } = given;
  if (typeof min === 'number' && typeof max === 'number' && min > max) {
    throw new UsageError(`min is ${min} and max is ${max}, so no value lies between them.`);
  }
  return given;
}
