export { DataError, UsageError } from './errors.js';
export type { ReadOptions } from './read/options.js';
export { readTable } from './read/read-table.js';
export type { Row, Value } from './rows.js';
export type { Field, ScalarType, Schema } from './schema.js';
export type { ColumnSummary, TableSummary } from './summary.js';
export { Table, type TableActionOptions } from './table.js';
