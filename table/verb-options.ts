// The options of a table's verbs, and the rules that check them.
import { checkOptions, option, UsageError } from '../rdd/internal/common.js';
import { JOIN_KINDS, type JoinKind, type JoinSpec } from './plan/join.js';
import type { ColumnName, ColumnNames, RowOf, SortColumn, Untyped } from './row-types.js';

/** The options of `Table.join`. */
export interface JoinOptions<
  Key = string,
  How = JoinKind,
  Suffix = string,
  Left = Untyped,
  Right = Untyped,
> {
  /** The columns that must be equal, which both tables have. */
  on?: ColumnNames<Key>;
  /** In place of `on`, the left table's keys. The result keeps the keys of both tables. */
  leftOn?: ColumnNames<ColumnName<Left>>;
  /** The right table's keys, in the order of `leftOn`. */
  rightOn?: ColumnNames<ColumnName<Right>>;
  /** A further condition, without which two rows do not match. It may stand in place of keys. */
  where?(left: RowOf<Left>, right: RowOf<Right>): unknown;
  /**
   * Which rows to keep. 'inner' (the default) keeps the matches; 'left', 'right' and 'full' also
   * keep that side's other rows. 'semi' and 'anti' keep the left rows with a match, and with none.
   * 'cross' pairs all rows, and takes no keys.
   */
  how?: How;
  /** Is appended to the name of a right column that the left has too. Default: '_right'. */
  suffix?: Suffix;
}

/** The options of `Table.joinAsOf`. */
export interface JoinAsOfOptions<On = string, By = string, Suffix = string> {
  /** The column of times or numbers, which both tables have. */
  on: On;
  /** The columns that must be equal, such as a site. */
  by?: ColumnNames<By>;
  /** How old a match may be, such as '3h', or a number if `on` holds numbers. Default: any age. */
  tolerance?: string | number;
  /** Is appended to the name of a right column that the left has too. Default: '_right'. */
  suffix?: Suffix;
}

/** The options of `Table.withLag`. */
export interface SeriesOptions<Time = string, By = string> {
  /** The column of times. */
  time: Time;
  /** The columns that tell the series apart. Default: there is one series. */
  by?: ColumnNames<By>;
}

/** The options of `Table.resample`. */
export interface ResampleOptions<Time = string, By = string> extends SeriesOptions<Time, By> {
  /**
   * The zone whose clock defines the buckets, such as 'Europe/Rome'. A time with no offset then
   * counts as UTC. Default: the clock that each time was written in.
   */
  timeZone?: string;
}

/** The options of `Table.window`. */
export interface WindowOptions<T = Untyped> {
  /** The columns that tell the series apart. Default: there is one series. */
  by?: ColumnNames<ColumnName<T>>;
  /** The order within a series, as names or pairs such as `['time', 'desc']`. Ties keep their order. */
  orderBy?: SortColumn<T> | readonly SortColumn<T>[];
}

/** The options of `Table.unpivot`. */
export interface UnpivotOptions<Name = string, Value = string> {
  /** The new column that holds the old columns' names. Default: 'name'. */
  name?: Name;
  /** The new column that holds their values. Default: 'value'. */
  value?: Value;
}

const areNames = (value: unknown): boolean =>
  [value].flat().every((name) => typeof name === 'string');
const text = option.custom<string>(
  'a text that is not empty',
  (value) => typeof value === 'string' && value !== '',
);
const by = option.custom<ColumnNames<string>>('a column name or a list of them', areNames).or([]);
const keys = option.custom<ColumnNames<string>>(
  'a column name or a list of one or more',
  (value) => areNames(value) && [value].flat().length > 0,
);
const suffix = text.or('_right');
const time = option.column().required();

/** The rules of each verb's options. */
export const VERB_RULES = {
  join: {
    on: keys,
    leftOn: keys,
    rightOn: keys,
    where: option.custom<(left: never) => unknown>(
      'a function of two rows',
      (value) => typeof value === 'function',
    ),
    how: option.choice(JOIN_KINDS).or('inner'),
    suffix,
  },
  joinAsOf: {
    on: time,
    by,
    tolerance: option.custom<string | number>(
      "a length of time such as '3h', or a number",
      (value) => typeof value === 'string' || typeof value === 'number',
    ),
    suffix,
  },
  action: { signal: option.signal() },
  window: {
    by,
    orderBy: option
      .custom<unknown>(
        'a column or a list of them',
        (value) => typeof value === 'string' || Array.isArray(value),
      )
      .or([]),
  },
  withLag: { time, by },
  resample: { time, by, timeZone: text },
  unpivot: { name: text.or('name'), value: text.or('value') },
};

/** Checks the options of `join`, and lists the keys of each side. */
export function checkJoinOptions(options: object): JoinSpec {
  const { on, leftOn = on, rightOn = on, ...rest } = checkOptions('join', options, VERB_RULES.join);
  const [left, right] = [leftOn, rightOn].map((names) => [names ?? []].flat());
  if (left.length !== right.length || (on && (leftOn !== on || rightOn !== on)))
    throw new UsageError(
      'join takes either on, or both leftOn and rightOn with as many columns each.',
    );
  if (rest.how === 'cross' && left.length > 0)
    throw new UsageError("A join with how: 'cross' takes no keys.");
  if (rest.how !== 'cross' && left.length === 0 && !rest.where)
    throw new UsageError(
      "join needs the option on, or leftOn and rightOn, or where. To pair all rows, give how: 'cross'.",
    );
  return { ...rest, leftOn: left, rightOn: right };
}
