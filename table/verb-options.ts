// The options of a table's verbs, and the rules that check them.
import { option } from '../rdd/internal/common.js';
import { JOIN_KINDS, type JoinKind } from './plan/join.js';
import type { ColumnNames } from './row-types.js';

/** The options of `Table.join`. */
export interface JoinOptions<Key = string, How = JoinKind, Suffix = string> {
  /** The columns that must be equal, which both tables have. */
  on: ColumnNames<Key>;
  /**
   * Which rows to keep. 'inner' (the default) keeps the matches; 'left', 'right' and 'full' also
   * keep that side's other rows. 'semi' and 'anti' keep the left rows with a match, and with none.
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
const suffix = text.or('_right');
const time = option.column().required();

/** The rules of each verb's options. */
export const VERB_RULES = {
  join: {
    on: option
      .custom<ColumnNames<string>>(
        'a column name or a list of one or more',
        (value) => areNames(value) && [value].flat().length > 0,
      )
      .required(),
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
  withLag: { time, by },
  resample: { time, by, timeZone: text },
  unpivot: { name: text.or('name'), value: text.or('value') },
};
