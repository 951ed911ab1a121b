// Fills blocks from batches of cells, for CSV and JSON Lines alike. The kernel decodes the common
// forms column by column, and every other cell goes through BlockBuilder, which defines the rules.

import {
  BLOCK_TEXT_BYTES,
  type Block,
  type Column,
  type StringColumn,
} from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import { type EncodedBlock, type EncodedColumn, encodeText } from '../../column/encoded.js';
import { MissingValues } from '../../column/missing-values.js';
import { holdsText } from '../../column/schema.js';
import { type CellBatch, lengthBits, ODD_CODE, type TextRules } from '../../kernels/cells.js';
import type { ReadSettings } from '../scan/options.js';

const POINT = 46;

/** Gathers one block's text column, with a dictionary entry for each cell. */
class TextBuilder {
  size = 0;
  #entries = 0;
  #hasOdd = false;
  #bytes: Uint8Array;
  readonly #codes: Int32Array;
  readonly #offsets: Int32Array;

  constructor(rows: number, expectedBytes: number) {
    this.#bytes = Buffer.allocUnsafeSlow(expectedBytes);
    this.#codes = new Int32Array(rows);
    this.#offsets = new Int32Array(rows + 1);
  }

  decode(
    batch: CellBatch,
    cell: number,
    rules: TextRules,
    oddLengths: number,
    first: number,
  ): Int32Array {
    const { odd, codes, ends, bytes } = batch.texts(
      cell,
      rules,
      oddLengths,
      this.#entries,
      this.size,
    );
    this.#codes.set(codes, first);
    this.#append(bytes, ends);
    this.#hasOdd ||= odd.length > 0;
    return odd;
  }

  /** Whether the kernel has taken every cell so far, and not all of them are missing. */
  get isPlain(): boolean {
    return this.#entries > 0 && !this.#hasOdd;
  }

  /** Marks the rows of a batch as odd, which means that their texts come from the BlockBuilder. */
  declineAll(first: number, rows: number): void {
    this.#codes.fill(ODD_CODE, first, first + rows);
    this.#hasOdd = true;
  }

  /** Drops the entries of the rows from `row` up to `end`. */
  rewind(row: number, end: number): void {
    const first = this.#codes.subarray(row, end).find((code) => code >= 0);
    if (first === undefined) return;
    this.#entries = first;
    this.size = this.#offsets[first];
  }

  /** Marks a row whose text is in the BlockBuilder. */
  markOdd(row: number): void {
    this.#codes[row] = ODD_CODE;
    this.#hasOdd = true;
  }

  /** Makes the column. `strings` has the values of the odd rows, and null for the others. */
  finish(strings: StringColumn): EncodedColumn {
    if (this.#entries === 0) return strings;
    const codes = this.#codes.subarray(0, strings.values.length);
    if (this.#hasOdd) {
      const odd = encodeText(strings.values);
      for (let row = 0; row < codes.length; row++)
        if (codes[row] === ODD_CODE)
          codes[row] = odd.codes[row] < 0 ? -1 : odd.codes[row] + this.#entries;
      this.#append(
        odd.dictionary.bytes,
        odd.dictionary.offsets.subarray(1).map((end) => end + this.size),
      );
    }
    const bytes = new Uint8Array(this.#bytes.buffer, 0, this.size);
    const offsets = this.#offsets.subarray(0, this.#entries + 1);
    return { type: 'text', codes, dictionary: { bytes, offsets } };
  }

  #append(bytes: Uint8Array, ends: Int32Array): void {
    if (this.size + bytes.length > this.#bytes.length) {
      const larger = Buffer.allocUnsafeSlow(2 * (this.size + bytes.length));
      larger.set(this.#bytes.subarray(0, this.size));
      this.#bytes = larger;
    }
    this.#bytes.set(bytes, this.size);
    this.#offsets.set(ends, this.#entries + 1);
    this.size += bytes.length;
    this.#entries += ends.length;
  }
}

/** What differs between the files that a `BlockDecoder` reads. */
interface CellSource extends Omit<TextRules, 'verbatim' | 'unescapes'> {
  /** For each column of a block, its position among the cells of a batch's row. */
  cells: number[];
  /** Puts a cell of the batch into the builder's current row, and says whether it fits. */
  putOdd(column: number, row: number): boolean;
}

/** A cell that does not fit its column, by its row within a batch. */
interface BadCell {
  column: number;
  row: number;
}

/** The texts of the `missing` option, as the bits that make the kernel leave such cells alone. */
export function missingLengths({ missing = [] }: ReadSettings): number {
  return lengthBits(missing.map((value) => String(value).trim()));
}

/** Fills blocks of the columns at the positions `wanted`. */
export class BlockDecoder {
  /**
   * Takes the cells and rows that the kernel declines. Finish such a row with this class's
   * `endRow`.
   */
  builder: BlockBuilder;
  readonly #specs: ColumnSpec[];
  readonly #missing: MissingValues;
  readonly #oddLengths: number;
  #texts: (TextBuilder | undefined)[] = [];

