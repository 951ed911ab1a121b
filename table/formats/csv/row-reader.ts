// Parses the wanted columns of CSV rows into blocks.

import { quoted } from '../../../rdd/internal/common.js';
import type { ColumnSpec } from '../../column/block-builder.js';
import type { CellChanges } from '../../column/cell-changes.js';
import type { EncodedBlock } from '../../column/encoded.js';
import { CellBatch } from '../../kernels/cells.js';
import type { ReadSettings } from '../scan/options.js';
import { forErrors, type SkipRow, skipOrThrow } from '../text/bad-rows.js';
import { BlockDecoder } from '../text/block-decoder.js';
import { CR, LF, lineError, locationOf, nextLine, type TextChunk } from '../text/lines.js';
import { yieldsUtf8 } from '../text/source.js';
import { locatorOf, type TextSplit } from '../text/splits.js';
import type { DelimitedSource } from './quotes.js';
import { rowEnd } from './quotes.js';
import { type RowRange, splitRowChunks } from './row-boundaries.js';
import { CellScanner } from './scanner.js';
import { blankSkipped, type Skips } from './skips.js';

/** A split of a delimited file, with the mapping of its cells to the table's columns. */
export interface CsvSplit extends TextSplit, DelimitedSource {
  /**
   * The position in the table's schema of each cell of a row, or -1 for a cell that has no column.
   */
  columnIndices: number[];
  skips: Skips;
  /** As in `CsvLayout`. */
  quotesText?: boolean;
}

class RowReader {
  readonly #split: CsvSplit;
  readonly #decoder: BlockDecoder;
  readonly #scanner: CellScanner;
  readonly #requiredCells: number;
  /** For each cell of a row, its position in a block, or -1 if it is not wanted. */
  readonly #columns: number[];
  /** For each column of a block, its position in a row. */
  readonly #cells: number[] = [];
  /** The cells that belong to no column, and so must be blank. */
  readonly #unnamed: number[];

  readonly #isStrict: boolean;
  readonly #skip: SkipRow | undefined;

