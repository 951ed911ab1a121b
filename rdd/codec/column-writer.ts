import { areInt32, isMixed, itemsAt, numbersAt, toFloats } from './column-scans.js';
import type { Flattener } from './flatten.js';
import {
  BINARY_TYPES,
  binaryTypeOf,
  hasNamedProperties,
  isPlainArray,
  isWellFormed,
  type Tree,
} from './tree.js';

/** How a column is laid out. Batches live for one run, so this may change between releases. */
export const Column = {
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
type Fields = Record<string, unknown>;

/** Fewer values than this are cheaper as trees. */
const MIN_ROWS = 4;
const MAX_TUPLE = 8;
const MAX_FIELDS = 256;
const MAX_DEPTH = 6;
const MAX_TEXT = 2 ** 27;
const MAX_ITEMS = 2 ** 25;

/** Lays out values of one shape as columns, recursively, and the rest as trees. */
export class ColumnWriter {
  readonly #flattener: Flattener;
  /** The shapes of the objects and the first arrays around the current column. */
  readonly #enclosing: unknown[] = [];

  constructor(flattener: Flattener) {
    this.#flattener = flattener;
  }

  /** The layout of a column, whose data is added to the frame. */
  write(values: Values): Tree {
    return (values.length >= MIN_ROWS && this.#uniform(values)) || this.mixed(values);
  }

  /** The layout of the pairs of two columns, exactly as `write` gives it. */
  writePairs(keys: Values, values: Values): Tree {
    if (keys.length < MIN_ROWS) return this.mixed(Array.from(keys, (key, i) => [key, values[i]]));
    return this.#inside(keys, () => [Column.tuple, this.write(keys), this.write(values)]);
  }

  /** The layout that suits any values. */
  mixed(values: Values): Tree {
    const trees: Tree[] = new Array(values.length + 1);
    trees[0] = Column.mixed;
    for (let i = 0; i < values.length; i++) trees[i + 1] = this.#flattener.flatten(values[i]);
    return trees;
  }

  #uniform(values: Values): Tree {
    const first = values[0];
    if (typeof first === 'number') return this.#numbers(values);
    if (typeof first === 'string') return this.#text(values);
    if (typeof first === 'boolean') return this.#booleans(values);
    if (typeof first !== 'object' || first === null) return undefined;
    // Columns grow with each turn of a cycle, so whatever looks recursive goes as trees.
    if (this.#enclosing.length >= MAX_DEPTH || this.#enclosing.includes(first)) return undefined;
    if (Array.isArray(first)) return this.#inside(first, () => this.#arrays(values));
    const prototype = Object.getPrototypeOf(first);
    if (prototype === Object.prototype) return this.#objects(values, Object.keys(first));
    if (prototype === Date.prototype) return this.#dates(values);
    const type = binaryTypeOf(prototype);
    return type === undefined ? undefined : this.#typed(values, type);
  }

  #inside(marker: unknown, write: () => Tree): Tree {
    this.#enclosing.push(marker);
    const layout = write();
    this.#enclosing.pop();
    return layout;
  }

  #numbers(values: Values): Tree {
    const floats = values instanceof Float64Array ? values : toFloats(values);
    if (!floats) return undefined;
    const { frame } = this.#flattener;
    return areInt32(floats)
      ? [Column.int32, frame.add(new Int32Array(floats))]
      : [Column.float64, frame.add(floats)];
  }

  #booleans(values: Values): Tree {
    const flags = new Uint8Array(values.length);
    for (let i = 0; i < flags.length; i++) {
      if (values[i] === true) flags[i] = 1;
      else if (values[i] !== false) return undefined;
    }
    return [Column.boolean, this.#flattener.frame.add(flags)];
  }

  #text(values: Values): Tree {
    const lengths = new Int32Array(values.length);
    let total = 0;
    for (let i = 0; i < lengths.length; i++) {
      const value = values[i];
      if (typeof value !== 'string') return undefined;
      lengths[i] = value.length;
      total += value.length;
    }
    if (total > MAX_TEXT) return undefined;
    const text = (values as string[]).join('');
    const wide = /[\u0100-\uffff]/.test(text);
    const encoding = wide ? 'utf16le' : 'latin1';
    const bytes = Buffer.from(text, encoding);
    const { frame } = this.#flattener;
    return [Column.text, frame.add(lengths), encoding, frame.add(bytes), bytes.length];
  }

  #arrays(values: Values): Tree {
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

  #tuples(rows: unknown[][], width: number): Tree {
    const columns: Values[] = [];
    for (let j = 0; j < width; j++) {
      const column = (typeof rows[0][j] === 'number' && numbersAt(rows, j)) || itemsAt(rows, j);
      if (!column) return undefined;
      columns.push(column);
    }
    return [Column.tuple, ...columns.map((column) => this.write(column))];
  }

  #lists(rows: unknown[][], total: number): Tree {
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
    return [Column.list, this.#flattener.frame.add(lengths), total, this.write(items)];
  }

  #objects(values: Values, keys: string[]): Tree {
    if (keys.length > MAX_FIELDS || !keys.every(isWellFormed)) return undefined;
    const shape = keys.join();
    if (this.#enclosing.includes(shape)) return undefined;
    if (Object.getOwnPropertySymbols(values[0]).length > 0) return undefined;
    const columns = keys.map(() => new Array(values.length));
    for (let i = 0; i < values.length; i++) {
      const row = values[i] as Fields;
      if (typeof row !== 'object' || row === null) return undefined;
      if (Object.getPrototypeOf(row) !== Object.prototype) return undefined;
      let j = 0;
      // for-in reads names and values straight from the hidden class, and allocates nothing.
      for (const key in row) {
        if (key !== keys[j]) return undefined;
        columns[j++][i] = row[key];
      }
      if (j !== keys.length) return undefined;
    }
    return this.#inside(shape, () => [
      Column.object,
      keys,
      ...columns.map((column) => this.write(column)),
    ]);
  }

  #dates(values: Values): Tree {
    const times = new Float64Array(values.length);
    for (let i = 0; i < times.length; i++) {
      const value = values[i];
      if (!(value instanceof Date) || value.constructor !== Date) return undefined;
      times[i] = value.getTime();
    }
    return [Column.date, this.#numbers(times)];
  }

  #typed(values: Values, type: number): Tree {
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
    return [Column.typed, frame.add(lengths), total, type, offset];
  }
}
