// The tokenizer of delimited text. It splits a row as CellScanner does.
import { byteAt, CR, LF, QUOTE, SPACE, stopAt, TAB } from './spans';

/** The mark with which DOS ended a file. */
const END_MARK: u32 = 26;

/** The address after the quote that closes a cell whose text begins at `from`, or past `limit`. */
function afterClosingQuote(from: usize, limit: usize): usize {
  const quotes = i8x16.splat(<i8>QUOTE);
  let at = from;
  while (at < limit) {
    const found = i8x16.bitmask(i8x16.eq(v128.load(at), quotes));
    if (found === 0) at += 16;
    else {
      at += ctz(found) + 1;
      if (byteAt(at) !== QUOTE) return at;
      at++;
    }
  }
  return at;
}

function isLineEnd(byte: u32): bool {
  return byte === LF || byte === CR;
}

/** The end of a cell that may have blanks or quotes, or 0 if text follows its closing quote. */
function endOfCell(from: usize, limit: usize, delimiter: u32): usize {
  let at = from;
  while (byteAt(at) === SPACE) at++;
  const other = delimiter === SPACE ? TAB : delimiter;
  if (byteAt(at) === QUOTE) {
    at = afterClosingQuote(at + 1, limit);
    if (at >= limit) return 0;
    if (delimiter !== SPACE) while (byteAt(at) === SPACE) at++;
    const byte = byteAt(at);
    return byte === delimiter || byte === other || isLineEnd(byte) ? at : 0;
  }
  for (let byte = byteAt(at); byte !== delimiter && byte !== other && !isLineEnd(byte); )
    byte = byteAt(++at);
  return at;
}

/**
 * Splits up to `most` rows into `width` spans each, and returns how many it took. It skips empty
 * rows, and stops at one with fewer than `required` cells, with text past the last column, or with
 * text after a closing quote. `starts` gets the address of each row.
 */
export function splitCsv(
  from: usize,
  limit: usize,
  delimiter: u32,
  width: u32,
  required: u32,
  most: i32,
  spans: usize,
  starts: usize,
): i32 {
  const delimiters = i8x16.splat(<i8>delimiter);
  const feeds = i8x16.splat(<i8>LF);
  const returns = i8x16.splat(<i8>CR);
  let at = from;
  let rows = 0;
  let span = spans;
  while (rows < most && at < limit) {
    let byte = byteAt(at);
    if (byte <= SPACE || byte === delimiter) {
      let i = at;
      while (byte === delimiter || byte === SPACE || byte === TAB || byte === END_MARK)
        byte = byteAt(++i);
      if (isLineEnd(byte)) {
        at = i + 1;
        continue;
      }
    }
    const start = at;
    const last = span + (width << 3);
    let regular = true;
    if (delimiter === SPACE) {
      while (byteAt(at) === SPACE || byteAt(at) === TAB) at++;
      do {
        const end = span < last ? endOfCell(at, limit, SPACE) : 0;
        regular = end !== 0;
        if (!regular) break;
        store<u32>(span, at);
        store<u32>(span, end, 4);
        span += 8;
        for (at = end; byteAt(at) === SPACE || byteAt(at) === TAB; ) at++;
      } while (!isLineEnd(byteAt(at)));
      at++;
    } else {
      // `ends` has a bit for each separator from `at` on, in the 32 bytes from `base`.
      let base = at - 32;
      let ends: u32 = 0;
      do {
        let end: usize;
        byte = byteAt(at);
        if (byte === QUOTE || byte === SPACE) {
          end = endOfCell(at, limit, delimiter);
          regular = end !== 0;
          if (!regular) break;
          base = end - 31;
          ends = 0;
        } else {
          while (ends === 0) {
            base += 32;
            const a = v128.load(base);
            const b = v128.load(base, 16);
            const inA = v128.or(i8x16.eq(a, feeds), i8x16.eq(a, returns));
            const inB = v128.or(i8x16.eq(b, feeds), i8x16.eq(b, returns));
            ends =
              i8x16.bitmask(v128.or(inA, i8x16.eq(a, delimiters))) |
              (i8x16.bitmask(v128.or(inB, i8x16.eq(b, delimiters))) << 16);
          }
          end = base + ctz(ends);
          ends &= ends - 1;
        }
        if (span < last) {
          store<u32>(span, at);
          store<u32>(span, end, 4);
          span += 8;
        } else if (end > at) {
          regular = false;
          break;
        }
        at = end + 1;
      } while (byteAt(at - 1) === delimiter);
    }
    if (!regular || last - span > (width - required) << 3) {
      at = start;
      break;
    }
    for (; span < last; span += 8) store<u64>(span, 0);
    store<u32>(starts + (rows++ << 2), start);
  }
  stopAt(at);
  return rows;
}
