// Tells the line ends that end a row from those inside quotes, without splitting rows into cells.

import { MAX_LINE_BYTES } from '../scan/limits.js';
import { CR, LF, lineChunks, lineError, nextLine, QUOTE, type TextChunk } from '../text/lines.js';
import type { TextSource } from '../text/source.js';

/** The byte of a space. As a delimiter it stands for any run of spaces and tabs. */
export const SPACE = 32;
/** The byte of a tab. */
export const TAB = 9;

/** A loop finds a quote within this distance sooner than a call of `indexOf` does. */
const NEAR_BYTES = 64;
/** `endOfWholeRows` looks for a row's start this far before the last quote, to skip the rest. */
const LOOK_BACK_BYTES = 1024;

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
  const near = Math.min(bytes.length, at + NEAR_BYTES);
  let i = at;
  for (; i < near; i++) if (bytes[i] === QUOTE && bytes[++i] !== QUOTE) return i - 1;
  for (i = bytes.indexOf(QUOTE, i); i >= 0 && bytes[i + 1] === QUOTE; )
    i = bytes.indexOf(QUOTE, i + 2);
  return i;
}

/** The position after the row that `at` lies in, or -1 if a quote is still open at the end. */
export function rowEnd(bytes: Buffer, at: number, delimiter: number, inside: boolean): number {
  let i = inside ? closingQuote(bytes, at) + 1 : at;
  if (inside && i === 0) return -1;
  for (; bytes[i] !== LF && bytes[i] !== CR; i++) {
    if (bytes[i] !== QUOTE || !opensCell(bytes, i, delimiter)) continue;
    i = closingQuote(bytes, i + 1);
    if (i < 0) return -1;
  }
  return nextLine(bytes, i);
}

/**
 * The start of a row between `line` and `before`, or -1. `line` may begin inside quotes or outside, so
 * both readings are followed until they end a row at the same place. That usually takes a row or two.
 */
export function certainRowStart(
  bytes: Buffer,
  line: number,
  before: number,
  delimiter: number,
): number {
  let [a, b] = [line, rowEnd(bytes, line, delimiter, true)];
  while (a !== b && Math.min(a, b) >= 0 && Math.max(a, b) <= before) {
    if (a < b) a = rowEnd(bytes, a, delimiter, false);
    else b = rowEnd(bytes, b, delimiter, false);
  }
  return a === b ? a : -1;
}

/** The position after the last whole row, given that a row begins at `at`. */
export function endOfWholeRows(bytes: Buffer, at: number, delimiter: number): number {
  if (!bytes.includes(QUOTE, at)) return bytes.length;
  const last = bytes.lastIndexOf(QUOTE);
  const line = last > LOOK_BACK_BYTES ? bytes.lastIndexOf(LF, last - LOOK_BACK_BYTES) + 1 : 0;
  let start = line > at ? Math.max(at, certainRowStart(bytes, line, last, delimiter)) : at;
  while (start <= last) {
    const end = rowEnd(bytes, start, delimiter, false);
    if (end < 0) return start;
    start = end;
  }
  return bytes.length;
}

/**
 * Regroups consecutive chunks of lines, of which the first begins a row, into chunks of whole rows.
 * If the last row is still open, it is completed from the lines of `following`.
 */
export function* wholeRows(
  { source, delimiter }: DelimitedSource,
  lines: Iterable<TextChunk>,
  following: Iterable<TextChunk> = [],
): Generator<TextChunk> {
  let rest: Buffer = Buffer.alloc(0);
  let offset = 0;
  for (const chunk of lines) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk.bytes]) : chunk.bytes;
    const length = endOfWholeRows(bytes, 0, delimiter);
    offset = chunk.offset - rest.length;
    if (length > 0) yield { bytes: bytes.subarray(0, length), offset };
    rest = bytes.subarray(length);
    offset += length;
    if (rest.length > MAX_LINE_BYTES) break;
  }
  if (rest.length === 0) return;
  for (const chunk of following) {
    if (rest.length > MAX_LINE_BYTES) break;
    rest = Buffer.concat([rest, chunk.bytes]);
    const end = rowEnd(rest, 0, delimiter, false);
    // The next task finds its first row on the premise that no row is longer than this.
    if (end >= 0 && end <= MAX_LINE_BYTES) return yield { bytes: rest.subarray(0, end), offset };
  }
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

/** The text from `start`, which begins a row, to `end`, in chunks of whole rows. */
export function rowChunks(file: DelimitedSource, start: number, end: number): Generator<TextChunk> {
  return wholeRows(file, lineChunks(file.source, start, end));
}
