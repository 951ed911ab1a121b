import type { Handle } from '../closure/handle.js';
import { readColumn, toArray } from './column-reader.js';
import { Column, ColumnWriter } from './column-writer.js';
import { Flattener, MaybeCyclic } from './flatten.js';
import { type Allocate, FrameWriter } from './frame.js';
import { explained, Refusal } from './refusal.js';
import { Reviver } from './revive.js';
import type { Tree } from './tree.js';

/** Encoded bytes, and the handles that they refer to. */
export interface Packed {
  bytes: Uint8Array;
  handles: Handle[];
}

/** Tries columns first. Their errors lack the path, and they cannot hold a cycle. */
function encode(
  count: number,
  write: (writer: ColumnWriter) => Tree,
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
    if (!(error instanceof MaybeCyclic || error instanceof Refusal)) throw error;
  }
  try {
    return attempt(true, (writer) => writer.mixed(records()));
  } catch (error) {
    throw explained(error, 'record');
  }
}

/** `encodeBatch`, with the handles inside the records. */
export function encodeWithHandles(records: readonly unknown[], allocate?: Allocate): Packed {
  return encode(
    records.length,
    (writer) => writer.write(records),
    () => records,
    allocate,
  );
}

/**
 * Records as bytes, for this run only. Equal input gives equal bytes, in a buffer of their own.
 * Throws a SerializationError that names what cannot travel.
 */
export function encodeBatch(records: readonly unknown[], allocate?: Allocate): Uint8Array {
  return encodeWithHandles(records, allocate).bytes;
}

/** `encodeBatch` of the pairs `[keys[i], values[i]]`, without making them. */
export function encodePairs(
  keys: readonly unknown[] | Float64Array,
  values: readonly unknown[] | Float64Array,
): Uint8Array {
  const pairs = (): unknown[] => Array.from(keys, (key, i) => [key, values[i]]);
  return encode(keys.length, (writer) => writer.writePairs(keys, values), pairs).bytes;
}

/** Fresh records. With `views`, their large typed arrays are views of `bytes` instead of copies. */
export function decodeBatch(bytes: Uint8Array, views = false): unknown[] {
  const reviver = new Reviver(bytes, views);
  const [count, layout] = reviver.root as [number, Tree];
  return toArray(readColumn(reviver, layout, count), 0, count);
}

/** A batch of pairs as two columns. A column of numbers may be a typed view of `bytes`. */
export function decodePairs(bytes: Uint8Array): {
  keys: ArrayLike<unknown>;
  values: ArrayLike<unknown>;
} {
  const reviver = new Reviver(bytes);
  const [count, layout] = reviver.root as [number, Tree[]];
  if (layout[0] === Column.tuple && layout.length > 2) {
    return {
      keys: readColumn(reviver, layout[1], count),
      values: readColumn(reviver, layout[2], count),
    };
  }
  const pairs = readColumn(reviver, layout, count) as unknown[][];
  return { keys: pairs.map((pair) => pair[0]), values: pairs.map((pair) => pair[1]) };
}
