// The contract between a table's plan and where its rows come from, like DataFusion's
// `scan(projection, filters)`.
import type { RDD } from '../../rdd/index.js';
import type { EncodedBlock } from './encoded.js';
import type { Schema } from './schema.js';

/**
 * A comparison that every wanted row passes. Booleans are compared as 0 and 1, and times as instants
 * in milliseconds, where a time with no offset counts as UTC. A text bound has no character from
 * U+D800 up, so it compares alike in JavaScript's order and in the order of UTF-8 bytes.
 */
export type ColumnFilter = {
  /** The position in the source's schema. */
  column: number;
  /** Whether a missing value passes. */
  orMissing: boolean;
} & (
  | { operator: 'in' | 'not in'; values: (number | string)[] }
  | { operator: '<' | '<=' | '>' | '>='; value: number | string }
);

/** What a plan wants of its source. */
export interface ScanRequest {
  /** Positions in the schema, ascending. Blocks hold just these; with none, they only count rows. */
  columns: number[];
  /** A source may leave out rows that fail one of these, and need not: the plan filters again. */
  filters: ColumnFilter[];
}

/** Where a table's rows come from. */
export interface Source {
  schema: Schema;
  /** What `explain` calls it, such as "csv readings.csv". */
  label?: string;
  /** The size on disk, from which a join guesses which of its sides is small. */
  bytes?: number;
  /** Whether its blocks may be of any size, and have deferred columns. */
  defers?: boolean;
  /**
   * Builds the lazy RDD of the rows. It runs on the driver, once for each use. Every request must
   * give the same partitions, each with its rows in the same order, so that sums keep their last
   * digits: a partition whose rows are all left out stays, empty. Blocks may be cut anywhere.
   */
  scan(request: ScanRequest): RDD<EncodedBlock>;
}

/** What is known of a column within a row group or a folder. Leave out whatever is unknown. */
export interface ColumnRange {
  /** No value is below `min` or above `max`, in the terms of `ColumnFilter`. */
  min?: number | string;
  max?: number | string;
  /** Whether any value is missing. NaN counts as missing. */
  someMissing?: boolean;
  allMissing?: boolean;
}

/** Whether a row in this range could pass the filter. If not, the rows can be skipped. */
export function mayPass(filter: ColumnFilter, range: ColumnRange): boolean {
  if (filter.orMissing && range.someMissing !== false) return true;
  if (range.allMissing) return false;
  // A comparison with NaN or undefined is false, so an unknown bound rules nothing out.
  const { min, max } = range as { min: number | string; max: number | string };
  switch (filter.operator) {
    case 'in':
      return filter.values.some((value) => !(value < min || value > max));
    case 'not in':
      return min !== max || !filter.values.includes(min);
    case '<':
      return !(min >= filter.value);
    case '<=':
      return !(min > filter.value);
    case '>':
      return !(max <= filter.value);
    case '>=':
      return !(max < filter.value);
  }
}

/** The request for every row and column. */
export const wholeScan = (schema: Schema): ScanRequest => ({
  columns: [...schema.keys()],
  filters: [],
});
