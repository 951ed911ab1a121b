// The hot loop that parses CSV rows into blocks.

import { quoted } from '../../../core/display.js';
import type { Block } from '../../column/block.js';
import { BlockBuilder, type ColumnSpec } from '../../column/block-builder.js';
import { MissingValues } from '../../column/missing-values.js';
import type { ReadSettings } from '../scan/options.js';
import { CR, LF, lineError, locationOf, type TextChunk } from '../text/lines.js';
import type { FileSplit } from '../text/splits.js';
import { scanNumber } from './fast-number.js';
import { type DelimitedSource, rowChunks, SPACE } from './quotes.js';
import { CellScanner } from './scanner.js';
import { blankSkipped, type Skips } from './skips.js';

/** A split of a delimited file, with the mapping of its cells to the table's columns. */
export interface CsvSplit extends FileSplit, DelimitedSource {
  /**
   * The position in the table's schema of each cell of a row, or -1 for a cell that is not read.
   */
  columnIndices: number[];
  skips: Skips;
}

const NO_NUMBERS = new Float64Array(0);

class RowReader {
  readonly #split: CsvSplit;
  readonly #builder: BlockBuilder;
  readonly #scanner: CellScanner;
  /** For each cell of a row, its decimal mark if `scanNumber` may read it, and otherwise 0. */
  readonly #marks: Uint8Array;
  readonly #requiredCells: number;

  constructor(split: CsvSplit, specs: ColumnSpec[], builder: BlockBuilder) {
    this.#split = split;
    this.#builder = builder;
    this.#scanner = new CellScanner(split);
    this.#requiredCells = split.columnIndices.findLastIndex((index) => index >= 0) + 1;
    this.#marks = Uint8Array.from(split.columnIndices.slice(0, this.#requiredCells), (index) => {
      if (specs[index]?.field.type !== 'number') return 0;
      const mark = (specs[index].decimal ?? '.').charCodeAt(0);
      return mark === split.delimiter ? 1 : mark;
    });
  }

  /**
   * Parses rows from `from` until the chunk ends or the block is full; returns the next position.
   */
  fill(chunk: TextChunk, from: number): number {
    const { bytes } = chunk;
    const { delimiter, columnIndices } = this.#split;
    const builder = this.#builder;
    const scanner = this.#scanner;
    const marks = this.#marks;
    const last = marks.length - 1;
    const outputs = columnIndices.map((index, c) =>
      marks[c] ? (builder.columns[index].values as Float64Array) : NO_NUMBERS,
    );
    let at = from;
    while (at < bytes.length && builder.row < builder.capacity) {
      if (bytes[at] <= SPACE || bytes[at] === delimiter) {
        scanner.at = at;
        if (scanner.skipEmptyRow(bytes)) {
          at = scanner.at;
          continue;
        }
      }
      const start = at;
      const { row } = builder;
      for (let c = 0; c <= last; c++) {
        if (marks[c] !== 0) {
          while (bytes[at] === SPACE) at++;
          const end = scanNumber(bytes, at, marks[c], outputs[c], row);
          if (end >= 0) {
            const byte = bytes[end];
            // The LF of a CRLF is then skipped as an empty row.
            if (
              c < last
                ? byte === delimiter && (byte !== SPACE || bytes[end + 1] > SPACE)
                : byte === LF || byte === CR
            ) {
              at = end + 1;
              continue;
            }
            if (byte === SPACE && delimiter === SPACE) {
              scanner.skipSeparator(bytes, end);
              at = this.#afterCell(chunk, start, c);
              continue;
            }
          }
        }
        scanner.at = at;
        this.#readCell(chunk, start, c);
        at = this.#afterCell(chunk, start, c);
      }
      builder.row++;
    }
    return at;
  }

  #readCell(chunk: TextChunk, start: number, c: number): void {
    const { source, columnIndices } = this.#split;
    const offset = chunk.offset + this.#scanner.at;
    const text = this.#scanner.cell(chunk);
    if (columnIndices[c] >= 0) {
      if (this.#builder.put(columnIndices[c], text, this.#scanner.inQuotes)) return;
      this.#checkWidth(chunk, start);
      throw this.#builder.badCell(columnIndices[c], text, locationOf(source, offset));
    }
    if (text.trim() === '') return;
    this.#checkWidth(chunk, start);
    throw lineError(
      source,
      offset,
      `${quoted(text)} stands in column ${c + 1}, which has no name and is empty in the first rows. Name the column in a header.`,
    );
  }

  /** Checks that a row neither ends early nor has more than empty cells left over. */
  #afterCell(chunk: TextChunk, start: number, c: number): number {
    const scanner = this.#scanner;
    if (c < this.#requiredCells - 1) {
      if (scanner.ended) this.#checkWidth(chunk, start);
    } else for (let extra = c + 1; !scanner.ended; extra++) this.#readCell(chunk, start, extra);
    return scanner.at;
  }

  /** Refuses a row with too few cells, or with text past the last column. */
  #checkWidth(chunk: TextChunk, start: number): void {
    const { source, columnIndices } = this.#split;
    const scanner = new CellScanner(this.#split);
    let cells = 0;
    let filled = 0;
    for (scanner.at = start; cells === 0 || !scanner.ended; cells++) {
      if (scanner.cell(chunk).trim() !== '') filled = cells + 1;
    }
    if (cells >= this.#requiredCells && filled <= columnIndices.length) return;
    const remedy =
      cells < this.#requiredCells
        ? 'Complete it; if it is no part of the table, see --skip-lines and --skip-footer'
        : 'Put quotes around a cell that holds the delimiter, or give --delimiter';
    throw lineError(
      source,
      chunk.offset + start,
      `the row has ${cells} ${cells === 1 ? 'cell' : 'cells'}, but the table has ` +
        `${cells < this.#requiredCells ? this.#requiredCells : columnIndices.length} columns. ` +
        `${remedy}.`,
    );
  }
}

/** Sets the user's missing numbers to NaN, since `scanNumber` does not check for them. */
function maskMissingNumbers(block: Block, { numbers }: MissingValues): Block {
  for (const number of numbers) {
    for (const { type, values } of block.columns) {
      if (type !== 'number') continue;
      for (let i = 0; i < values.length; i++) if (values[i] === number) values[i] = Number.NaN;
    }
  }
  return block;
}

/** Parses one partition's splits into blocks. */
export function* csvBlocks(
  splits: CsvSplit[],
  specs: ColumnSpec[],
  settings: ReadSettings,
): Generator<Block> {
  const missing = new MissingValues(settings.missing);
  const builder = new BlockBuilder(specs, missing);
  for (const split of splits) {
    const reader = new RowReader(split, specs, builder);
    for (const chunk of rowChunks(split, split.start, split.end)) {
      blankSkipped(split, chunk);
      for (let at = 0; at < chunk.bytes.length; ) {
        at = reader.fill(chunk, at);
        if (builder.row === builder.capacity) yield maskMissingNumbers(builder.take(), missing);
      }
    }
  }
  if (builder.row > 0) yield maskMissingNumbers(builder.take(), missing);
}
