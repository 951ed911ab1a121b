// Describes stored types as the elements of a Parquet schema: the reverse of `storedTypeOf`.
import type { ParquetWriter } from 'hyparquet-writer';
import type { StoredType } from '../../column/stored-type.js';

/** An element as the writer's own copy of hyparquet declares it. */
export type SchemaElement = ParquetWriter['schema'][number];

const UNITS = ['MILLIS', 'MILLIS', 'MICROS', 'NANOS'] as const;
const fixed = (size: number): Partial<SchemaElement> => ({
  type: 'FIXED_LEN_BYTE_ARRAY',
  type_length: size,
});
const TEXT = { type: 'BYTE_ARRAY', converted_type: 'UTF8' } as const;

/** Returns the nearest type that Parquet has. It lacks times in seconds and negative scales. */
export function parquetType(type: StoredType): StoredType {
  if (type.kind === 'list')
    return type.item.kind === 'float' ? type : { ...type, item: parquetType(type.item) };
  if (type.kind === 'map')
    return { ...type, key: parquetType(type.key), value: parquetType(type.value) };
  if (type.kind === 'struct')
    return { ...type, fields: type.fields.map(([name, own]) => [name, parquetType(own)]) };
  if (type.kind === 'decimal' && type.scale < 0)
    return { ...type, precision: type.precision - type.scale, scale: 0 };
  return (type.kind === 'timestamp' || type.kind === 'clock') && type.digits < 3
    ? { ...type, digits: 3 }
    : type;
}

function leafOf(type: StoredType): Partial<SchemaElement> {
  switch (type.kind) {
    case 'integer': {
      const plain = { type: type.bits === 64 ? 'INT64' : 'INT32' } as const;
      if (type.signed && type.bits >= 32) return plain;
      const converted =
        `${type.signed ? '' : 'U'}INT_${type.bits}` as SchemaElement['converted_type'];
      // The library would write the logical type's width as the wrong Thrift type, which DuckDB refuses.
      return { ...plain, converted_type: converted };
    }
    case 'float':
      return type.bits === 16
        ? { ...fixed(2), logical_type: { type: 'FLOAT16' } }
        : { type: type.bits === 32 ? 'FLOAT' : 'DOUBLE' };
    case 'decimal': {
      const { precision, scale } = type;
      const physical =
        precision > 18
          ? fixed(Math.ceil((precision * Math.log2(10) + 1) / 8))
          : ({ type: precision > 9 ? 'INT64' : 'INT32' } as const);
      return {
        ...physical,
        converted_type: 'DECIMAL',
        precision,
        scale,
        logical_type: { type: 'DECIMAL', precision, scale },
      };
    }
    case 'timestamp':
    case 'text time':
      return {
        type: 'INT64',
        logical_type: {
          type: 'TIMESTAMP',
          isAdjustedToUTC: 'zone' in type,
          unit: UNITS[type.digits / 3],
        },
      };
    case 'clock':
      return {
        type: type.digits > 3 ? 'INT64' : 'INT32',
        logical_type: { type: 'TIME', isAdjustedToUTC: false, unit: UNITS[type.digits / 3] },
      };
    case 'date':
      return { type: 'INT32', converted_type: 'DATE', logical_type: { type: 'DATE' } };
    case 'null':
      return { type: 'INT32', logical_type: { type: 'NULL' } };
    case 'boolean':
      return { type: 'BOOLEAN' };
    case 'binary':
      return { type: 'BYTE_ARRAY' };
    case 'bytes':
      return fixed(type.size);
    case 'uuid':
      return { ...fixed(16), logical_type: { type: 'UUID' } };
    case 'interval':
      return { ...fixed(12), converted_type: 'INTERVAL' };
    case 'json':
    case 'other':
      return { type: 'BYTE_ARRAY', converted_type: 'JSON', logical_type: { type: 'JSON' } };
    default:
      return TEXT;
  }
}

/**
 * Lists the elements of a column. With `forValues` they are those by which the library encodes our
 * values: it would parse JSON again, and cannot write INT96, whose bytes are those of a fixed array.
 */
export function elementsOf(
  name: string,
  type: StoredType,
  forValues: boolean,
  isRequired = false,
): SchemaElement[] {
  const own = { name, repetition_type: isRequired ? 'REQUIRED' : 'OPTIONAL' } as const;
  const repeated = (inner: string, children: number): SchemaElement => ({
    name: inner,
    repetition_type: 'REPEATED',
    num_children: children,
  });
  switch (type.kind) {
    case 'list':
      return [
        { ...own, converted_type: 'LIST', num_children: 1 },
        repeated('list', 1),
        ...elementsOf('element', type.item, forValues),
      ];
    case 'map':
      return [
        { ...own, converted_type: 'MAP', num_children: 1 },
        repeated('key_value', 2),
        ...elementsOf('key', type.key, forValues, true),
        ...elementsOf('value', type.value, forValues),
      ];
    case 'struct':
      return [
        { ...own, num_children: type.fields.length },
        ...type.fields.flatMap(([inner, field]) => elementsOf(inner, field, forValues)),
      ];
    default: {
      if (type.kind === 'timestamp' && type.isInt96)
        return [{ ...own, ...(forValues ? fixed(12) : { type: 'INT96' }) }];
      const leaf = leafOf(type);
      return [{ ...own, ...(forValues && leaf.converted_type === 'JSON' ? TEXT : leaf) }];
    }
  }
}