  constructor(
    specs: ColumnSpec[],
    wanted: number[],
    settings: ReadSettings,
    changes?: CellChanges,
  ) {
    this.#specs = wanted.map((index) => specs[index]);
    this.#missing = new MissingValues(settings.missing);
    this.#oddLengths = missingLengths(settings);
    this.builder = new BlockBuilder(this.#specs, this.#missing, changes);
    this.#startTexts();
  }

  /** How many more rows the block takes. */
  get room(): number {
    const { capacity, row, textLength } = this.builder;
    const bytes = this.#texts.reduce((sum, text) => sum + (text?.size ?? 0), textLength);
    return bytes > BLOCK_TEXT_BYTES ? 0 : capacity - row;
  }

  /** Drops the rows from `row` on, and any row that is half read. */
  rewind(row: number): void {
    for (const text of this.#texts) text?.rewind(row, this.builder.row);
    this.builder.rewind(row, this.builder.row + 1);
  }

  /** Adds a batch's rows, and returns the first of its cells that does not fit, if there is one. */
  add(batch: CellBatch, source: CellSource): BadCell | undefined {
    const { builder } = this;
    const first = builder.row;
    let bad: BadCell | undefined;
    for (let column = 0; column < this.#specs.length && batch.rows > 0; column++) {
      const odd = this.#decodeColumn(batch, source, column, first);
      for (let i = 0; i < odd.length && !(bad && bad.row <= odd[i]); i++) {
        builder.row = first + odd[i];
        if (!source.putOdd(column, odd[i])) bad = { column, row: odd[i] };
      }
    }
    builder.row = first + batch.rows;
    return bad;
  }

  /** Ends a row whose cells were all put into the builder. */
  endRow(): void {
    for (const text of this.#texts) text?.markOdd(this.builder.row);
    this.builder.row++;
  }

  /** Returns the rows so far as a block, and starts a new block. */
  take(): EncodedBlock {
    const { rows, columns } = this.#takeColumns();
    const encoded = columns.map((column, c) => {
      if (column.type === 'string') return this.#texts[c]?.finish(column) ?? column;
      // The kernel does not check for the user's missing numbers.
      if (column.type === 'number') this.#missing.mask(column.values);
      return column;
    });
    this.#startTexts();
    return { rows, columns: encoded };
  }

  #takeColumns(): Block {
    const { builder } = this;
    const { row: rows, columns } = builder;
    if (rows < builder.capacity) {
      // After a short block the builder would go on with its old values.
      this.builder = new BlockBuilder(this.#specs, this.#missing, builder.changes);
      return builder.take();
    }
    // The builder's own `take` would clear new arrays, which costs a tenth of the time to read.
    builder.row = builder.textLength = 0;
    builder.columns = columns.map((column, c): Column => {
      if (column.type === 'string')
        return this.#texts[c]?.isPlain
          ? column
          : { type: 'string', values: new Array(rows).fill(null) };
      const values = new Float64Array(Buffer.allocUnsafeSlow(column.values.byteLength).buffer);
      return column.type === 'vector' ? { ...column, values } : { type: column.type, values };
    });
    return { rows, columns };
  }

  #decodeColumn(batch: CellBatch, source: CellSource, c: number, first: number): Int32Array {
    const { json, asciiOnly, backslashEscapes, cells } = source;
    const spec = this.#specs[c];
    const { decimal = '.', order, verbatim = false, unescapes = false } = spec;
    const column = this.builder.columns[c];
    const cell = cells[c];
    switch (column.type) {
      case 'number': {
        const padded = spec.isDeclared ? 16 : spec.isTimePart ? 2 : 1;
        const mark = json ? POINT : decimal.charCodeAt(0);
        const mayRound = !this.builder.changes.isWanted('longDecimal');
        return batch.numbers(
          cell,
          [mark, !json, padded, json || !spec.isStrict, mayRound],
          column.values,
          first,
        );
      }
      case 'boolean':
        return batch.booleans(cell, this.#oddLengths, column.values, first);
      case 'string': {
        const text = this.#texts[c] as TextBuilder;
        // Spreading `source` here would cost a hundredth of the time to read.
        const rules = { json, asciiOnly, backslashEscapes, verbatim, unescapes };
        if (spec.field.type !== 'json')
          return text.decode(batch, cell, rules, this.#oddLengths, first);
        text.declineAll(first, batch.rows);
        return batch.filled(cell);
      }
      case 'time': {
        if (this.#specs[c].hasClockRanges) {
          column.values.fill(Number.NaN, first, first + batch.rows);
          return batch.filled(cell);
        }
        const { odd, offsets, remainders } = batch.times(
          cell,
          order,
          this.#oddLengths,
          column.values,
          first,
        );
        if (offsets) this.builder.rowArray(c, 'offsets').set(offsets, first);
        if (remainders) this.builder.rowArray(c, 'remainders').set(remainders, first);
        return odd;
      }
      case 'vector':
        column.values.fill(Number.NaN, first * column.size, (first + batch.rows) * column.size);
        return batch.filled(cell);
    }
  }

  #startTexts(): void {
    // A block's text is about as long as the one before, so its buffer seldom has to grow.
    this.#texts = this.#specs.map(({ field }, c) =>
      holdsText(field)
        ? new TextBuilder(this.builder.capacity, Math.ceil((this.#texts[c]?.size ?? 0) * 1.05))
        : undefined,
    );
  }
}
