// Removes what stands between the rows of a table, before the rows are parsed.

import { CR, LF, type TextChunk } from '../text/lines.js';
import type { DelimitedSource } from './quotes.js';
import { textRows } from './scanner.js';

/** The text between a table's first and last row that is not data. */
export interface Skips {
  /** The ranges of offsets between the table's parts, in order. */
  ranges: [start: number, end: number][];
  /**
   * The header's line, without its end. It and `lines` are Latin-1: one character for each byte.
   */
  header?: string;
  /** The position in `header` of a byte that is rare in data. Searching from that byte is quick. */
  anchor: number;
  /** The title and header lines. They recur where several files were concatenated. */
  lines: string[];
}

const isLineEnd = (byte: number | undefined): boolean =>
  byte === LF || byte === CR || byte === undefined;

/** Returns the line in a range of bytes, without its end or a byte-order mark. */
export const lineAt = (bytes: Buffer, start: number, end: number): string =>
  bytes.toString('latin1', start, end).replace(/^\xef\xbb\xbf|\r?\n?$/g, '');

/** Returns the position in `line` of the byte that is least common in a sample of data. */
export function rarestByte(line: string, sample: Buffer): number {
  const counts = new Uint32Array(256);
  for (const byte of sample) counts[byte]++;
  let rarest = 0;
  for (let i = 1; i < line.length; i++)
    if (counts[line.charCodeAt(i)] < counts[line.charCodeAt(rarest)]) rarest = i;
  return rarest;
}

function holdsHeader(bytes: Buffer, header: string, anchor: number): boolean {
  const needle = Buffer.from(header.slice(anchor), 'latin1');
  for (let at = bytes.indexOf(needle, anchor); at >= 0; at = bytes.indexOf(needle, at + 1)) {
    const end = at + needle.length;
    if (isLineEnd(bytes[end]) && bytes.toString('latin1', at - anchor, end) === header) return true;
  }
  return false;
}

/**
 * Overwrites the rows of a chunk that are not data with line feeds, which keeps every offset. A
 * chunk without such rows costs one search for a rare byte.
 */
export function blankSkipped(file: DelimitedSource & { skips: Skips }, chunk: TextChunk): void {
  const { ranges, header, anchor, lines } = file.skips;
  const { bytes, offset } = chunk;
  for (const [start, end] of ranges) {
    if (end > offset && start < offset + bytes.length)
      bytes.fill(LF, Math.max(0, start - offset), Math.min(bytes.length, end - offset));
  }
  if (!header || !holdsHeader(bytes, header, anchor)) return;
  // The rows are split, since a line inside quotes may equal the header too.
  const repeated = new Set(lines);
  const rows = [...textRows(file, [chunk])];
  for (const row of rows) {
    const [start, end] = [row.offset - offset, row.end - offset];
    if (repeated.has(lineAt(bytes, start, end))) bytes.fill(LF, start, end);
  }
}
