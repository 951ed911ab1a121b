import type { ScalarType } from '../schema.js';

/** The formats that `readTable` reads. `csv` stands for text with any delimiter. */
export const FORMATS = ['csv', 'jsonl', 'parquet', 'arff', 'libsvm'] as const;

/** The orders of day, month and year in a date such as 01/02/03. */
export const DATE_ORDERS = ['dmy', 'mdy', 'ymd'] as const;

export type DateOrder = (typeof DATE_ORDERS)[number];

/** How to read a file. Whatever is left out is found from the file's content. */
export interface ReadOptions {
  format?: (typeof FORMATS)[number];
  /** A label that `TextDecoder` knows, such as 'windows-1250' or 'shift_jis'. */
  encoding?: string;
  /** One ASCII character. A space stands for any run of spaces and tabs. */
  delimiter?: string;
  /** The decimal mark. The other one may then group thousands. */
  decimal?: '.' | ',';
  /** Whether the first row names the columns. Without names they are c1, c2 and so on. */
  header?: boolean;
  /** How many lines stand above the table. */
  skipLines?: number;
  /** How many lines stand below the table. With 0, totals and legends count as data. */
  skipFooter?: number;
  /** Values that mean "missing", besides empty cells, NA, N/A, NaN, null and ?. */
  missing?: readonly (string | number)[];
  /** Settles dates such as 01/02/2024 where the file does not. */
  dateOrder?: DateOrder;
  /** The types of some columns by name, or 'string' to keep every cell as written. */
  types?: Readonly<Record<string, ScalarType>> | 'string';
  /** How many partitions to aim for. Default: by size alone, up to 8 of 1 MiB, then 32 MiB each. */
  partitions?: number;
  /** Hears of whatever is not read as data, such as titles and totals. Default: print to stderr. */
  onNote?: (note: string) => void;
  /** Stops the jobs that look at the files. */
  signal?: AbortSignal;
}

/** The options that travel to the workers. */
export type Settings = Omit<ReadOptions, 'onNote' | 'signal'>;

/** The default of `onNote`. */
export function printNote(note: string): void {
  process.stderr.write(`note: ${note}\n`);
}
