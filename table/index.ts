// The public API of rdd-ts/table. rdd-ts/mllib exports all of it too.
export { DataError, UsageError } from '../rdd/internal/common.js';
export type { Row, Value } from './column/rows.js';
export type { Field, ScalarType, Schema } from './column/schema.js';
export type { ColumnSummary, TableSummary } from './column/summary.js';
export type { CsvWriteOptions, WriteOptions } from './formats/output/write-table.js';
export type { ReadOptions } from './formats/scan/options.js';
export { readTable } from './read-table.js';
export type { Aggregate, WindowFunction } from './row-types.js';
export {
  type GroupedTable,
  type PivotableTable,
  Table,
  type WindowedTable,
} from './table.js';
export type { TableActionOptions } from './table-actions.js';
export type {
  JoinAsOfOptions,
  JoinOptions,
  ResampleOptions,
  SeriesOptions,
  UnpivotOptions,
  WindowOptions,
} from './verb-options.js';
