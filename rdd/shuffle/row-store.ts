import { buildRows, readColumn, textParts, toArray } from '../codec/column-reader.js';
import { ColumnTag } from '../codec/column-writer.js';
import type { EncodedColumn } from '../codec/encoded-pairs.js';
import { sameKeys, type ValueTree } from '../codec/tree.js';
import { estimateBatchBytes } from '../task/batch-size.js';
import {
  CELL,
  type CellRun,
  Cells,
  Kind,
  prefixAt,
  readNumbers,
  readValues,
  TextReader,
  textAt,
  writeNumbers,
  writeReferences,
  writeText,
} from './cells.js';

/** The nesting of a row's objects and tuples. A number is the position of a field's cell. */
type Shape = number | { keys: string[] | undefined; parts: Shape[] };

const PAGE_WORDS = 2 ** 16;
/** This many words of rows are gathered and decoded at a time, within the processor's cache. */
const GATHER_WORDS = 2 ** 15;
/** A wider row would not fit in a page. */
const MAX_FIELDS = 1024;
/** A field costs about this much heap once it is decoded, which the largest group may all be. */
const FIELD_BYTES = 40;
const TEXT = 1;
const bitOf = (kind: number): number => 2 << (kind - Kind.number);
const NUMBERS = bitOf(Kind.number) | bitOf(Kind.integer);

let gathered: Cells | undefined;
const sink = new Int32Array(1);

function partsOf(layout: ValueTree[]): [keys: string[] | undefined, ValueTree[][]] | undefined {
  if (layout[0] === ColumnTag.tuple) return [undefined, layout.slice(1) as ValueTree[][]];
  if (layout[0] !== ColumnTag.object || layout.length === 2) return undefined;
  return [layout[1] as string[], layout.slice(2) as ValueTree[][]];
}

function shapeOf(layout: ValueTree[], fields: { count: number }): Shape {
  const [keys, parts] = partsOf(layout) ?? [];
  return parts ? { keys, parts: parts.map((part) => shapeOf(part, fields)) } : fields.count++;
}

/** Lists the layout of each field, or returns false if the rows are nested otherwise. */
function matchFields(shape: Shape, layout: ValueTree[], fields: ValueTree[][]): boolean {
  if (typeof shape === 'number') return fields.push(layout) > 0;
  const [keys, parts] = partsOf(layout) ?? [];
  return (
    parts?.length === shape.parts.length &&
    (keys && shape.keys ? sameKeys(keys, shape.keys) : keys === shape.keys) &&
    shape.parts.every((part, i) => matchFields(part, parts[i], fields))
  );
}

/**
 * A growable list of shuffled records of one shape, kept as fixed-width rows of cells. A sort or a
 * grouping would otherwise hold millions of objects and strings, and spend most of its time in the
 * garbage collector and in cache misses. Records are made only when they are picked.
 */
export class RowStore {
  length = 0;
  /** The length of the longest string in any field. */
  longest = 0;
  readonly #shape: Shape;
  readonly #stride: number;
  /** A page holds 2 to the power of this many rows. */
  readonly #pageBits: number;
  /** For each field, a bit for each kind that its cells hold. */
  readonly #kinds: Int32Array;
  readonly #pages: Cells[] = [];
  readonly #references: unknown[] = [];
  /** Records of another shape, whose cells are empty. */
  readonly #others: unknown[] = [];
  /** By page and row: the position of such a record plus 1. */
  #otherOf: Int32Array[] = [];
  #referencedBytes = 0;

  private constructor(shape: Shape, fields: number) {
    this.#shape = shape;
    this.#stride = fields * CELL;
    this.#pageBits = 31 - Math.clz32(PAGE_WORDS / this.#stride);
    this.#kinds = new Int32Array(fields);
  }

  /** An empty store for records like these, unless they gain nothing from one. */
  static for({ layout }: EncodedColumn): RowStore | undefined {
    const fields = { count: 0 };
    const shape = shapeOf(layout, fields);
    const isFlat = layout[0] === ColumnTag.text || layout[0] === ColumnTag.date;
    const gains = isFlat || (typeof shape !== 'number' && fields.count <= MAX_FIELDS);
    return gains ? new RowStore(shape, fields.count) : undefined;
  }

  /** Whether every record is a string. Only then may `prefix` and `text` be called. */
  get isText(): boolean {
    return this.#shape === 0 && this.#kinds[0] === TEXT;
  }

  /** Adds the records of an encoded column. */
  appendEncoded(column: EncodedColumn): void {
    const fields: ValueTree[][] = [];
    if (!matchFields(this.#shape, column.layout, fields)) {
      this.append(readColumn(column.reviver, column.layout, column.count));
      return;
    }
    const writers = fields.map((layout, field) => this.#writerOf({ ...column, layout }, field));
    this.#grow(column.count, (run, from) => {
      for (const [field, write] of writers.entries())
        write({ ...run, at: run.at + field * CELL }, from);
    });
  }

