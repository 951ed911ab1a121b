import { checkColumnCount } from '../scan/limits.js';
import { BACKSLASH, CR, LF, lineError, nextLine, QUOTE, type TextChunk } from '../text/lines.js';
import { type ByteDecoder, decoderOf, type TextSource } from '../text/source.js';
import { closingQuote, type DelimitedSource, SPACE, TAB } from './quotes.js';

/** Splits chunks of whole rows into cells. */
export class CellScanner {
  /** Where the next cell begins. */
  at = 0;
  /** Whether the cell just read was in quotes. */
  inQuotes = false;
  /** Whether text followed the quote that closed it. */
  hasStrayQuote = false;
  /** Whether the cell just read was the last of its row. */
  ended = false;
  readonly #source: TextSource;
  readonly #delimiter: number;
  readonly #decode: ByteDecoder;

  constructor({ source, delimiter }: DelimitedSource) {
    this.#source = source;
    this.#delimiter = delimiter;
    this.#decode = decoderOf(source);
  }

  /** Moves past the row at `at` if it holds nothing but delimiters and blanks. */
  skipEmptyRow(bytes: Buffer): boolean {
    let i = this.at;
    // 26 is the mark with which DOS ended a file.
    while (
      bytes[i] === this.#delimiter ||
      bytes[i] === SPACE ||
      bytes[i] === TAB ||
      bytes[i] === 26
    )
      i++;
    if (bytes[i] !== LF && bytes[i] !== CR) return false;
    this.at = nextLine(bytes, i);
    return true;
  }

  /** Whether a row is "", delimiters and LF, which is how `csvLines` writes a row with no values. */
  isBlankRow(bytes: Buffer, start: number): boolean {
    if (bytes[start] !== QUOTE || bytes[start + 1] !== QUOTE) return false;
    let at = start + 2;
    while (bytes[at] === this.#delimiter) at++;
    return bytes[at] === LF;
  }

  /** Reads the cell at `at`. With `wanted` false it only moves past it. */
  cell({ bytes, offset }: TextChunk, wanted = true): string {
    const delimiter = this.#delimiter;
    const other = delimiter === SPACE ? TAB : delimiter;
    let first = this.at;
    while (bytes[first] === SPACE || (delimiter === SPACE && bytes[first] === TAB)) first++;
    const start = delimiter === SPACE ? first : this.at;
    const close = bytes[first] === QUOTE ? closingQuote(bytes, first + 1) : -1;
    let end = close < 0 ? first : close + 1;
    let trailing = false;
    for (
      let byte = bytes[end];
      byte !== delimiter && byte !== other && byte !== LF && byte !== CR;
    ) {
      if (byte !== SPACE) trailing = true;
      byte = bytes[++end];
    }
    this.inQuotes = close >= 0 && !trailing;
    this.hasStrayQuote = close >= 0 && trailing;
    if (this.hasStrayQuote && bytes[close - 1] === BACKSLASH && !this.#source.backslashEscapes) {
      throw lineError(
        this.#source,
        offset + first,
        "a quote has a backslash before it, as in Spark's files. Give --escape '\\'.",
      );
    }
    if (close >= 0 && trailing && nextLine(bytes, first) <= close) {
      // Most likely this quote was never closed, and has swallowed the rows up to the next one.
      throw lineError(
        this.#source,
        offset + first,
        'a quote opens here and closes in the middle of a cell on a later line. Close it, and write a quote inside quotes as "".',
      );
    }
    this.skipSeparator(bytes, end);
    if (!wanted) return '';
    if (!this.inQuotes) return this.#decode(bytes, start, end);
    const text = this.#decode(bytes, first + 1, close).replaceAll('""', '"');
    return this.#source.backslashEscapes ? text.replaceAll('\\\\', '\\') : text;
  }

  /** Reads the cells of the row at `at` as they are written. */
  row(chunk: TextChunk): { text: string; inQuotes: boolean }[] {
    const cells = [];
    do cells.push({ text: this.cell(chunk), inQuotes: this.inQuotes });
    while (!this.ended);
    return cells;
  }

  /** Moves past the delimiter or line end at `end`. */
  skipSeparator(bytes: Buffer, end: number): void {
    let i = end;
    if (this.#delimiter === SPACE) while (bytes[i] === SPACE || bytes[i] === TAB) i++;
    this.ended = bytes[i] === LF || bytes[i] === CR;
    if (this.ended) this.at = bytes[i] === CR && bytes[i + 1] === LF ? i + 2 : i + 1;
    else this.at = this.#delimiter === SPACE ? i : i + 1;
  }
}

/** A row split into strings, which is used only to detect a file's layout. */
export interface TextRow {
  /** The trimmed cells. An empty row has none. */
  cells: string[];
  offset: number;
  end: number;
}

/** The rows of some chunks, empty ones included. */
export function* textRows(file: DelimitedSource, chunks: Iterable<TextChunk>): Generator<TextRow> {
  const scanner = new CellScanner(file);
  for (const chunk of chunks) {
    for (scanner.at = 0; scanner.at < chunk.bytes.length; ) {
      const offset = chunk.offset + scanner.at;
      const cells: string[] = [];
      if (!scanner.skipEmptyRow(chunk.bytes)) {
        do {
          checkColumnCount(cells.push(scanner.cell(chunk).trim()), file.source.file.path);
        } while (!scanner.ended);
      }
      yield { cells, offset, end: chunk.offset + scanner.at };
    }
  }
}
