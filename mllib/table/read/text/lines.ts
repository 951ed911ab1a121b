// Lines end in LF, CRLF or CR, in any mixture.
import { isUtf8 } from 'node:buffer';
import { DataError } from '../../errors.js';
import { MAX_LINE_BYTES } from '../limits.js';
import { readBytes } from './bytes.js';
import { decoderOf, givesUtf8, type Source, textChunks } from './source.js';

export const LF = 10;
export const CR = 13;

/** Whole lines: the last byte is always a line end, so that scanning loops need no other bound. */
export interface Chunk {
  bytes: Buffer;
  /** The offset of `bytes[0]` in the source. */
  offset: number;
}

/** The number of the line at an offset. It reads all that comes before, so it is for messages. */
export function lineNumber(source: Source, offset: number): number {
  let line = 1;
  let before = 0;
  for (const bytes of textChunks(source, 0, offset)) {
    for (let i = 0; i < bytes.length; before = bytes[i++]) {
      if (bytes[i] === CR || (bytes[i] === LF && before !== CR)) line++;
    }
  }
  return line;
}

/** "FILE, line N" */
export function placeOf(source: Source, offset: number): string {
  return `${source.file.path}, line ${lineNumber(source, offset)}`;
}

/** An error about the line at an offset. */
export function lineError(source: Source, offset: number, problem: string): DataError {
  return new DataError(`${placeOf(source, offset)}: ${problem}`);
}

function tooLong(source: Source, offset: number): DataError {
  const limit = `${MAX_LINE_BYTES / 2 ** 20} MiB`;
  return lineError(
    source,
    offset,
    `the line is longer than the limit of ${limit}. Put each row on a line of its own.`,
  );
}

/** The position after the line that `at` lies in. `bytes` must end in a line end. */
export function nextLine(bytes: Buffer, at: number): number {
  let i = at;
  while (bytes[i] !== LF && bytes[i] !== CR) i++;
  return bytes[i] === CR && bytes[i + 1] === LF ? i + 2 : i + 1;
}

/** The length of the whole lines. A CR at the very end may be half of a CRLF, so it waits. */
function wholeLines(bytes: Buffer): number {
  const afterLf = bytes.lastIndexOf(LF) + 1;
  return afterLf + bytes.subarray(afterLf, -1).lastIndexOf(CR) + 1;
}

function checked(source: Source, chunk: Chunk): Chunk {
  const { bytes, offset } = chunk;
  if (bytes.length > MAX_LINE_BYTES && nextLine(bytes, 0) > MAX_LINE_BYTES + 2)
    throw tooLong(source, offset);
  if (!givesUtf8(source) || isUtf8(bytes)) return chunk;
  let at = 0;
  while (isUtf8(bytes.subarray(at, nextLine(bytes, at)))) at = nextLine(bytes, at);
  throw lineError(
    source,
    offset + at,
    'the text is not UTF-8. Name its encoding with --encoding, such as windows-1252.',
  );
}

/** The text from `start`, which begins a line, to `end`. */
export function* lineChunks(source: Source, start: number, end: number): Generator<Chunk> {
  let rest: Buffer = Buffer.alloc(0);
  let offset = start;
  for (const next of textChunks(source, start, end)) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, next]) : next;
    const length = wholeLines(bytes);
    if (length > 0) yield checked(source, { bytes: bytes.subarray(0, length), offset });
    rest = bytes.subarray(length);
    offset += length;
    if (rest.length > MAX_LINE_BYTES + 1) throw tooLong(source, offset);
  }
  if (rest.length === 0) return;
  const bytes = rest.at(-1) === CR ? rest : Buffer.concat([rest, Buffer.of(LF)]);
  yield checked(source, { bytes, offset });
}

/** A line's text, without its end. */
export interface Line {
  text: string;
  offset: number;
  /** The offset of the next line. */
  end: number;
}

/** The lines from `start` to `end`, trimmed. */
export function* linesOf(source: Source, start: number, end: number): Generator<Line> {
  const decode = decoderOf(source);
  for (const { bytes, offset } of lineChunks(source, start, end)) {
    for (let at = 0; at < bytes.length; ) {
      const next = nextLine(bytes, at);
      yield { text: decode(bytes, at, next).trim(), offset: offset + at, end: offset + next };
      at = next;
    }
  }
}

/** The offset after the first `count` lines. */
export function afterLines(source: Source, count = 0): number {
  let offset = source.start;
  let left = count;
  if (left === 0) return offset;
  for (const line of linesOf(source, offset, Infinity)) {
    offset = line.end;
    if (--left === 0) break;
  }
  return offset;
}

/** In a splittable source, the start of the first line that begins after `offset`. */
export function lineAfter(source: Source, offset: number): number {
  const { file } = source;
  for (let size = 4096; ; size *= 8) {
    const bytes = readBytes(file, offset, offset + Math.min(size, MAX_LINE_BYTES + 3));
    const next = nextLine(Buffer.concat([bytes, Buffer.of(LF)]), 0);
    if (next < bytes.length) return offset + next;
    if (offset + bytes.length >= file.size) return file.size;
    if (size > MAX_LINE_BYTES) throw tooLong(source, offset);
  }
}
