// Splits text into lines, which end in LF, CRLF or CR in any mixture.
import { isUtf8 } from 'node:buffer';
import { DataError } from '../../../rdd/internal/common.js';
import { readBytes } from '../scan/file-bytes.js';
import { MAX_LINE_BYTES } from '../scan/limits.js';
import { decoderOf, type TextSource, textChunks, yieldsUtf8 } from './source.js';

/** The byte of a line feed. */
export const LF = 10;
/** The byte of a carriage return. */
export const CR = 13;
/** The byte of a double quote. */
export const QUOTE = 34;
/** The byte of a backslash. */
export const BACKSLASH = 92;

/** A run of whole lines. Its last byte is a line end, so scanning loops need no other bound. */
export interface TextChunk {
  bytes: Buffer;
  /** The offset of `bytes[0]` in the source. */
  offset: number;
}

/** Returns the line number at an offset. It reads all earlier text, so use it only for messages. */
export function lineNumber(source: TextSource, offset: number): number {
  let line = 1;
  let before = 0;
  for (const bytes of textChunks(source, 0, offset)) {
    for (let i = 0; i < bytes.length; before = bytes[i++]) {
      if (bytes[i] === CR || (bytes[i] === LF && before !== CR)) line++;
    }
  }
  return line;
}

/** Formats an offset as "FILE, line N". It costs as much as `lineNumber`. */
export function locationOf(source: TextSource, offset: number): string {
  return source.isUnlocated
    ? ''
    : `${source.file.path}, ${source.unit} ${lineNumber(source, offset)}`;
}

/** Makes a DataError that names the file and the line at an offset. */
export function lineError(source: TextSource, offset: number, problem: string): DataError {
  return new DataError(`${locationOf(source, offset)}: ${problem}`);
}

function lineTooLongError(source: TextSource, offset: number): DataError {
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

/** Returns the length of the complete lines. A final CR is excluded: it may begin a CRLF. */
function endOfWholeLines(bytes: Buffer): number {
  const afterLf = bytes.lastIndexOf(LF) + 1;
  return afterLf + bytes.subarray(afterLf, -1).lastIndexOf(CR) + 1;
}

/** Returns a copy in which each \" is "". No offset changes, and all code that finds quotes then applies. */
function withDoubledQuotes(given: Buffer): Buffer {
  const bytes = given.includes('\\"') ? Buffer.from(given) : given;
  for (let at = bytes.indexOf(BACKSLASH); at >= 0; at = bytes.indexOf(BACKSLASH, at + 2))
    if (bytes[at + 1] === QUOTE) bytes[at] = QUOTE;
  return bytes;
}

function checkedChunk(source: TextSource, given: TextChunk): TextChunk {
  const chunk = source.backslashEscapes
    ? { ...given, bytes: withDoubledQuotes(given.bytes) }
    : given;
  const { bytes, offset } = chunk;
  if (bytes.length > MAX_LINE_BYTES && nextLine(bytes, 0) > MAX_LINE_BYTES + 2)
    throw lineTooLongError(source, offset);
  if (!yieldsUtf8(source) || isUtf8(bytes)) return chunk;
  let at = 0;
  while (isUtf8(bytes.subarray(at, nextLine(bytes, at)))) at = nextLine(bytes, at);
  throw lineError(
    source,
    offset + at,
    'the text is not UTF-8. Name its encoding with --encoding, such as windows-1252.',
  );
}

/** Yields the text from `start`, which must begin a line, to `end`, in chunks of whole lines. */
export function* lineChunks(source: TextSource, start: number, end: number): Generator<TextChunk> {
  let rest: Buffer = Buffer.alloc(0);
  let offset = start;
  for (const next of textChunks(source, start, end)) {
    let bytes = next;
    if (rest.length > 0) {
      // Only the line that spans two reads is copied, as a chunk of its own.
      const seam = next.indexOf(LF) + 1;
      bytes = Buffer.concat([rest, seam > 0 ? next.subarray(0, seam) : next]);
      if (seam > 0) {
        yield checkedChunk(source, { bytes, offset });
        offset += bytes.length;
        bytes = next.subarray(seam);
      }
    }
    const length = endOfWholeLines(bytes);
    if (length > 0) yield checkedChunk(source, { bytes: bytes.subarray(0, length), offset });
    rest = bytes.subarray(length);
    offset += length;
    if (rest.length > MAX_LINE_BYTES + 1) throw lineTooLongError(source, offset);
  }
  if (rest.length === 0) return;
  const bytes = rest.at(-1) === CR ? rest : Buffer.concat([rest, Buffer.of(LF)]);
  yield checkedChunk(source, { bytes, offset });
}

/** A line's text, without its end. */
export interface Line {
  text: string;
  offset: number;
  /** The offset of the next line. */
  end: number;
}

/** The lines from `start` to `end`, trimmed. */
export function* linesOf(source: TextSource, start: number, end: number): Generator<Line> {
  const decode = decoderOf(source);
  for (const { bytes, offset } of lineChunks(source, start, end)) {
    for (let at = 0; at < bytes.length; ) {
      const next = nextLine(bytes, at);
      yield { text: decode(bytes, at, next).trim(), offset: offset + at, end: offset + next };
      at = next;
    }
  }
}

/** Returns the offset after the first `count` lines, or the end of a shorter file. */
export function offsetAfterLines(source: TextSource, count = 0): number {
  let offset = source.start;
  let left = count;
  if (left === 0) return offset;
  for (const line of linesOf(source, offset, Infinity)) {
    offset = line.end;
    if (--left === 0) break;
  }
  return offset;
}

/** Returns the start of the first line after `offset`. The source must be splittable. */
export function nextLineOffset(source: TextSource, offset: number): number {
  const { file } = source;
  for (let size = 4096; ; size *= 8) {
    const bytes = readBytes(file, offset, offset + Math.min(size, MAX_LINE_BYTES + 3));
    const next = nextLine(Buffer.concat([bytes, Buffer.of(LF)]), 0);
    if (next < bytes.length) return offset + next;
    if (offset + bytes.length >= file.size) return file.size;
    if (size > MAX_LINE_BYTES) throw lineTooLongError(source, offset);
  }
}
