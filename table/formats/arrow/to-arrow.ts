import * as arrow from '@uwdata/flechette';
import type { Block, TimeColumn } from '../../column/block.js';
import { physicalValues, writtenType } from '../../column/physical-values.js';
import type { Schema } from '../../column/schema.js';
import type { StoredType } from '../../column/stored-type.js';
import { emptySurvey, surveyTimes } from '../../column/time-survey.js';

const BATCH_ROWS = 2 ** 16;
const UUID = new Map([
  ['ARROW:extension:name', 'arrow.uuid'],
  ['ARROW:extension:metadata', ''],
]);

/**
 * Returns the Arrow type of a stored type. With `forValues`, times are the plain integers that they
 * are stored as, since the library's own builders take only milliseconds.
 */
function arrowType(type: StoredType, forValues: boolean): arrow.DataType {
  const inner = (own: StoredType): arrow.DataType => arrowType(own, forValues);
  const unit = ('digits' in type ? (type.digits ?? 0) / 3 : 0) as 0 | 1 | 2 | 3;
  switch (type.kind) {
    case 'integer':
      return 'digits' in type ? arrow.duration(unit) : arrow.int(type.bits as 8, type.signed);
    case 'float':
      return arrow.float((Math.log2(type.bits) - 4) as 0);
    case 'decimal':
      return arrow.decimal(type.precision, type.scale, type.precision > 38 ? 256 : 128);
    case 'timestamp':
      return forValues ? arrow.int64() : arrow.timestamp(unit, type.zone);
    case 'date':
      return forValues ? arrow.int32() : arrow.dateDay();
    case 'clock':
      return arrow.time(unit);
    case 'null':
      return arrow.nullType();
    case 'boolean':
      return arrow.bool();
    case 'binary':
      return arrow.binary();
    case 'bytes':
      return arrow.fixedSizeBinary(type.size);
    case 'uuid':
      return arrow.fixedSizeBinary(16);
    case 'interval':
      return arrow.fixedSizeBinary(12);
    case 'list':
      return arrow.list(inner(type.item));
    case 'map':
      return arrow.map(inner(type.key), inner(type.value));
    case 'struct':
      return arrow.struct(type.fields.map(([name, own]) => arrow.field(name, inner(own))));
    default:
      return arrow.utf8();
  }
}

function streamOf(
  names: string[],
  types: arrow.DataType[],
  columns: arrow.Column<unknown>[],
  stored: (StoredType | undefined)[],
): Uint8Array {
  const fields = names.map((name, c) =>
    arrow.field(name, types[c], true, stored[c]?.kind === 'uuid' ? UUID : undefined),
  );
  return arrow.tableToIPC(new arrow.Table({ fields }, columns), { format: 'stream' }) as Uint8Array;
}

/** Encodes a stream that has these columns and no rows. */
export function emptyArrow(names: string[], stored: StoredType[]): Uint8Array {
  const types = stored.map((type) => arrowType(type, false));
  return streamOf(
    names,
    types,
    types.map((type) => new arrow.Column([], type)),
    stored,
  );
}

/** Arrow has no INT96, and its readers would not know an interval by its bytes alone. */
function inArrow(type: StoredType): StoredType {
  if (type.kind === 'list' && type.item.kind !== 'float')
    return { ...type, item: inArrow(type.item) };
  if (type.kind === 'map') return { ...type, key: inArrow(type.key), value: inArrow(type.value) };
  if (type.kind === 'struct')
    return { ...type, fields: type.fields.map(([name, own]) => [name, inArrow(own)]) };
  if (type.kind === 'timestamp' && type.isInt96) return { kind: 'timestamp', digits: 9 };
  return type.kind === 'interval' ? { kind: 'string' } : type;
}

/** Encodes blocks in Arrow's IPC stream format. Missing values become nulls. */
export function blocksToArrow(blocks: Block[], schema: Schema): Uint8Array {
  const types: arrow.DataType[] = [];
  const columns = schema.map((field, c) => {
    let stored = inArrow(writtenType(field));
    if (stored.kind === 'text time') {
      const survey = emptySurvey(stored.digits);
      for (const block of blocks) surveyTimes(survey, block.columns[c] as TimeColumn);
      stored = {
        kind: 'timestamp',
        digits: survey.digits,
        zone: survey.offsets.size > 0 ? 'UTC' : undefined,
      };
    }
    const typeOf = (forValues: boolean): arrow.DataType =>
      field.type === 'vector' && stored.kind === 'list'
        ? arrow.fixedSizeList(arrowType(stored.item, forValues), field.size)
        : arrowType(stored, forValues);
    types.push(typeOf(false));
    const visit = (put: (value: unknown) => void): void => {
      for (const { rows, columns } of blocks)
        for (const value of physicalValues(field.name, stored, columns[c], rows)) put(value);
    };
    return arrow.columnFromValues(visit, typeOf(true), { maxBatchRows: BATCH_ROWS });
  });
  return streamOf(
    schema.map(({ name }) => name),
    types,
    columns,
    schema.map(({ stored }) => stored),
  );
}
