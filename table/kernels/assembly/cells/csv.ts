// The tokenizer of delimited text. It splits a row as CellScanner does.
import { byteAt, CR, LF, QUOTE, SPACE, stopAt, TAB } from './spans';

/** The mark with which DOS ended a file. */
const END_MARK: u32 = 26;
const BOTH_HALVES: u64 = 0x100000001;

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

function joined(a: u32, b: u32, c: u32, d: u32): u64 {
  return <u64>(a | (b << 16)) | ((<u64>(c | (d << 16))) << 32);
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
 * text after a closing quote. `starts` gets the address of each row. With `stopsAtEmpty`, it stops
 * at an empty row too, where a bare line end is a row only in a table of one column.
 */
export function splitCsv(
  from: usize,
  limit: usize,
  width: u32,
  most: i32,
  spans: usize,
  starts: usize,
  delimiter: u32,
  required: u32,
  stopsAtEmpty: bool,
): i32 {
  const delimiters = i8x16.splat(<i8>delimiter);
  const feeds = i8x16.splat(<i8>LF);
  const returns = i8x16.splat(<i8>CR);
  const quotes = i8x16.splat(<i8>QUOTE);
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
        const endsCrlf = byteAt(at) === LF && at > from && byteAt(at - 1) === CR;
        if (stopsAtEmpty && (i > at || (width === 1 && !endsCrlf))) break;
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
      // Up to the first quote, the row is split 64 bytes at a time by the bits of its delimiters.
      store<u32>(span, at);
      for (let base = at; ; base += 64) {
        const a = v128.load(base);
        const b = v128.load(base, 16);
        const c = v128.load(base, 32);
        const d = v128.load(base, 48);
        const stops = joined(
          i8x16.bitmask(
            v128.or(v128.or(i8x16.eq(a, feeds), i8x16.eq(a, returns)), i8x16.eq(a, quotes)),
          ),
          i8x16.bitmask(
            v128.or(v128.or(i8x16.eq(b, feeds), i8x16.eq(b, returns)), i8x16.eq(b, quotes)),
          ),
          i8x16.bitmask(
            v128.or(v128.or(i8x16.eq(c, feeds), i8x16.eq(c, returns)), i8x16.eq(c, quotes)),
          ),
          i8x16.bitmask(
            v128.or(v128.or(i8x16.eq(d, feeds), i8x16.eq(d, returns)), i8x16.eq(d, quotes)),
          ),
        );
        let ends = joined(
          i8x16.bitmask(i8x16.eq(a, delimiters)),
          i8x16.bitmask(i8x16.eq(b, delimiters)),
          i8x16.bitmask(i8x16.eq(c, delimiters)),
          i8x16.bitmask(i8x16.eq(d, delimiters)),
        );
        ends &= (stops - 1) & ~stops;
        if (span + ((<usize>popcnt(ends)) << 3) >= last) break;
        // One store ends a cell and starts the next.
        const pair = <u64>base * BOTH_HALVES + ((<u64>1) << 32);
        for (; ends !== 0; ends &= ends - 1, span += 8)
          store<u64>(span, pair + ctz(ends) * BOTH_HALVES, 4);
        if (stops === 0) continue;
        at = base + <usize>ctz(stops);
        break;
      }
      if (isLineEnd(byteAt(at))) {
        store<u32>(span, at++, 4);
        span += 8;
      } else {
        at = load<u32>(span);
        do {
          // Most cells are short, and are either plain or end with their second quote.
          const isQuoted = <usize>(byteAt(at) === QUOTE);
          const bytes = v128.load(at + isQuoted);
          const marks = i8x16.bitmask(i8x16.eq(bytes, quotes));
          const separators = i8x16.bitmask(
            v128.or(
              v128.or(i8x16.eq(bytes, feeds), i8x16.eq(bytes, returns)),
              i8x16.eq(bytes, delimiters),
            ),
          );
          const found = isQuoted ? marks : marks | separators;
          let end = at + ctz(found) + (isQuoted << 1);
          if (found === 0 || end >= limit || (byteAt(end) !== delimiter && !isLineEnd(byteAt(end))))
            end = endOfCell(at, limit, delimiter);
          regular = end !== 0 && (span < last || end === at);
          if (!regular) break;
          if (span < last) {
            store<u32>(span, at);
            store<u32>(span, end, 4);
            span += 8;
          }
          at = end + 1;
        } while (byteAt(at - 1) === delimiter);
      }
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
