// Counts a task's rows for the job page, a batch at a time.
import { types } from 'node:util';
import { ColumnTag } from '../codec/column-writer.js';
import type { TaskMetrics } from '../wire/messages.js';
import type { BatchSource, PairBatch } from './batch-source.js';

/** Reads an own field without running a getter or a proxy of the user's. */
const field = (value: unknown, name: string): unknown =>
  typeof value === 'object' && value !== null && !types.isProxy(value)
    ? Object.getOwnPropertyDescriptor(value, name)?.value
    : undefined;

/**
 * Returns the rows of a table's block, or undefined for any other record. A shuffle keeps only a
 * block's shape: a number of rows, and typed columns that hold values or are yet to be decoded.
 */
function rowsOfBlock(record: unknown): number | undefined {
  const rows = field(record, 'rows');
  if (typeof rows !== 'number') return undefined;
  const columns = field(record, 'columns') ?? field(record, 'cells');
  if (!Array.isArray(columns)) return undefined;
  const first = field(columns, '0');
  const isColumn =
    typeof field(first, 'type') === 'string' &&
    ['values', 'codes', 'read'].some((name) => field(first, name) !== undefined);
  return columns.length === 0 || isColumn ? rows : undefined;
}

/** Counts the records of a batch. If the first is a table's block, it counts the blocks' rows. */
export function countRows(batch: ArrayLike<unknown>): number {
  if (rowsOfBlock(batch[0]) === undefined) return batch.length;
  let rows = 0;
  for (let i = 0; i < batch.length; i++) rows += rowsOfBlock(batch[i]) ?? 1;
  return rows;
}

/** Counts pairs by their values. Encoded values are decoded only if they may be blocks. */
function countPairs(batch: PairBatch): number {
  if (!batch.columns) return countRows(batch.values);
  const { layout, count } = batch.columns[1];
  const mayBeBlocks = layout[0] === ColumnTag.object && (layout[1] as string[]).includes('columns');
  return mayBeBlocks ? countRows(batch.values) : count;
}

/** Passes a source on, and adds what is read of it to `metrics.rowsIn`. */
export function countingInput(source: BatchSource, metrics: TaskMetrics): BatchSource {
  function* counted<T>(batches: Iterable<T>, count: (batch: T) => number): Generator<T> {
    for (const batch of batches) {
      metrics.rowsIn += count(batch);
      yield batch;
    }
  }
  const pairs = source.pairs?.bind(source);
  return {
    [Symbol.iterator]: () => counted(source, countRows),
    ...(pairs && { pairs: () => counted(pairs(), countPairs) }),
    ...(source.locate && { locate: source.locate }),
  };
}
