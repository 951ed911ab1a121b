import { ByteWriter, ParquetWriter } from 'hyparquet-writer';
import type { Block, Column } from '../../column/block.js';
import { storedValue } from '../../column/format-cell.js';
import { valuesPerRow } from '../../column/rows.js';
import type { Field, Schema } from '../../column/schema.js';
import type { BinaryFormat } from '../output/file-format.js';
import { ZoneFinder, zonesEntry } from './zones.js';

type SchemaElement = ParquetWriter['schema'][number];

/** The number of values in a row group. A writer holds one group in memory at a time. */
const GROUP_CELLS = 2 ** 20;

function elementsOf({ name, type }: Field): SchemaElement[] {
  const column = { name, repetition_type: 'OPTIONAL' } as const;
  switch (type) {
    case 'number':
      return [{ ...column, type: 'DOUBLE' }];
    case 'boolean':
      return [{ ...column, type: 'BOOLEAN' }];
    case 'string':
      return [{ ...column, type: 'BYTE_ARRAY', converted_type: 'UTF8' }];
    case 'time':
      return [
        {
          ...column,
          type: 'INT64',
          logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: false, unit: 'MILLIS' },
        },
      ];
    case 'vector':
      return [
        { ...column, converted_type: 'LIST', num_children: 1 },
        { name: 'list', repetition_type: 'REPEATED', num_children: 1 },
        { name: 'element', repetition_type: 'OPTIONAL', type: 'DOUBLE' },
      ];
  }
}

function cellOf(column: Column, row: number): unknown {
  const value = storedValue(column, row);
  if (column.type === 'vector') return Array.from(value as Float64Array);
  return column.type === 'time' && value !== null ? BigInt(value as number) : value;
}

/** Encodes blocks as one Parquet file, a row group at a time. */
export async function* parquetBytes(
  blocks: Iterable<Block> | AsyncIterable<Block>,
  schema: Schema,
): AsyncGenerator<Uint8Array> {
  const elements = schema.map(elementsOf);
  const writer = new ByteWriter();
  const parquet = new ParquetWriter({
    writer,
    schema: [{ name: 'root', num_children: schema.length }, ...elements.flat()],
  });
  const groupRows = Math.ceil(GROUP_CELLS / Math.max(1, valuesPerRow(schema)));
  const cells = schema.map((): unknown[] => []);
  const finders = schema.map(() => new ZoneFinder());
  const written = (): Uint8Array => {
    const bytes = writer.getBytes().slice();
    writer.index = 0;
    return bytes;
  };
  const writeGroup = (): void => {
    const columnData = schema.map(({ name }, c) => ({ name, data: cells[c].splice(0) }));
    void parquet.write({ columnData, rowGroupSize: groupRows });
  };
  for await (const { rows, columns } of blocks) {
    for (const [c, column] of columns.entries()) if (column.type === 'time') finders[c].add(column);
    for (let row = 0; row < rows; row++) {
      for (let c = 0; c < columns.length; c++) cells[c].push(cellOf(columns[c], row));
      if (cells[0].length < groupRows) continue;
      writeGroup();
      yield written();
    }
  }
  writeGroup();
  // The schema is written last, so a column can be marked as UTC once its offsets have been seen.
  const zones = finders.map((finder) => (finder.hasOffsets ? finder.zone() : undefined));
  for (const [c, [{ logical_type: logical }]] of elements.entries())
    if (logical?.type === 'TIMESTAMP') logical.isAdjustedToUTC = zones[c] !== undefined;
  if (zones.some((zone) => zone && zone !== 'UTC'))
    parquet.kvMetadata = [await zonesEntry(schema, zones)];
  await parquet.finish();
  yield written();
}

/** Parquet with Snappy. */
export const PARQUET: BinaryFormat = { extension: 'parquet', encode: parquetBytes };
