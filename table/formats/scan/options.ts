import { option } from '../../../rdd/internal/common.js';
import type { DeclaredType, ScalarType, Schema } from '../../column/schema.js';
import type { DateOrder } from '../../time/parse.js';

/** The formats that `readTable` reads. `csv` stands for text with any delimiter. */
export const FORMATS = [
  'csv',
  'jsonl',
  'json',
  'xlsx',
  'parquet',
  'arrow',
  'arff',
  'libsvm',
] as const;

/** The endings of JSON Lines. */
export const JSON_LINES_NAME = /\.(jsonl|ndjson)$/i;

/** The name of a format that `readTable` reads. */
export type Format = (typeof FORMATS)[number];

/** The options of `readTable`. An option with no stated default is detected from the file. */
export interface ReadOptions {
  /** The file format. Default: detected from the content, and then from the extension. */
  format?: (typeof FORMATS)[number];
  /** A label that `TextDecoder` knows, such as 'windows-1250' or 'shift_jis'. */
  encoding?: string;
  /** One ASCII character. A space stands for any run of spaces and tabs. */
  delimiter?: string;
  /** The decimal mark. The other mark may then group thousands. */
  decimal?: '.' | ',';
  /** Whether the first row names the columns. Without names they are c1, c2 and so on. */
  header?: boolean;
  /** The number of lines above the table, from 0 up. With 0, no line is taken for a title. */
  skipLines?: number;
  /** The number of lines below the table, from 0 up. With 0, totals and legends count as data. */
  skipFooter?: number;
  /** A workbook's sheet, by name or by number from 1. Default: the first that holds a table. */
  sheet?: string | number;
  /**
   * One of several tables in a file, by number from 1, by its keys in JSON such as 'data.hourly', or
   * by its file's name in a zip archive. Default: the largest.
   */
  table?: string | number;
  /** Values that mean "missing", besides empty cells, NA, N/A, NaN, null and ?. */
  missing?: readonly (string | number)[];
  /** The order of day, month and year, needed if every date is ambiguous, as 01/02/2024 is. */
  dateOrder?: DateOrder;
  /** The types of some columns by name, or 'string' to keep every cell as written. */
  types?: Readonly<Record<string, ScalarType>> | 'string';
  /**
   * Guesses less: the first row is the header, no row is left out, no text is trimmed, and only an
   * empty cell is missing. Default: false.
   */
  strict?: boolean;
  /**
   * The table's columns and their types, in order. Other columns are left out, and one that a file
   * lacks is missing in its rows. JavaScript puts keys such as '2024' first, so to keep their places,
   * give a list of fields, as a table's `schema` is.
   */
  schema?: Readonly<Record<string, DeclaredType>> | Schema;
  /**
   * What to do with a row of delimited text or JSON that does not fit: 'fail' (the default), 'skip',
   * or a folder to which the skipped rows are added as JSON Lines of file, line, text and reason.
   */
  badRows?: string;
  /** Whether the table has every column of any file, missing where a file lacks it. Default: false. */
  mergeSchema?: boolean;
  /** The name of one more column, which holds the path of each row's file. Default: none. */
  fileColumn?: string;
  /** Whether objects and lists have the type 'json', whose values functions get. Default: false. */
  nested?: boolean;
  /** What escapes a quote inside quotes: another quote, or a backslash as in Spark's files. */
  escape?: '"' | '\\';
  /** With false, text keeps an apostrophe such as `writeCsv` puts before a formula. Default: true. */
  escapeFormulas?: boolean;
  /**
   * The number of partitions to aim for, from 1 up. The default depends only on the input's size:
   * up to 8 partitions of at least 1 MiB, and then 32 MiB each.
   */
  partitions?: number;
  /**
   * Receives a note on each guess, skipped row and changed value. Some come only as an action reads
   * the rows. If it throws, that action fails. Default: print to stderr.
   */
  onNote?: (note: string) => void;
  /** Cancels the jobs that `readTable` runs to detect the layout and the types. */
  signal?: AbortSignal;
}

/** The options that are plain data, and so can be sent to the workers. */
export interface ReadSettings extends Omit<ReadOptions, 'onNote' | 'signal' | 'schema'> {
  schema?: Readonly<Record<string, DeclaredType>>;
  /** The size up to which a file is searched for further tables past its first rows. */
  searchedBytes?: number;
}

/** The rules of the options that reading and writing delimited text share. */
export const CSV_RULES = {
  delimiter: option.custom<string>(
    'one ASCII character that is no letter, digit, sign, point, quote or line end',
    (value) => typeof value === 'string' && /^[^-+."\r\n\da-zA-Z\u0080-\uffff]$/.test(value),
  ),
  header: option.boolean(),
  escape: option.choice(['"', '\\']),
  escapeFormulas: option.boolean(),
};

/** Whether rows that do not fit are left out. */
export const skipsBadRows = ({ badRows = 'fail' }: ReadSettings): boolean => badRows !== 'fail';

/** Prints a note to stderr, which is the default of `onNote`. */
export function printNote(note: string): void {
  process.stderr.write(`note: ${note}\n`);
}
