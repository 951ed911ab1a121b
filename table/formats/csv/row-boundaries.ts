// Finds where rows begin near an offset, allowing for line breaks inside quotes. Each task does so
// for itself from the text nearby, so that no pass over the file comes first. Nothing is guessed: a
// row is at most MAX_LINE_BYTES long, which bounds how far a quote can reach.

import { MAX_LINE_BYTES } from '../scan/limits.js';
import { lineChunks, nextLineOffset, type TextChunk } from '../text/lines.js';
import {
  closingQuote,
  type DelimitedSource,
  endOfWholeRows,
  rowChunks,
  rowEnd,
  wholeRows,
} from './quotes.js';

/** How many bytes before an offset are read first. Each further try reads 17 times as many. */
const FIRST_WINDOW = 2 ** 16;

/**
 * The rows that begin after offset `start` and no later than `end`. These offsets may fall anywhere
 * in a line, except at the two ends of the data, which are exact.
 */
export interface RowRange extends DelimitedSource {
  start: number;
  end: number;
  /** The offset of the first row of data, and the offset after the last, which may be Infinity. */
  data: { start: number; end: number };
}

function lineStart({ source, data }: RowRange, offset: number): number {
  if (offset <= data.start) return data.start;
  return offset >= data.end ? data.end : Math.min(data.end, nextLineOffset(source, offset));
}

/**
 * Whether the line at `line` begins inside quotes. The text before it is read twice, as if it began
 * inside quotes and outside. The window grows until both readings agree or only one is possible.
 */
function beginsInside(range: RowRange, line: number, firstWindow: number): boolean {
  const { source, delimiter, data } = range;
  for (let window = firstWindow; ; window *= 17) {
    const from = lineStart(range, line - window);
    let states = from === data.start ? [false] : [false, true];
    let closed = false;
    for (const { bytes, offset } of lineChunks(source, from, line)) {
      states = states.map((inside) => {
        const at = inside ? rowEnd(bytes, 0, delimiter, true) : 0;
        return at < 0 || endOfWholeRows(bytes, at, delimiter) < bytes.length;
      });
      closed ||= closingQuote(bytes, 0) >= 0;
      if (!closed && offset + bytes.length - from > MAX_LINE_BYTES) states.length = 1;
    }
    if (states.every((inside) => inside === states[0])) return states[0];
  }
}

/**
 * Returns the offset of the first row at or after `line`. `ahead` gives the lines from there up to
 * `to`; only as many as needed are taken, and they are added to `taken`.
 */
function firstRow(
  range: RowRange,
  line: number,
  to: number,
  ahead: Iterator<TextChunk>,
  taken: TextChunk[],
): number {
  const { source, delimiter, data } = range;
  if (line === data.start) return line;
  const reach = Math.min(line + MAX_LINE_BYTES, data.end, source.file.size);
  let mayBeInside = false;
  for (let seen = line; !mayBeInside && seen < Math.min(reach, to); ) {
    const { done, value: chunk } = ahead.next();
    if (done) break;
    taken.push(chunk);
    mayBeInside = closingQuote(chunk.bytes, 0) >= 0;
    seen = chunk.offset + chunk.bytes.length;
  }
  let window = FIRST_WINDOW;
  if (!mayBeInside && to < reach) {
    // The text so far has no quote. Either the text before it or more text after it will settle it.
    if (line - data.start < reach - to) [mayBeInside, window] = [true, Infinity];
    else {
      for (const { bytes, offset } of lineChunks(source, to, data.end)) {
        mayBeInside = closingQuote(bytes, 0) >= 0;
        if (mayBeInside || offset + bytes.length >= reach) break;
      }
    }
  }
  if (!mayBeInside || !beginsInside(range, line, window)) return line;
  let rest: Buffer = Buffer.alloc(0);
  for (const { bytes } of lineChunks(source, line, data.end)) {
    rest = Buffer.concat([rest, bytes]);
    const end = rowEnd(rest, 0, delimiter, true);
    if (end >= 0) return line + end;
    if (rest.length > MAX_LINE_BYTES) break;
  }
  // The quote is never closed, which the task that reads its row reports.
  return data.end;
}

function rowAfter(range: RowRange, offset: number): number {
  const line = lineStart(range, offset);
  return line === range.data.end ? line : firstRow(range, line, line, [].values(), []);
}

/** Returns the offset of a row that begins shortly before `offset`, or that of the first row. */
export function rowBefore(file: DelimitedSource, start: number, offset: number): number {
  const data = { start, end: Infinity };
  for (let back = 2 ** 12; ; back *= 16) {
    const row = rowAfter({ ...file, ...data, data }, offset - back);
    if (row <= offset || row === start) return row;
  }
}

/** Yields the rows of a range in chunks. What it reads to find the first row is not read again. */
export function* splitRowChunks(range: RowRange): Generator<TextChunk> {
  const { source, data } = range;
  const [line, to] = [lineStart(range, range.start), lineStart(range, range.end)];
  if (line >= to) return;
  if (line === data.start && to === data.end) return yield* rowChunks(range, line, to);
  const lines = lineChunks(source, line, to);
  const taken: TextChunk[] = [];
  const start = firstRow(range, line, to, lines, taken);
  if (start >= to) return;
  function* own(): Generator<TextChunk> {
    for (
      let chunk = taken.shift() ?? lines.next().value;
      chunk;
      chunk = taken.shift() ?? lines.next().value
    ) {
      const skipped = Math.max(0, start - chunk.offset);
      if (skipped < chunk.bytes.length)
        yield { bytes: chunk.bytes.subarray(skipped), offset: chunk.offset + skipped };
    }
  }
  yield* wholeRows(range, own(), lineChunks(source, to, data.end));
}
