import { DataError, quoted } from '../../rdd/internal/common.js';
import {
  type DateOrder,
  expandCompactDate,
  needsDateOrder,
  parseTime,
  splitClockRange,
} from '../time/parse.js';
import { type Block, type Column, rowsPerBlock } from './block.js';
import {
  type DecimalMark,
  isMissingMarker,
  isPlaceholder,
  losesDigits,
  parseBoolean,
  parseNumber,
  parseVector,
  unescapeFormula,
} from './cell-text.js';
import type { MissingValues } from './missing-values.js';
import { valuesPerRow } from './rows.js';
import type { Field } from './schema.js';

/** A column's field, and the rules by which its cells are parsed. */
export interface ColumnSpec {
  field: Field;
  /** The decimal mark. If it is unknown, the point is used and 1,234 is refused. */
  decimal?: DecimalMark;
  order?: DateOrder;
  /** Whether "2024-01-31 09:00-09:15" is an interval, and not a time with a UTC offset. */
  hasClockRanges?: boolean;
  /** Whether text is kept as written, so that it is not trimmed and NA is not missing. */
  verbatim?: boolean;
  /** Whether integers past 2^53 are rounded, and not refused, because the type was declared. */
  allowsRounding?: boolean;
}

function emptyColumn(field: Field, rows: number): Column {
  if (field.type === 'string') return { type: 'string', values: new Array(rows).fill(null) };
  if (field.type !== 'vector') return { type: field.type, values: new Float64Array(rows) };
  return { type: 'vector', size: field.size, values: new Float64Array(rows * field.size) };
}

function truncateColumn(column: Column, rows: number): Column {
  if (column.type === 'string') return { type: 'string', values: column.values.slice(0, rows) };
  const values = column.values.slice(0, rows * (column.type === 'vector' ? column.size : 1));
  if (column.type !== 'time' || !column.offsets) return { ...column, values };
  return { type: 'time', values, offsets: column.offsets.slice(0, rows) };
}

/** Fills blocks row by row. Numbers start as zero, so every cell of a row must be put. */
export class BlockBuilder {
  /** The columns being filled. `take` replaces them. */
  columns: Column[];
  /** The row being filled. */
  row = 0;
  readonly capacity: number;
  readonly #specs: ColumnSpec[];
  readonly #missing: MissingValues;

  constructor(specs: ColumnSpec[], missing: MissingValues) {
    this.#specs = specs;
    this.#missing = missing;
    this.capacity = rowsPerBlock(valuesPerRow(specs.map(({ field }) => field)));
    this.columns = this.#emptyColumns();
  }

  /** Moves to the next row, and says whether the block is full. */
  endRow(): boolean {
    return ++this.row === this.capacity;
  }

  /** Returns the rows so far as a block, and starts a new block. */
  take(): Block {
    const { row: rows, columns } = this;
    this.row = 0;
    if (rows < this.capacity) return { rows, columns: columns.map((c) => truncateColumn(c, rows)) };
    this.columns = this.#emptyColumns();
    return { rows, columns };
  }

  /** Leaves a cell missing. */
  putMissing(c: number): void {
    const column = this.columns[c];
    if (column.type === 'string') column.values[this.row] = null;
    else if (column.type !== 'vector') column.values[this.row] = Number.NaN;
    else column.values.fill(Number.NaN, this.row * column.size, (this.row + 1) * column.size);
  }

  /** Puts a number, unless the user named it as missing. */
  putNumber(c: number, value: number): void {
    this.columns[c].values[this.row] = this.#missing.numbers.includes(value) ? Number.NaN : value;
  }

  /** Puts a vector, and says whether the column takes it. */
  putVector(c: number, values: ArrayLike<number> | undefined): boolean {
    const column = this.columns[c];
    if (column.type !== 'vector' || values?.length !== column.size) return false;
    column.values.set(values, this.row * column.size);
    return true;
  }

  /** Puts a wall clock and its offset, which is NaN if there is none. */
  putTime(c: number, wall: number, offset: number): void {
    const column = this.columns[c];
    column.values[this.row] = wall;
    if (column.type !== 'time' || Number.isNaN(offset)) return;
    column.offsets ??= new Float64Array(this.capacity).fill(Number.NaN);
    column.offsets[this.row] = offset;
  }

  /** Puts a cell from its text, and says whether the text fits the column. */
  put(c: number, cell: string, inQuotes: boolean): boolean {
    const column = this.columns[c];
    const spec = this.#specs[c];
    if (column.type === 'string') {
      column.values[this.row] = this.#textOf(cell, inQuotes, spec);
      return true;
    }
    const text = cell.trim();
    if (this.#missing.has(text) || isPlaceholder(text)) this.putMissing(c);
    else if (column.type === 'vector') return this.putVector(c, parseVector(text));
    else if (column.type === 'time') {
      const start = (spec.hasClockRanges && splitClockRange(text)?.start) || text;
      const time = parseTime(start, spec.order) ?? parseTime(expandCompactDate(text));
      if (!time) return false;
      this.putTime(c, time.wall, time.offset);
    } else if (column.type === 'boolean') {
      const value = text === '0' || text === '1' ? Number(text) : parseBoolean(text);
      if (value === undefined) return false;
      column.values[this.row] = value;
    } else {
      const value = parseNumber(text, spec.decimal ?? '.', spec.decimal !== undefined);
      if (value === undefined || (!spec.allowsRounding && losesDigits(text))) return false;
      this.putNumber(c, value);
    }
    return true;
  }

  /** Makes the error for a cell that does not fit. `location` names the file and line. */
  badCell(c: number, cell: string, location: string): DataError {
    const { field, order } = this.#specs[c];
    const text = cell.trim();
    const wanted = field.type === 'vector' ? `vector of ${field.size} numbers` : field.type;
    let problem = `is not a ${wanted}. Correct it, name it with --missing`;
    if (field.type === 'time' && /[ T]25(:00){0,2}$/.test(text)) {
      problem =
        'has hour 25, as on the day of a clock change. Put the hours in a column of their own for --time';
    } else if (field.type === 'time' && needsDateOrder(text)) {
      problem = `is not a date${order ? ` in the order ${order}` : ' like those above it'}. Correct it, give --date-order`;
    } else if (field.type === 'number' && losesDigits(text)) {
      problem = `has more digits than a number keeps. Round it with --types ${quoted(`${field.name}=number`)}`;
    } else if (field.type === 'number' && /^[-+]?\d+[.,][\d.,]+$/.test(text)) {
      problem = 'is not a number like those above it. Correct it, give --decimal';
    }
    return new DataError(
      `${location}, column ${quoted(field.name)}: ${quoted(text)} ${problem}, ` +
        `or read the column as text with --types ${quoted(`${field.name}=string`)}.`,
    );
  }

  #textOf(cell: string, inQuotes: boolean, { verbatim }: ColumnSpec): string | null {
    if (verbatim)
      return (cell === '' && !inQuotes) || this.#missing.isUserDefined(cell) ? null : cell;
    const text = inQuotes ? cell : cell.trim();
    if (text === '' || this.#missing.isUserDefined(text) || (!inQuotes && isMissingMarker(text)))
      return null;
    return unescapeFormula(/[\u0300-\uffff]/.test(text) ? text.normalize() : text);
  }

  #emptyColumns(): Column[] {
    return this.#specs.map(({ field }) => emptyColumn(field, this.capacity));
  }
}
