import { ColumnTag } from './column-writer.js';
import { loopCompiler } from './loop-compiler.js';
import type { Reviver } from './revive.js';
import { BINARY_TYPES, type ValueTree } from './tree.js';

type Values = ArrayLike<unknown>;
type RowBuilder = (columns: Values[], count: number) => unknown[];

const compileBuilder = loopCompiler(1000);

/**
 * Generates the loop that builds rows from columns. A literal gives every row its final hidden class
 * at once, and each loop keeps type feedback of its own: several times faster than a generic one.
 */
function builderCode(columns: Values[], keys: string[] | undefined): string {
  const cells = columns.map((_, j) => `c${j}[i]`);
  const label = (key: string): string =>
    key === '__proto__' ? '["__proto__"]' : JSON.stringify(key);
  const row = keys ? `{${keys.map((key, j) => `${label(key)}: ${cells[j]}`)}}` : `[${cells}]`;
  return `function (columns, count) {
    const [${columns.map((_, j) => `c${j}`)}] = columns, rows = new Array(count);
    for (let i = 0; i < count; i++) rows[i] = ${row};
    return rows;
  }`;
}

/** Makes an object with these keys, or without them a tuple, of each row of the columns. */
export function buildRows(columns: Values[], count: number, keys?: string[]): unknown[] {
  const kinds = columns.map((column) => column.constructor.name[0]).join('');
  const signature = kinds + JSON.stringify(keys);
  return compileBuilder<RowBuilder>(signature, () => builderCode(columns, keys))(columns, count);
}

/** Returns the values from `start` up to `end` as an ordinary array. */
export function toArray(values: Values, start: number, end: number): unknown[] {
  if (Array.isArray(values))
    return end - start === values.length ? values : values.slice(start, end);
  return values instanceof Int32Array
    ? integers(values, start, end)
    : floats(values as Float64Array, start, end);
}

// The loop is written twice, so that V8 allocates an integer array in one and a double array in the
// other.
function integers(values: Int32Array, start: number, end: number): number[] {
  const array = new Array(end - start);
  for (let i = start; i < end; i++) array[i - start] = values[i];
  return array;
}

function floats(values: Float64Array, start: number, end: number): number[] {
  const array = new Array(end - start);
  for (let i = start; i < end; i++) array[i - start] = values[i];
  return array;
}

/** The `count` values of a column. Numbers come as a typed array that is a view of the frame. */
export function readColumn(reviver: Reviver, tree: ValueTree, count: number): Values {
  const layout = tree as ValueTree[];
  const { frame } = reviver;
  const offset = layout[1] as number;
  const readAll = (from: number): Values[] =>
    layout.slice(from).map((column) => readColumn(reviver, column, count));
  switch (layout[0]) {
    case ColumnTag.int32:
      return frame.view(Int32Array, offset, count);
    case ColumnTag.float64:
      return frame.view(Float64Array, offset, count);
    case ColumnTag.boolean:
      return toArray(new Int32Array(frame.view(Uint8Array, offset, count)), 0, count).map(Boolean);
    case ColumnTag.text:
      return readText(reviver, layout, count);
    case ColumnTag.tuple:
      return buildRows(readAll(1), count);
    case ColumnTag.object:
      return buildRows(readAll(2), count, layout[1] as string[]);
    case ColumnTag.list:
      return readLists(reviver, layout, count);
    case ColumnTag.typed:
      return readTyped(reviver, layout, count);
    case ColumnTag.date:
      return toArray(readColumn(reviver, layout[1], count), 0, count).map(
        (time) => new Date(time as number),
      );
    default: {
      const values = new Array(count);
      for (let i = 0; i < count; i++) values[i] = reviver.revive(layout[i + 1]);
      return values;
    }
  }
}

/** The parts of a column of text: each string's length, and the bytes of all of them. */
export function textParts(
  { frame }: Reviver,
  layout: ValueTree[],
  count: number,
): [lengths: Int32Array, bytes: Buffer, encoding: BufferEncoding] {
  const [, lengthsAt, , start, size] = layout as number[];
  const lengths = frame.view(Int32Array, lengthsAt, count);
  return [lengths, frame.bytes.subarray(start, start + size), layout[2] as BufferEncoding];
}

function readText(reviver: Reviver, layout: ValueTree[], count: number): string[] {
  const [lengths, bytes, encoding] = textParts(reviver, layout, count);
  const text = bytes.toString(encoding);
  const strings = new Array(count);
  for (let i = 0, at = 0; i < count; i++) {
    strings[i] = text.slice(at, at + lengths[i]);
    at += lengths[i];
  }
  return strings;
}

function readLists(reviver: Reviver, layout: ValueTree[], count: number): unknown[][] {
  const lengths = reviver.frame.view(Int32Array, layout[1] as number, count);
  const items = readColumn(reviver, layout[3], layout[2] as number);
  const lists = new Array(count);
  for (let i = 0, at = 0; i < count; i++) {
    lists[i] = Array.isArray(items)
      ? items.slice(at, at + lengths[i])
      : toArray(items, at, at + lengths[i]);
    at += lengths[i];
  }
  return lists;
}

function readTyped({ frame }: Reviver, layout: ValueTree[], count: number): unknown[] {
  const [, lengthsAt, total, type, offset] = layout as number[];
  const Type = BINARY_TYPES[type] as Float64ArrayConstructor;
  const lengths = frame.view(Uint32Array, lengthsAt, count);
  const all = frame.view<Float64Array>(Type, offset, total);
  const arrays = new Array(count);
  for (let i = 0, at = 0; i < count; i++) {
    const end = at + lengths[i];
    const shared = frame.shares(lengths[i] * Type.BYTES_PER_ELEMENT);
    arrays[i] = shared ? all.subarray(at, end) : all.slice(at, end);
    at = end;
  }
  return arrays;
}
