import { DataError, quoted } from '../../rdd/internal/common.js';
import { nanosIn } from '../time/format.js';
import {
  type DateOrder,
  expandCompactDate,
  needsDateOrder,
  parseTime,
  splitClockRange,
} from '../time/parse.js';
import {
  BLOCK_TEXT_BYTES,
  type Block,
  type Column,
  ROW_ARRAYS,
  rowsPerBlock,
  type TimeColumn,
  withValues,
} from './block.js';
import { type CellChanges, type Change, UNREPORTED } from './cell-changes.js';
import {
  type DecimalMark,
  hasLeadingZero,
  isMissingMarker,
  isPlaceholder,
  isRounded,
  isWord,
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
  /** Whether a decimal comma was inferred, in a file whose delimiter suggests a point. */
  isMarkInDoubt?: boolean;
  order?: DateOrder;
  /** Whether "2024-01-31 09:00-09:15" is an interval, and not a time with a UTC offset. */
  hasClockRanges?: boolean;
  /** Whether text is kept as written, so that it is not trimmed and NA is not missing. */
  verbatim?: boolean;
  /** Whether text loses the apostrophe that keeps a spreadsheet from running it. */
  unescapes?: boolean;
  /** The words, such as NA, that are missing in a column of text too. With true, all markers are. */
  missingWords?: readonly string[] | true;
  /** Whether only an empty cell is missing. */
  isStrict?: boolean;
  /** Whether the type was declared, so that 007 and integers past 2^53 are numbers, and not refused. */
  isDeclared?: boolean;
  /** Whether the column is named as a part of a time is, so that 07 is a number. */
  isTimePart?: boolean;
}

function emptyColumn(field: Field, rows: number): Column {
  if (field.type === 'string' || field.type === 'json')
    return { type: 'string', values: new Array(rows).fill(null) };
  if (field.type !== 'vector') return { type: field.type, values: new Float64Array(rows) };
  return { type: 'vector', size: field.size, values: new Float64Array(rows * field.size) };
}

function truncateColumn(column: Column, rows: number): Column {
  if (column.type === 'string') return { type: 'string', values: column.values.slice(0, rows) };
  const values = column.values.slice(0, rows * (column.type === 'vector' ? column.size : 1));
  return withValues(column, values, (numbers) => numbers.slice(0, rows));
}

function isJsonText(text: string): boolean {
  try {
    JSON.parse(text);
    return true;
  } catch {
    return false;
  }
}

/** Fills blocks row by row. Numbers start as zero, so every cell of a row must be put. */
export class BlockBuilder {
  /** The columns being filled. `take` replaces them. */
  columns: Column[];
  /** The row being filled. */
  row = 0;
  readonly capacity: number;
  readonly specs: ColumnSpec[];
  readonly changes: CellChanges;
  /** The length of the texts that the block has so far. */
  textLength = 0;
  readonly #missing: MissingValues;

  constructor(specs: ColumnSpec[], missing: MissingValues, changes = UNREPORTED) {
    this.specs = specs;
    this.changes = changes;
    this.#missing = missing;
    this.capacity = rowsPerBlock(valuesPerRow(specs.map(({ field }) => field)));
    this.columns = this.#emptyColumns();
  }

  /** Moves to the next row, and says whether the block is full. */
  endRow(): boolean {
    return ++this.row === this.capacity || this.textLength >= BLOCK_TEXT_BYTES;
  }

  /** Drops the rows from `row` up to `end`, and goes on at `row`. */
  rewind(row: number, end: number): void {
    for (const column of this.columns) {
      if (column.type === 'string') column.values.fill(null, row, end);
      for (const name of ROW_ARRAYS) (column as TimeColumn)[name]?.fill(Number.NaN, row, end);
    }
    this.row = row;
  }

  /** Returns a further array of a column, which is made when a row first needs it. */
  rowArray(c: number, name: (typeof ROW_ARRAYS)[number]): Float64Array {
    const column = this.columns[c] as TimeColumn;
    column[name] ??= new Float64Array(this.capacity).fill(Number.NaN);
    return column[name];
  }

  /** Returns the rows so far as a block, and starts a new block. */
  take(): Block {
    const { row: rows, columns } = this;
    this.row = this.textLength = 0;
    if (rows === this.capacity) {
      this.columns = this.#emptyColumns();
      return { rows, columns };
    }
    const block = { rows, columns: columns.map((c) => truncateColumn(c, rows)) };
    this.rewind(0, rows);
    return block;
  }

  /** Leaves a cell missing. */
  putMissing(c: number): void {
    const column = this.columns[c];
    if (column.type === 'string') column.values[this.row] = null;
    else if (column.type !== 'vector') column.values[this.row] = Number.NaN;
    else column.values.fill(Number.NaN, this.row * column.size, (this.row + 1) * column.size);
  }

  /** Puts a number, unless the user named it as missing. */
  putNumber(c: number, value: number, remainder?: number): void {
    this.columns[c].values[this.row] = this.#missing.numbers.includes(value) ? Number.NaN : value;
    if (remainder) this.rowArray(c, 'remainders')[this.row] = remainder;
  }

  /** Puts a number that was parsed from `text`. */
  putParsed(c: number, value: number, text: string): void {
    if (this.changes.isWanted('longDecimal') && isRounded(text, value))
      this.#note('longDecimal', this.specs[c], text);
    this.putNumber(c, value);
  }

