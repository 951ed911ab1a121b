export type { ColumnSummary, TableSummary } from './column/summary.js';
export { DataError, UsageError } from './errors.js';
export type { ReadOptions } from './read/options.js';
export { readTable } from './read/read-table.js';
export type { Row, Value } from './rows.js';
export type { Field, ScalarType, Schema } from './schema.js';
export { Table, type TableActionOptions } from './table.js';
