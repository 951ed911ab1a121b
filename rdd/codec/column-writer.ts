import { areInt32, isMixed, itemsAt, numbersAt, shortLatin1, toFloats } from './column-scans.js';
import type { Flattener } from './flatten.js';
import { fieldsOf } from './object-fields.js';
import {
  BINARY_TYPES,
  binaryTypeOf,
  hasNamedProperties,
  isPlainArray,
  isPlainText,
  type ValueTree,
} from './tree.js';

/**
 * The first item of a column's layout; each comment lists the items after it. Batches are never
 * stored, so the tags may change between releases.
 */
export const ColumnTag = {
  /** [...trees] */
  mixed: 0,
  /** [offset] */
  int32: 1,
  float64: 2,
  boolean: 3,
  /** [lengths, encoding, offset, byteLength] */
  text: 4,
  /** [...columns] */
  tuple: 5,
  /** [lengths, total, column] */
  list: 6,
  /** [keys, ...columns] */
  object: 7,
  /** [lengths, total, type, offset] */
  typed: 8,
  /** [column] */
  date: 9,
} as const;

type Values = ArrayLike<unknown>;

/** Fewer values than this are cheaper as trees. */
export const MIN_ROWS = 4;
/** A longer array is a list, unless its items are of several types. */
export const MAX_TUPLE = 8;
/** An object with more fields is written as a tree. */
export const MAX_FIELDS = 256;
const MAX_DEPTH = 6;
const MAX_TEXT = 2 ** 27;
/** Up to this mean length, copying characters one by one is faster than joining the strings. */
const SHORT_TEXT = 12;
const MAX_ITEMS = 2 ** 25;

/** Lays out values of one shape as columns, recursively, and the rest as trees. */
export class ColumnWriter {
  readonly #flattener: Flattener;
  /** The object shapes and first arrays of the enclosing columns, which reveal recursive values. */
  readonly #enclosing: unknown[] = [];

  constructor(flattener: Flattener) {
    this.#flattener = flattener;
  }

  /** Adds a column's data to the frame, and returns its layout. */
  write(values: Values): ValueTree {
    return (values.length >= MIN_ROWS && this.#uniform(values)) || this.mixed(values);
  }

  /** Writes pairs that are given as two columns. The result equals that of `write` on the pairs. */
  writePairs(keys: Values, values: Values): ValueTree {
    if (keys.length < MIN_ROWS) return this.mixed(Array.from(keys, (key, i) => [key, values[i]]));
    return this.#inside(keys, () => [ColumnTag.tuple, this.write(keys), this.write(values)]);
  }

  /** Writes one tree for each value, which works for values of any shape. */
  mixed(values: Values): ValueTree {
    const trees: ValueTree[] = new Array(values.length + 1);
    trees[0] = ColumnTag.mixed;
    for (let i = 0; i < values.length; i++) trees[i + 1] = this.#flattener.flatten(values[i]);
    return trees;
  }

  /** Writes strings that are already joined and encoded. */
  text(lengths: Int32Array, bytes: Uint8Array, encoding: BufferEncoding): ValueTree {
    const { frame } = this.#flattener;
    return [ColumnTag.text, frame.add(lengths), encoding, frame.add(bytes), bytes.length];
  }

  #uniform(values: Values): ValueTree {
    const first = values[0];
    if (typeof first === 'number') return this.#numbers(values);
    if (typeof first === 'string') return this.#text(values);
    if (typeof first === 'boolean') return this.#booleans(values);
    if (typeof first !== 'object' || first === null) return undefined;
    // A cycle would add columns without end, so values that look recursive are written as trees.
    if (this.#enclosing.length >= MAX_DEPTH || this.#enclosing.includes(first)) return undefined;
    if (Array.isArray(first)) return this.#inside(first, () => this.#arrays(values));
    const prototype = Object.getPrototypeOf(first);
    if (prototype === Object.prototype) return this.#objects(values, Object.keys(first));
    if (prototype === Date.prototype) return this.#dates(values);
    const type = binaryTypeOf(prototype);
    return type === undefined ? undefined : this.#typed(values, type);
  }

  #inside(marker: unknown, write: () => ValueTree): ValueTree {
    this.#enclosing.push(marker);
    const layout = write();
    this.#enclosing.pop();
    return layout;
  }