  /** Puts a vector, and says whether the column takes it. */
  putVector(c: number, values: ArrayLike<number> | undefined): boolean {
    const column = this.columns[c];
    if (column.type !== 'vector' || values?.length !== column.size) return false;
    column.values.set(values, this.row * column.size);
    return true;
  }

  /** Puts a wall clock and its offset, which is NaN if there is none. */
  putTime(c: number, wall: number, offset: number, nanos: number): void {
    this.columns[c].values[this.row] = wall;
    if (!Number.isNaN(offset)) this.rowArray(c, 'offsets')[this.row] = offset;
    if (nanos) this.rowArray(c, 'remainders')[this.row] = nanos;
  }

  /** Puts a cell from its text, and says whether the text fits the column. */
  put(c: number, cell: string, inQuotes: boolean): boolean {
    const column = this.columns[c];
    const spec = this.specs[c];
    if (column.type === 'string') {
      const text = this.#textOf(cell, inQuotes, spec);
      column.values[this.row] = text;
      this.textLength += text?.length ?? 0;
      return spec.field.type !== 'json' || text === null || isJsonText(text);
    }
    const text = cell.trim();
    const isMissing = spec.isStrict
      ? text === '' || this.#missing.isUserDefined(text)
      : this.#missing.has(text);
    if (isMissing) this.putMissing(c);
    else if (!spec.isStrict && isPlaceholder(text)) {
      this.#note('placeholder', spec, text);
      this.putMissing(c);
    } else if (column.type === 'vector') return this.putVector(c, parseVector(text));
    else if (column.type === 'time') {
      const start = (spec.hasClockRanges && splitClockRange(text)?.start) || text;
      if (/[ T]\d\d?[:.]\d\d[:.]60/.test(start)) this.#note('leapSecond', spec, text);
      const time = parseTime(start, spec.order) ?? parseTime(expandCompactDate(text));
      if (!time) return false;
      this.putTime(c, time.wall, time.offset, nanosIn(start));
    } else if (column.type === 'boolean') {
      const value = text === '0' || text === '1' ? Number(text) : parseBoolean(text);
      if (value === undefined) return false;
      column.values[this.row] = value;
    } else {
      const value = parseNumber(text, spec.decimal ?? '.', spec.decimal !== undefined);
      if (
        value === undefined ||
        (!spec.isDeclared && (losesDigits(text) || hasLeadingZero(text, spec.isTimePart === true)))
      )
        return false;
      if (spec.isMarkInDoubt && /^[^.,]*\.\d{3}$/.test(text))
        this.#note('groupingPoint', spec, text);
      this.putParsed(c, value, text);
    }
    return true;
  }

  /** Makes the error for a cell that does not fit. `location` names the file and line. */
  badCell(c: number, cell: string, location: string): DataError {
    const { field, order } = this.specs[c];
    const text = cell.trim();
    const wanted = field.type === 'vector' ? `vector of ${field.size} numbers` : field.type;
    let problem = `is not a ${wanted}. Correct it, name it with --missing`;
    if (field.type === 'time' && /[ T]25(:00){0,2}$/.test(text)) {
      problem =
        'has hour 25, as on the day of a clock change. Put the hours in a column of their own for --time';
    } else if (field.type === 'time' && needsDateOrder(text)) {
      problem = `is not a date${order ? ` in the order ${order}` : ' like those above it'}. Correct it, give --date-order`;
    } else if (field.type === 'number' && hasLeadingZero(text, false)) {
      problem = `has a leading zero, which a number would lose. Allow that with --types ${quoted(`${field.name}=number`)}`;
    } else if (
      field.type === 'number' &&
      /^-?\d[\d.]{15,}$/.test(text) &&
      Number.isFinite(Number(text))
    ) {
      problem = `has more digits than a number keeps. Round it with --types ${quoted(`${field.name}=number`)}`;
    } else if (field.type === 'number' && /^[-+]?\d+[.,][\d.,]+$/.test(text)) {
      problem = 'is not a number like those above it. Correct it, give --decimal';
    }
    return new DataError(
      `${location}, column ${quoted(field.name)}: ${quoted(text)} ${problem}, ` +
        `or read the column as text with --types ${quoted(`${field.name}=string`)}.`,
    );
  }

  #note(kind: Change, { field }: ColumnSpec, text: string): void {
    this.changes.add(kind, { column: field.name, text });
  }

  #textOf(cell: string, inQuotes: boolean, spec: ColumnSpec): string | null {
    const { verbatim, unescapes, missingWords } = spec;
    const text = verbatim || inQuotes ? cell : cell.trim();
    if ((text === '' && !inQuotes) || this.#missing.isUserDefined(text)) return null;
    const isMissing = inQuotes
      ? text === ''
      : isMissingMarker(text) &&
        (!isWord(text) || missingWords === true || missingWords?.includes(text));
    if (verbatim || !isMissing) return unescapes ? unescapeFormula(text) : text;
    this.#note(inQuotes ? 'emptyText' : 'marker', spec, text);
    return null;
  }

  #emptyColumns(): Column[] {
    return this.specs.map(({ field }) => emptyColumn(field, this.capacity));
  }
}
