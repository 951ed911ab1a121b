// The running state of an aggregate function, for all groups at once. Missing values are skipped.
import type { EncodedColumn } from '../column/encoded.js';
import type { ScalarType } from '../column/schema.js';

/** The names of the aggregate functions. */
export const AGGREGATE_FUNCTIONS = [
  'count',
  'sum',
  'mean',
  'min',
  'max',
  'stddev',
  'first',
  'last',
  'countDistinct',
  'median',
  'quantile',
  'list',
] as const;

/** The name of an aggregate function. */
export type AggregateFunction = (typeof AGGREGATE_FUNCTIONS)[number];

/** One aggregate to compute. */
export interface AggregateSpec {
  function: AggregateFunction;
  /** The position of its column, if any. `first` and `last` may have a second, to order rows by. */
  inputs: number[];
  /** The type of its column. */
  type: ScalarType;
  /** For `quantile`, from 0 to 1. */
  probability?: number;
  /** Whether its column's text is JSON. */
  isJson?: boolean;
  /** Whether two of its values may differ only in their remainders. */
  hasRemainders?: boolean;
}

/** The state of one aggregate. Row `i` of the columns that it is given belongs to group `ids[i]`. */
export interface Accumulator {
  /** An estimate of the memory in use for this many groups, which depends on the rows alone. */
  bytes(groups: number): number;
  /** Makes room for this many groups. */
  grow(groups: number): void;
  add(inputs: EncodedColumn[], ids: Int32Array): void;
  result(groups: number): EncodedColumn;
  /** How many columns `state` returns. It and `merge` serve only an aggregate that `isCombinable`. */
  stateColumns: number;
  state(groups: number): EncodedColumn[];
  merge(state: EncodedColumn[], ids: Int32Array): void;
}