  #numbers(values: Values): ValueTree {
    const floats = values instanceof Float64Array ? values : toFloats(values);
    if (!floats) return undefined;
    const { frame } = this.#flattener;
    return areInt32(floats)
      ? [ColumnTag.int32, frame.add(new Int32Array(floats))]
      : [ColumnTag.float64, frame.add(floats)];
  }

  #booleans(values: Values): ValueTree {
    const flags = new Uint8Array(values.length);
    for (let i = 0; i < flags.length; i++) {
      if (values[i] === true) flags[i] = 1;
      else if (values[i] !== false) return undefined;
    }
    return [ColumnTag.boolean, this.#flattener.frame.add(flags)];
  }

  #text(values: Values): ValueTree {
    const lengths = new Int32Array(values.length);
    let total = 0;
    for (let i = 0; i < lengths.length; i++) {
      const value = values[i];
      if (typeof value !== 'string') return undefined;
      lengths[i] = value.length;
      total += value.length;
    }
    if (total > MAX_TEXT) return undefined;
    const strings = values as string[];
    let bytes = total <= SHORT_TEXT * lengths.length ? shortLatin1(strings, total) : undefined;
    let encoding: BufferEncoding = 'latin1';
    if (!bytes) {
      const text = strings.join('');
      if (/[\u0100-\uffff]/.test(text)) encoding = 'utf16le';
      bytes = Buffer.from(text, encoding);
    }
    return this.text(lengths, bytes, encoding);
  }

  #arrays(values: Values): ValueTree {
    const rows = values as unknown[][];
    if (hasNamedProperties(rows[0])) return undefined;
    const width = rows[0].length;
    let total = 0;
    let ragged = false;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      if (!isPlainArray(row)) return undefined;
      total += row.length;
      if (row.length !== width) ragged = true;
    }
    if (total > MAX_ITEMS) return undefined;
    const isTuple =
      !ragged && width > 0 && (width <= MAX_TUPLE || (width <= MAX_FIELDS && isMixed(rows[0])));
    return isTuple ? this.#tuples(rows, width) : this.#lists(rows, total);
  }

  #tuples(rows: unknown[][], width: number): ValueTree {
    const columns: Values[] = [];
    for (let j = 0; j < width; j++) {
      const column = (typeof rows[0][j] === 'number' && numbersAt(rows, j)) || itemsAt(rows, j);
      if (!column) return undefined;
      columns.push(column);
    }
    return [ColumnTag.tuple, ...columns.map((column) => this.write(column))];
  }

  #lists(rows: unknown[][], total: number): ValueTree {
    const lengths = new Int32Array(rows.length);
    const items = new Array(total);
    let at = 0;
    for (let i = 0; i < rows.length; i++) {
      const row = rows[i];
      const { length } = row;
      lengths[i] = length;
      for (let j = 0; j < length; j++) {
        const item = row[j];
        if (item === undefined && !(j in row)) return undefined;
        items[at++] = item;
      }
    }
    return [ColumnTag.list, this.#flattener.frame.add(lengths), total, this.write(items)];
  }

  #objects(values: Values, keys: string[]): ValueTree {
    if (keys.length > MAX_FIELDS || !keys.every(isPlainText)) return undefined;
    const shape = keys.join();
    if (this.#enclosing.includes(shape)) return undefined;
    if (Object.getOwnPropertySymbols(values[0]).length > 0) return undefined;
    const columns = fieldsOf(values, keys);
    if (!columns) return undefined;
    return this.#inside(shape, () => [
      ColumnTag.object,
      keys,
      ...columns.map((column) => this.write(column)),
    ]);
  }

  #dates(values: Values): ValueTree {
    const times = new Float64Array(values.length);
    for (let i = 0; i < times.length; i++) {
      const value = values[i];
      if (!(value instanceof Date) || value.constructor !== Date) return undefined;
      times[i] = value.getTime();
    }
    return [ColumnTag.date, this.#numbers(times)];
  }

  #typed(values: Values, type: number): ValueTree {
    const Type: unknown = BINARY_TYPES[type];
    if (Type === Buffer || Type === DataView || Type === ArrayBuffer) return undefined;
    const arrays = values as Float64Array[];
    const lengths = new Uint32Array(arrays.length);
    let total = 0;
    for (let i = 0; i < lengths.length; i++) {
      if (!ArrayBuffer.isView(arrays[i]) || arrays[i].constructor !== Type) return undefined;
      lengths[i] = arrays[i].length;
      total += lengths[i];
    }
    const { frame } = this.#flattener;
    const offset = frame.addRun(arrays, total * arrays[0].BYTES_PER_ELEMENT);
    return [ColumnTag.typed, frame.add(lengths), total, type, offset];
  }
}
