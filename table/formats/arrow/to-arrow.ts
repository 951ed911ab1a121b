import * as arrow from '@uwdata/flechette';
import type { Block, Column, TimeColumn } from '../../column/block.js';
import { storedValue } from '../../column/format-cell.js';
import type { Field, Schema } from '../../column/schema.js';

const BATCH_ROWS = 2 ** 16;

function typeOf(field: Field, parts: Column[]): arrow.DataType {
  switch (field.type) {
    case 'number':
      return arrow.float64();
    case 'boolean':
      return arrow.bool();
    case 'string':
      return arrow.utf8();
    case 'vector':
      return arrow.fixedSizeList(arrow.float64(), field.size);
    case 'time': {
      const hasOffsets = (parts as TimeColumn[]).some(({ offsets }) =>
        offsets?.some(Number.isFinite),
      );
      return arrow.timestamp(arrow.TimeUnit.MILLISECOND, hasOffsets ? 'UTC' : null);
    }
  }
}

/** Encodes blocks in Arrow's IPC stream format. Missing values become nulls. */
export function blocksToArrow(blocks: Block[], schema: Schema): Uint8Array {
  const columns = schema.map((field, c): [string, arrow.Column<unknown>] => {
    const visit = (put: (value: unknown) => void): void => {
      for (const { rows, columns } of blocks)
        for (let i = 0; i < rows; i++) put(storedValue(columns[c], i));
    };
    const type = typeOf(
      field,
      blocks.map((block) => block.columns[c]),
    );
    return [field.name, arrow.columnFromValues(visit, type, { maxBatchRows: BATCH_ROWS })];
  });
  return arrow.tableToIPC(arrow.tableFromColumns(columns), { format: 'stream' }) as Uint8Array;
}
