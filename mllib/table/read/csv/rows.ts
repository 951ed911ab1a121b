// The loop that reads a piece's rows into blocks.
import type { Block } from '../../block.js';
import { quoted } from '../../display.js';
import { BlockBuilder } from '../cells/builder.js';
import type { Plan } from '../cells/decide.js';
import { Missing } from '../cells/missing.js';
import type { Settings } from '../options.js';
import type { Piece } from '../reading.js';
import { type Chunk, CR, LF, lineError, placeOf } from '../text/lines.js';
import { scanNumber } from './fast-number.js';
import { type Delimited, rowChunks, SPACE } from './quotes.js';
import { Scanner } from './scanner.js';

/** A piece of a delimited file. */
export interface CsvPiece extends Piece, Delimited {
  /** The table's column for each cell of a row, or -1 for one that has no name and no values. */
  places: number[];
}

const NO_NUMBERS = new Float64Array(0);

class RowReader {
  readonly #piece: CsvPiece;
  readonly #builder: BlockBuilder;
  readonly #scanner: Scanner;
  /** For each cell of a row, its decimal mark if `scanNumber` may read it, and otherwise 0. */
  readonly #marks: Uint8Array;
  readonly #needed: number;

  constructor(piece: CsvPiece, plans: Plan[], builder: BlockBuilder) {
    this.#piece = piece;
    this.#builder = builder;
    this.#scanner = new Scanner(piece);
    this.#needed = piece.places.findLastIndex((place) => place >= 0) + 1;
    this.#marks = Uint8Array.from(piece.places.slice(0, this.#needed), (place) => {
      if (plans[place]?.field.type !== 'number') return 0;
      const mark = (plans[place].decimal ?? '.').charCodeAt(0);
      return mark === piece.delimiter ? 1 : mark;
    });
  }

  /** Reads rows from `from` until the chunk ends or the block is full, and returns where it is. */
  fill(chunk: Chunk, from: number): number {
    const { bytes } = chunk;
    const { delimiter, places } = this.#piece;
    const builder = this.#builder;
    const scanner = this.#scanner;
    const marks = this.#marks;
    const last = marks.length - 1;
    const outs = places.map((place, c) =>
      marks[c] ? (builder.columns[place].values as Float64Array) : NO_NUMBERS,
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
          const end = scanNumber(bytes, at, marks[c], outs[c], row);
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
              scanner.passEnd(bytes, end);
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

  #readCell(chunk: Chunk, start: number, c: number): void {
    const { source, places } = this.#piece;
    const offset = chunk.offset + this.#scanner.at;
    const text = this.#scanner.cell(chunk);
    if (places[c] >= 0) {
      if (this.#builder.put(places[c], text, this.#scanner.inQuotes)) return;
      this.#checkWidth(chunk, start);
      throw this.#builder.badCell(places[c], text, placeOf(source, offset));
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
  #afterCell(chunk: Chunk, start: number, c: number): number {
    const scanner = this.#scanner;
    if (c < this.#needed - 1) {
      if (scanner.ended) this.#checkWidth(chunk, start);
    } else for (let extra = c + 1; !scanner.ended; extra++) this.#readCell(chunk, start, extra);
    return scanner.at;
  }

  /** Refuses a row with too few cells, or with text past the last column. */
  #checkWidth(chunk: Chunk, start: number): void {
    const { source, places } = this.#piece;
    const scanner = new Scanner(this.#piece);
    let cells = 0;
    let filled = 0;
    for (scanner.at = start; cells === 0 || !scanner.ended; cells++) {
      if (scanner.cell(chunk).trim() !== '') filled = cells + 1;
    }
    if (cells >= this.#needed && filled <= places.length) return;
    const remedy =
      cells < this.#needed
        ? 'Complete it; if it is no part of the table, see --skip-lines and --skip-footer'
        : 'Put quotes around a cell that holds the delimiter, or give --delimiter';
    throw lineError(
      source,
      chunk.offset + start,
      `the row has ${cells} ${cells === 1 ? 'cell' : 'cells'}, but the table has ` +
        `${cells < this.#needed ? this.#needed : places.length} columns. ` +
        `${remedy}.`,
    );
  }
}

/** `scanNumber` knows nothing of the user's missing values, so they are taken out afterwards. */
function withoutNumbers(block: Block, { numbers }: Missing): Block {
  for (const number of numbers) {
    for (const { type, values } of block.columns) {
      if (type !== 'number') continue;
      for (let i = 0; i < values.length; i++) if (values[i] === number) values[i] = Number.NaN;
    }
  }
  return block;
}

/** The rows of some pieces. */
export function* csvBlocks(
  pieces: CsvPiece[],
  plans: Plan[],
  settings: Settings,
): Generator<Block> {
  const missing = new Missing(settings.missing);
  const builder = new BlockBuilder(plans, missing);
  for (const piece of pieces) {
    const reader = new RowReader(piece, plans, builder);
    for (const chunk of rowChunks(piece, piece.start, piece.end)) {
      for (let at = 0; at < chunk.bytes.length; ) {
        at = reader.fill(chunk, at);
        if (builder.row === builder.capacity) yield withoutNumbers(builder.take(), missing);
      }
    }
  }
  if (builder.row > 0) yield withoutNumbers(builder.take(), missing);
}