  /** Adds decoded records, which are kept as they are. */
  append(values: ArrayLike<unknown>): void {
    if (this.#shape === 0) return this.#grow(values.length, this.#referenceWriter(values, 0));
    this.#referencedBytes += estimateBatchBytes(values);
    const mask = (1 << this.#pageBits) - 1;
    for (let i = 0, row = this.length; i < values.length; i++, row++) {
      this.#otherOf[row >>> this.#pageBits] ??= new Int32Array(mask + 1);
      this.#otherOf[row >>> this.#pageBits][row & mask] = this.#others.push(values[i]);
    }
    this.#grow(values.length, () => {});
  }

  /** Makes the records at positions `order[from]` to `order[to - 1]`. */
  pick(order: Uint32Array, from: number, to: number): unknown[] {
    const step = Math.floor(GATHER_WORDS / this.#stride);
    const picked = this.#decode(order.subarray(from, Math.min(to, from + step)));
    for (let first = from + step; first < to; first += step) {
      for (const record of this.#decode(order.subarray(first, Math.min(to, first + step))))
        picked.push(record);
    }
    return picked;
  }

  /** Four characters of a record that is a string, as `prefixOfString` gives them. */
  prefix(row: number, start: number): number {
    const at = (row & ((1 << this.#pageBits) - 1)) * CELL;
    return prefixAt(this.#pages[row >>> this.#pageBits], at, start, this.#references);
  }

  /** A record that is a string. */
  text(row: number): string {
    const at = (row & ((1 << this.#pageBits) - 1)) * CELL;
    return textAt(this.#pages[row >>> this.#pageBits], at, this.#references);
  }

  /** Estimates the bytes of the records. */
  size(): number {
    return this.length * this.#kinds.length * FIELD_BYTES + this.#referencedBytes;
  }

  #grow(count: number, write: (run: CellRun, from: number) => void): void {
    const [stride, pageRows] = [this.#stride, 1 << this.#pageBits];
    for (let from = 0; from < count; ) {
      const used = this.length % pageRows;
      if (used === 0) this.#pages.push(new Cells(pageRows * stride));
      const cells = this.#pages[this.#pages.length - 1];
      const run = {
        cells,
        at: used * stride,
        stride,
        count: Math.min(count - from, pageRows - used),
      };
      write(run, from);
      from += run.count;
      this.length += run.count;
    }
  }

  #referenceWriter(
    values: ArrayLike<unknown>,
    field: number,
  ): (run: CellRun, from: number) => void {
    for (let i = 0; i < values.length; i++) {
      const value = values[i];
      this.#kinds[field] |= typeof value === 'string' ? TEXT : bitOf(Kind.reference);
      if (typeof value === 'string') this.longest = Math.max(this.longest, value.length);
    }
    this.#referencedBytes += estimateBatchBytes(values);
    return (run, from) => writeReferences(run, values, from, this.#references);
  }

  #writerOf(
    { reviver, layout, count }: EncodedColumn,
    field: number,
  ): (run: CellRun, from: number) => void {
    if (layout[0] === ColumnTag.text) {
      const text = new TextReader(...textParts(reviver, layout, count));
      this.#kinds[field] |= TEXT;
      this.#referencedBytes += text.bytes.length;
      for (let i = 0; i < count; i++) this.longest = Math.max(this.longest, text.lengths[i]);
      return (run, from) => writeText(run, text, from, this.#references);
    }
    const isDate = layout[0] === ColumnTag.date;
    const values = readColumn(reviver, isDate ? layout[1] : layout, count);
    if (!(values instanceof Float64Array || values instanceof Int32Array))
      return this.#referenceWriter(values, field);
    const kind = isDate ? Kind.date : values instanceof Int32Array ? Kind.integer : Kind.number;
    this.#kinds[field] |= bitOf(kind);
    return (run, from) => writeNumbers(run, values, from, kind);
  }

  /** Copies the rows to one place. */
  #gather(rows: Uint32Array): Cells {
    gathered ??= new Cells(GATHER_WORDS);
    const [to, pages, stride, bits] = [gathered.words, this.#pages, this.#stride, this.#pageBits];
    const mask = (1 << bits) - 1;
    // In so short a loop, the processor overlaps the rows' cache misses.
    let seen = 0;
    for (let i = 0; i < rows.length; i++) {
      const { words } = pages[rows[i] >>> bits];
      const at = (rows[i] & mask) * stride;
      seen |= words[at] | words[at + stride - 1];
    }
    sink[0] = seen;
    for (let i = 0, out = 0; i < rows.length; i++) {
      const { words } = pages[rows[i] >>> bits];
      for (
        let at = (rows[i] & mask) * stride, end = at + stride;
        at < end;
        at += CELL, out += CELL
      ) {
        to[out] = words[at];
        to[out + 1] = words[at + 1];
        to[out + 2] = words[at + 2];
        to[out + 3] = words[at + 3];
      }
    }
    return gathered;
  }

  #decode(rows: Uint32Array): unknown[] {
    const [cells, stride, count] = [this.#gather(rows), this.#stride, rows.length];
    let latin1: string | undefined;
    const read = (shape: Shape): ArrayLike<unknown> => {
      if (typeof shape !== 'number') return buildRows(shape.parts.map(read), count, shape.keys);
      const [kinds, run] = [this.#kinds[shape], { cells, at: shape * CELL, stride, count }];
      if (kinds === bitOf(Kind.integer)) return new Int32Array(readNumbers(run));
      if ((kinds & ~NUMBERS) === 0) return readNumbers(run);
      latin1 ??= cells.bytes.toString('latin1', 0, 4 * stride * count);
      return readValues(run, latin1, this.#references);
    };
    const records = toArray(read(this.#shape), 0, count);
    const mask = (1 << this.#pageBits) - 1;
    for (let i = 0; i < count && this.#others.length > 0; i++) {
      const other = this.#otherOf[rows[i] >>> this.#pageBits]?.[rows[i] & mask];
      if (other > 0) records[i] = this.#others[other - 1];
    }
    return records;
  }
}
