// Tells the line ends that end a row from those inside quotes, without splitting rows into cells.
import { MAX_LINE_BYTES } from '../limits.js';
import { type Chunk, CR, LF, lineAfter, lineChunks, lineError, nextLine } from '../text/lines.js';
import type { Source } from '../text/source.js';

export const QUOTE = 34;
export const SPACE = 32;
export const TAB = 9;

/** A source whose delimiter is known. SPACE stands for any run of spaces and tabs. */
export interface Delimited {
  source: Source;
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
function wholeRows(bytes: Buffer, at: number, delimiter: number): number {
  if (!bytes.includes(QUOTE, at)) return bytes.length;
  for (let start = at; ; ) {
    const end = start < bytes.length ? rowEnd(bytes, start, delimiter, false) : -1;
    if (end < 0) return start;
    start = end;
  }
}

/** The text from `start`, which begins a row, to `end`, in chunks of whole rows. */
export function* rowChunks(
  { source, delimiter }: Delimited,
  start: number,
  end: number,
): Generator<Chunk> {
  let rest: Buffer = Buffer.alloc(0);
  let offset = start;
  for (const chunk of lineChunks(source, start, end)) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk.bytes]) : chunk.bytes;
    const length = wholeRows(bytes, 0, delimiter);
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

/** The lines between two cuts. Unless `exact`, `from` falls inside a line, as `to` does. */
export interface Stretch extends Delimited {
  from: number;
  to: number;
  exact: boolean;
}

/** What a stretch of lines does, if it begins outside quotes (0) and if it begins inside (1). */
export type Survey = [Outcome, Outcome];

interface Outcome {
  /** The offset of the first row that begins in it, or -1. */
  firstRow: number;
  endsInside: boolean;
}

/**
 * Surveys a stretch under both assumptions, since only the stretches before it
 * tell which holds. Text without quotes costs a memory search.
 */
export function survey({ source, delimiter, from, to, exact }: Stretch): Survey {
  const start = exact ? from : lineAfter(source, from);
  const outcomes: Survey = [
    { firstRow: start, endsInside: false },
    { firstRow: -1, endsInside: true },
  ];
  for (const { bytes, offset } of lineChunks(source, start, lineAfter(source, to))) {
    if (!bytes.includes(QUOTE)) continue;
    for (const outcome of outcomes) {
      const at = outcome.endsInside ? rowEnd(bytes, 0, delimiter, true) : 0;
      if (at < 0) continue;
      if (outcome.firstRow < 0) outcome.firstRow = offset + at;
      outcome.endsInside = wholeRows(bytes, at, delimiter) < bytes.length;
    }
  }
  return outcomes;
}

/** The offset of the first row of each stretch, or -1, from the surveys of a file in order. */
export function firstRows(surveys: Survey[]): number[] {
  let inside = false;
  return surveys.map((outcomes) => {
    const { firstRow, endsInside } = outcomes[inside ? 1 : 0];
    inside = endsInside;
    return firstRow;
  });
}
