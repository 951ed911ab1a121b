// Text as dictionary codes plus bytes, which readers emit and operators consume. It becomes a
// StringColumn only where a table hands out its blocks or rows.
import { isAscii } from 'node:buffer';
import type { Block, Column, StringColumn } from './block.js';

/**
 * Texts in UTF-8, laid out as in Arrow: entry `i` is `bytes[offsets[i]]` up to `offsets[i + 1]`.
 * Entries may repeat or go unused. Equal texts must have equal bytes, so the bytes are valid UTF-8,
 * but for a lone surrogate, which takes its three bytes of WTF-8.
 *
 * Blocks may share a dictionary, and operators then hash or decode each entry once. Never change
 * one that has been handed out.
 */
export interface Dictionary {
  bytes: Uint8Array;
  /** One more than there are entries. */
  offsets: Int32Array;
}

/** A column of text whose row `i` is the dictionary's entry `codes[i]`, or missing if that is -1. */
export interface TextColumn {
  type: 'text';
  codes: Int32Array;
  dictionary: Dictionary;
}

/** A column inside a plan. A field of the type 'string' may have either form in any block. */
export type EncodedColumn = Column | TextColumn;

/** A block inside a plan. Every `Block` is one. */
export type EncodedBlock = Block<EncodedColumn>;

const LONE_SURROGATE = /(\p{Surrogate})/u;
const SHORT_TEXT = 32;
const MOST_DECODED_AT_ONCE = 2 ** 24;
/** From this length on, V8 makes a substring a view, which would keep the whole text alive. */
const SLICED_STRING = 13;

/** Writes `text` as WTF-8 and returns where it ends. There must be three bytes for each unit. */
function writeText(text: string, bytes: Buffer, start: number): number {
  if (text.length <= SHORT_TEXT) {
    let i = 0;
    while (i < text.length && text.charCodeAt(i) < 0x80) bytes[start + i] = text.charCodeAt(i++);
    if (i === text.length) return start + i;
  }
  if (!LONE_SURROGATE.test(text)) return start + bytes.write(text, start);
  let end = start;
  for (const [i, piece] of text.split(LONE_SURROGATE).entries()) {
    if (i % 2 === 0) {
      end += bytes.write(piece, end);
      continue;
    }
    const unit = piece.charCodeAt(0);
    bytes.set([0xed, 0x80 | ((unit >> 6) & 0x3f), 0x80 | (unit & 0x3f)], end);
    end += 3;
  }
  return end;
}

function readText(bytes: Buffer, start: number, end: number): string {
  const text = bytes.toString('utf8', start, end);
  if (!text.includes('\ufffd')) return text;
  let whole = '';
  let from = start;
  for (let at = start; at + 2 < end; at++) {
    if (bytes[at] !== 0xed || bytes[at + 1] < 0xa0) continue;
    const unit = 0xd000 | ((bytes[at + 1] & 0x3f) << 6) | (bytes[at + 2] & 0x3f);
    whole += bytes.toString('utf8', from, at) + String.fromCharCode(unit);
    from = at + 3;
  }
  return whole + bytes.toString('utf8', from, end);
}

/** Encodes strings, with one entry for each that is not null. */
export function encodeText(values: readonly (string | null)[]): TextColumn {
  let units = 0;
  for (const text of values) units += text?.length ?? 0;
  const bytes = Buffer.allocUnsafe(3 * units);
  const codes = new Int32Array(values.length);
  const offsets = new Int32Array(values.length + 1);
  let entries = 0;
  for (let row = 0; row < values.length; row++) {
    const text = values[row];
    codes[row] = text === null ? -1 : entries;
    if (text !== null) offsets[entries + 1] = writeText(text, bytes, offsets[entries++]);
  }
  const used = new Uint8Array(bytes.subarray(0, offsets[entries]));
  return {
    type: 'text',
    codes,
    dictionary: { bytes: used, offsets: offsets.slice(0, entries + 1) },
  };
}

/** Encodes strings that repeat, such as names or categories, with one entry for each distinct one. */
export function encodeDistinctText(values: readonly (string | null)[]): TextColumn {
  const entries = new Map<string, number>();
  const codes = new Int32Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const text = values[row];
    if (text === null) codes[row] = -1;
    else if (row > 0 && text === values[row - 1]) codes[row] = codes[row - 1];
    else {
      codes[row] = entries.get(text) ?? entries.size;
      if (codes[row] === entries.size) entries.set(text, entries.size);
    }
  }
  return { type: 'text', codes, dictionary: encodeText([...entries.keys()]).dictionary };
}

function readerOf({ bytes, offsets }: Dictionary, longestView: number): (code: number) => string {
  const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
  const ascii =
    bytes.length <= MOST_DECODED_AT_ONCE && isAscii(buffer) && buffer.toString('latin1');
  return (code) => {
    const start = offsets[code];
    const end = offsets[code + 1];
    return ascii && end - start <= longestView
      ? ascii.slice(start, end)
      : readText(buffer, start, end);
  };
}

/** Returns a function from a code to its string, which must not be kept: it holds all the others. */
export const transientReader = (dictionary: Dictionary): ((code: number) => string) =>
  readerOf(dictionary, Infinity);

const readers = new WeakMap<Dictionary, (code: number) => string>();

/** Returns a function from a code to its string. It decodes an entry when first asked for it. */
export function entryReader(dictionary: Dictionary): (code: number) => string {
  let reader = readers.get(dictionary);
  if (reader) return reader;
  const strings = new Array<string | undefined>(dictionary.offsets.length - 1);
  const read = readerOf(dictionary, SLICED_STRING - 1);
  reader = (code) => (strings[code] ??= read(code));
  readers.set(dictionary, reader);
  return reader;
}

/** Makes the strings of a text column. */
export function decodeText({ codes, dictionary }: TextColumn): StringColumn {
  const read = entryReader(dictionary);
  const values = new Array<string | null>(codes.length);
  for (let row = 0; row < codes.length; row++)
    values[row] = codes[row] < 0 ? null : read(codes[row]);
  return { type: 'string', values };
}

/** Returns a column in its public form. */
export const decodeColumn = (column: EncodedColumn): Column =>
  column.type === 'text' ? decodeText(column) : column;

/** Returns a block in its public form. */
export const decodeBlock = ({ rows, columns }: EncodedBlock): Block => ({
  rows,
  columns: columns.map(decodeColumn),
});
