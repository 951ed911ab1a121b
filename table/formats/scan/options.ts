import type { ScalarType } from '../../column/schema.js';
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
   * The number of partitions to aim for, from 1 up. The default depends only on the input's size:
   * up to 8 partitions of at least 1 MiB, and then 32 MiB each.
   */
  partitions?: number;
  /** Receives a note on each guess and on skipped titles and totals. Default: print to stderr. */
  onNote?: (note: string) => void;
  /** Cancels the jobs that `readTable` runs to detect the layout and the types. */
  signal?: AbortSignal;
}

/** The options that are plain data, and so can be sent to the workers. */
export interface ReadSettings extends Omit<ReadOptions, 'onNote' | 'signal'> {
  /** The size up to which a file is searched for further tables past its first rows. */
  searchedBytes?: number;
}

/** Prints a note to stderr, which is the default of `onNote`. */
export function printNote(note: string): void {
  process.stderr.write(`note: ${note}\n`);
}
