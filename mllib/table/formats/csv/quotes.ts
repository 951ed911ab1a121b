// Tells the line ends that end a row from those inside quotes, without splitting rows into cells.

import { MAX_LINE_BYTES } from '../scan/limits.js';
import {
  CR,
  LF,
  lineChunks,
  lineError,
  nextLine,
  nextLineOffset,
  type TextChunk,
} from '../text/lines.js';
import type { TextSource } from '../text/source.js';

/** The byte of a double quote. */
export const QUOTE = 34;
/** The byte of a space. As a delimiter it stands for any run of spaces and tabs. */
export const SPACE = 32;
/** The byte of a tab. */
export const TAB = 9;

/** A text file and the byte of its delimiter. */
export interface DelimitedSource {
  source: TextSource;
  delimiter: number;
}

/** A quote opens a cell only at its start, so that 5" is plain text. */
function opensCell(bytes: Buffer, at: number, delimiter: number): boolean {
  let i = at - 1;
  if (delimiter === SPACE && (bytes[i] === SPACE || bytes[i] === TAB)) return true;
  while (i >= 0 && bytes[i] === SPACE) i--;
  return i < 0 || bytes[i] === delimiter || bytes[i] === LF || bytes[i] === CR;
}

/** The position of the quote that closes a cell whose text begins at `at`, or -1. */
export function closingQuote(bytes: Buffer, at: number): number {
  for (let i = at; i < bytes.length; i++) {
    if (bytes[i] === QUOTE && bytes[++i] !== QUOTE) return i - 1;
  }
  return -1;
}

/** The position after the row that `at` lies in, or -1 if a quote is still open at the end. */
function rowEnd(bytes: Buffer, at: number, delimiter: number, inside: boolean): number {
  let i = inside ? closingQuote(bytes, at) + 1 : at;
  if (inside && i === 0) return -1;
  for (; bytes[i] !== LF && bytes[i] !== CR; i++) {
    if (bytes[i] !== QUOTE || !opensCell(bytes, i, delimiter)) continue;
    i = closingQuote(bytes, i + 1);
    if (i < 0) return -1;
  }
  return nextLine(bytes, i);
}

/** The position after the last whole row, given that a row begins at `at`. */
function endOfWholeRows(bytes: Buffer, at: number, delimiter: number): number {
  if (!bytes.includes(QUOTE, at)) return bytes.length;
  for (let start = at; ; ) {
    const end = start < bytes.length ? rowEnd(bytes, start, delimiter, false) : -1;
    if (end < 0) return start;
    start = end;
  }
}

/** The text from `start`, which begins a row, to `end`, in chunks of whole rows. */
export function* rowChunks(
  { source, delimiter }: DelimitedSource,
  start: number,
  end: number,
): Generator<TextChunk> {
  let rest: Buffer = Buffer.alloc(0);
  let offset = start;
  for (const chunk of lineChunks(source, start, end)) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk.bytes]) : chunk.bytes;
    const length = endOfWholeRows(bytes, 0, delimiter);
    if (length > 0) yield { bytes: bytes.subarray(0, length), offset };
    rest = bytes.subarray(length);
    offset += length;
    if (rest.length > MAX_LINE_BYTES) break;
  }
  if (rest.length === 0) return;
  const within =
    rest.length > MAX_LINE_BYTES
      ? ` within the limit of ${MAX_LINE_BYTES / 2 ** 20} MiB a row`
      : '';
  throw lineError(
    source,
    offset,
    `a quote opens in this row and is not closed${within}. Close it, and write a quote inside quotes as "".`,
  );
}

/**
 * The lines between two split offsets. `to` falls inside a line, and so does `from` unless
 * `startsAtRow` is set.
 */
export interface LineRange extends DelimitedSource {
  from: number;
  to: number;
  startsAtRow: boolean;
}

/** The outcomes for a range of lines if it begins outside quotes (0) and inside quotes (1). */
export type QuoteScan = [QuoteOutcome, QuoteOutcome];

interface QuoteOutcome {
  /** The offset of the first row that begins in the range, or -1. */
  firstRow: number;
  endsInside: boolean;
}

/**
 * Scans a range under both assumptions, because only the earlier ranges tell which one holds, and
 * all ranges are scanned in parallel. Text without quotes costs only a memory search.
 */
export function scanQuotes({ source, delimiter, from, to, startsAtRow }: LineRange): QuoteScan {
  const start = startsAtRow ? from : nextLineOffset(source, from);
  const outcomes: QuoteScan = [
    { firstRow: start, endsInside: false },
    { firstRow: -1, endsInside: true },
  ];
  for (const { bytes, offset } of lineChunks(source, start, nextLineOffset(source, to))) {
    if (!bytes.includes(QUOTE)) continue;
    for (const outcome of outcomes) {
      const at = outcome.endsInside ? rowEnd(bytes, 0, delimiter, true) : 0;
      if (at < 0) continue;
      if (outcome.firstRow < 0) outcome.firstRow = offset + at;
      outcome.endsInside = endOfWholeRows(bytes, at, delimiter) < bytes.length;
    }
  }
  return outcomes;
}

/** Chains one file's scans, in order, to give each range's first row offset, or -1. */
export function firstRowOffsets(scans: QuoteScan[]): number[] {
  let inside = false;
  return scans.map((outcomes) => {
    const { firstRow, endsInside } = outcomes[inside ? 1 : 0];
    inside = endsInside;
    return firstRow;
  });
}
