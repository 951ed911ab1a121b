import type { ColumnBuilder } from './column-builder.js';
import { buildRows, readColumn, toArray } from './column-reader.js';
import { ColumnTag, ColumnWriter, MIN_ROWS } from './column-writer.js';
import { Flattener, PossibleCycle } from './flatten.js';
import { type Allocate, FrameWriter } from './frame.js';
import { NotSerializable, toSerializationError } from './not-serializable.js';
import { Reviver } from './revive.js';
import type { ValueTree } from './tree.js';

/** Encoded bytes, and what they refer to, which must live as long as they do. */
export interface Packed {
  bytes: Uint8Array;
  handles: object[];
}

/**
 * Encodes records as columns if possible. It falls back on one tree for each record, because
 * columns cannot hold a cycle and their errors lack the path to the value.
 */
function encode(
  count: number,
  write: (writer: ColumnWriter) => ValueTree,
  records: () => readonly unknown[],
  allocate?: Allocate,
): Packed {
  const attempt = (identity: boolean, layout: typeof write): Packed => {
    const flattener = new Flattener(new FrameWriter(allocate), identity);
    const bytes = flattener.finish([count, layout(new ColumnWriter(flattener))]);
    return { bytes, handles: [...flattener.handles] };
  };
  try {
    return attempt(false, write);
  } catch (error) {
    if (!(error instanceof PossibleCycle || error instanceof NotSerializable)) throw error;
  }
  try {
    return attempt(true, (writer) => writer.mixed(records()));
  } catch (error) {
    throw toSerializationError(error, 'record');
  }
}

/** Encodes like `encodeBatch`, and also lists the handles inside the records. */
export function encodeWithHandles(records: readonly unknown[], allocate?: Allocate): Packed {
  return encode(
    records.length,
    (writer) => writer.write(records),
    () => records,
    allocate,
  );
}

/**
 * Encodes records in a format that is valid for this run only. Equal input gives equal bytes, in a
 * buffer of their own. Throws a SerializationError that names what cannot be serialised.
 */
export function encodeBatch(records: readonly unknown[], allocate?: Allocate): Uint8Array {
  return encodeWithHandles(records, allocate).bytes;
}

/** Encodes the pairs `[keys[i], values[i]]` like `encodeBatch`, without allocating them. */
export function encodePairs(
  keys: readonly unknown[] | Float64Array,
  values: readonly unknown[] | Float64Array,
): Uint8Array {
  const pairs = (): unknown[] => Array.from(keys, (key, i) => [key, values[i]]);
  return encode(keys.length, (writer) => writer.writePairs(keys, values), pairs).bytes;
}

/** Encodes the pairs of two builders like `encodePairs`. */
export function encodeBuiltPairs(keys: ColumnBuilder, values: ColumnBuilder): Uint8Array {
  if (keys.length < MIN_ROWS) return encodePairs(keys.values(), values.values());
  return encode(
    keys.length,
    (writer) => [ColumnTag.tuple, keys.writeTo(writer), values.writeTo(writer)],
    () => buildRows([keys.values(), values.values()], keys.length),
  ).bytes;
}

/**
 * Decodes a batch into new records. With `views`, large typed arrays are views of `bytes` instead
 * of copies.
 */
export function decodeBatch(bytes: Uint8Array, views = false): unknown[] {
  const reviver = new Reviver(bytes, views);
  const [count, layout] = reviver.root as [number, ValueTree];
  return toArray(readColumn(reviver, layout, count), 0, count);
}