  constructor(
    given: CsvSplit,
    wanted: number[],
    decoder: BlockDecoder,
    isStrict: boolean,
    skip?: SkipRow,
  ) {
    const split = { ...given, source: forErrors(given.source, skip) };
    const { columnIndices } = split;
    this.#isStrict = isStrict;
    this.#skip = skip;
    this.#split = split;
    this.#decoder = decoder;
    this.#scanner = new CellScanner(split);
    this.#requiredCells = columnIndices.findLastIndex((index) => index >= 0) + 1;
    const positions = new Map(wanted.map((index, column) => [index, column]));
    this.#columns = columnIndices.map((index) => positions.get(index) ?? -1);
    for (const [cell, column] of this.#columns.entries())
      if (column >= 0) this.#cells[column] = cell;
    this.#unnamed = [...columnIndices.keys()].filter((cell) => columnIndices[cell] < 0);
  }

  /**
   * Parses rows from `from` until the chunk ends or the block is full; returns the next position.
   */
  fill(chunk: TextChunk, from: number): number {
    const { source, delimiter, columnIndices } = this.#split;
    const decoder = this.#decoder;
    const scanner = this.#scanner;
    const { changes } = decoder.builder;
    const batch = new CellBatch(chunk.bytes, from, columnIndices.length);
    const cells = {
      cells: this.#cells,
      json: false,
      asciiOnly: !yieldsUtf8(source),
      backslashEscapes: source.backslashEscapes === true,
      putOdd: (column: number, row: number): boolean => {
        scanner.at = batch.cellStart(row, this.#cells[column]);
        changes.offset = chunk.offset + scanner.at;
        const text = scanner.cell(chunk);
        const isBlankRow =
          text === '' && this.#isStrict && scanner.isBlankRow(chunk.bytes, batch.rowStart(row));
        const { field } = decoder.builder.specs[column];
        if (isBlankRow && field.type === 'string')
          changes.add('blankRow', { column: field.name, text });
        return decoder.builder.put(column, text, scanner.inQuotes && !isBlankRow);
      },
    };
    let at = from;
    while (at < chunk.bytes.length && decoder.room > 0) {
      const first = decoder.builder.row;
      const stopped = batch.splitCsv(
        at,
        decoder.room,
        delimiter,
        this.#requiredCells,
        this.#isStrict || changes.isWanted('emptyRow'),
      );
      let bad = decoder.add(batch, cells)?.row ?? Infinity;
      for (const cell of this.#unnamed) {
        for (const row of batch.filled(cell)) {
          scanner.at = batch.cellStart(row, cell);
          if (row < bad && scanner.cell(chunk).trim() !== '') bad = row;
        }
      }
      // Reading a bad row again raises the error that fits it best.
      if (bad < Infinity) decoder.rewind(first + bad);
      at =
        bad < Infinity
          ? this.#readRow(chunk, batch.rowStart(bad))
          : stopped
            ? this.#readRow(chunk, batch.next)
            : batch.next;
    }
    return at;
  }

  /** Reads any row, cell by cell, and returns the position after it. */
  #readRow(chunk: TextChunk, start: number): number {
    const { bytes, offset } = chunk;
    const { columnIndices, delimiter } = this.#split;
    // An empty line is a row only in a table of one column, and the second half of a CRLF never is.
    const isLineEnd = bytes[start] === LF || bytes[start] === CR;
    if (bytes[start] === LF && bytes[start - 1] === CR) return start + 1;
    if (isLineEnd && columnIndices.length > 1) return nextLine(bytes, start);
    const scanner = this.#scanner;
    scanner.at = start;
    if (!this.#isStrict && scanner.skipEmptyRow(bytes)) {
      const { changes } = this.#decoder.builder;
      changes.offset = offset + start;
      if (columnIndices.length === 1 || bytes.subarray(start, scanner.at).includes(delimiter))
        changes.add('emptyRow');
      return scanner.at;
    }
    try {
      let cells = 0;
      do this.#readCell(chunk, start, cells++);
      while (!scanner.ended);
      if (cells < this.#requiredCells) this.#checkWidth(chunk, start);
      this.#decoder.endRow();
      return scanner.at;
    } catch (error) {
      const end = rowEnd(bytes, start, delimiter, false);
      skipOrThrow(this.#skip, offset + start, offset + end, error);
      this.#decoder.rewind(this.#decoder.builder.row);
      return end;
    }
  }

  #readCell(chunk: TextChunk, start: number, c: number): void {
    const { source, columnIndices } = this.#split;
    const { builder } = this.#decoder;
    const offset = chunk.offset + this.#scanner.at;
    builder.changes.offset = offset;
    const text = this.#scanner.cell(chunk);
    if (columnIndices[c] >= 0) {
      const column = this.#columns[c];
      if (column < 0 || builder.put(column, text, this.#scanner.inQuotes)) return;
      this.#checkWidth(chunk, start);
      throw builder.badCell(column, text, locationOf(source, offset));
    }
    if (text.trim() === '') return;
    this.#checkWidth(chunk, start);
    throw lineError(
      source,
      offset,
      `${quoted(text)} stands in column ${c + 1}, which has no name and is empty in the first rows. Name the column in a header.`,
    );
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

/** Parses one partition's splits into blocks of the columns at the positions `wanted`. */
export function* csvBlocks(
  splits: (CsvSplit & RowRange)[],
  specs: ColumnSpec[],
  wanted: number[],
  settings: ReadSettings,
  changes: CellChanges,
  skip?: SkipRow,
): Generator<EncodedBlock> {
  const decoder = new BlockDecoder(specs, wanted, settings, changes);
  for (const split of splits) {
    changes.locate = locatorOf(split);
    const reader = new RowReader(split, wanted, decoder, settings.strict === true, skip);
    for (const chunk of splitRowChunks(split)) {
      blankSkipped(split, chunk);
      for (let at = 0; at < chunk.bytes.length; ) {
        at = reader.fill(chunk, at);
        if (decoder.room === 0) yield decoder.take();
      }
    }
  }
  if (decoder.builder.row > 0) yield decoder.take();
}
