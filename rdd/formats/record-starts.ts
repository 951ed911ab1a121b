// Aligns the ends of a split to the starts of records, so that each record is read by one task.
import type { SeekableBytes } from './compression/file-chunks.js';

const SCAN_BYTES = 16 << 10;
const LF = 10;
const CR = 13;

function lineStart(file: SeekableBytes, offset: number, limit: number): number {
  for (let at = offset - 1; at < limit - 1; at += SCAN_BYTES) {
    const bytes = file.read(at, at + SCAN_BYTES + 1);
    for (let i = 0; i < Math.min(bytes.length, SCAN_BYTES); i++) {
      if (bytes[i] === LF || (bytes[i] === CR && bytes[i + 1] !== LF)) return at + i + 1;
    }
  }
  return limit;
}

/**
 * Finds the end of a delimiter. One that overlaps an earlier match, as the second "\n\n" in
 * "\n\n\n" does, is passed over, because only the text before it tells whether it counts.
 */
function delimiterEnd(file: SeekableBytes, offset: number, limit: number, mark: Buffer): number {
  const { length } = mark;
  for (let at = Math.max(0, offset - length); at + length < limit; at += SCAN_BYTES) {
    const from = Math.max(0, at - length + 1);
    const bytes = Buffer.from(file.read(from, at + SCAN_BYTES + length - 1));
    for (let i = bytes.indexOf(mark, at - from); i >= 0; i = bytes.indexOf(mark, i + 1)) {
      if (bytes.indexOf(mark, Math.max(0, i - length + 1)) === i) return from + i + length;
    }
  }
  return limit;
}

/**
 * Returns the first offset from `offset` on at which a split of UTF-8 text can begin, or `limit` if
 * there is none before it. Without a delimiter, records are lines.
 */
export function recordStart(
  file: SeekableBytes,
  offset: number,
  limit: number,
  delimiter: string | undefined,
): number {
  if (offset === 0) return 0;
  const start =
    delimiter === undefined
      ? lineStart(file, offset, limit)
      : delimiterEnd(file, offset, limit, Buffer.from(delimiter));
  return Math.min(limit, start);
}
