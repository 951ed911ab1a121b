import { isAscii, isUtf8 } from 'node:buffer';
import { RddError } from '../errors.js';

/** Text is decoded in slices of this size, which stay in the processor's cache. */
const SLICE_BYTES = 64 << 10;
/** The longest line allowed, which is half of the longest string that V8 can hold. */
const MAX_LINE = 2 ** 28;

function undecodable(name: string, encoding: string, where = ''): RddError {
  return new RddError(
    `${name} is not ${encoding} text${where}. Name its encoding, as in { encoding: 'windows-1252' }, or read it with binaryFiles.`,
  );
}

/**
 * Quotes the text around the first invalid byte, because a split does not know its line numbers.
 */
function excerptOfInvalidText(bytes: Buffer): string {
  const [excerpt] = bytes.toString().match(/.{0,30}\uFFFD.{0,10}/) ?? [];
  return ` at ${JSON.stringify(excerpt)}`;
}

/** Returns the offset of the last character if that may be incomplete, and otherwise the length. */
function endOfWholeCharacters(bytes: Uint8Array): number {
  for (let at = bytes.length - 1; at >= 0 && at >= bytes.length - 3 && bytes[at] >= 0x80; at--) {
    if (bytes[at] >= 0xc0) return at;
  }
  return bytes.length;
}

function* slices(chunks: Iterable<Uint8Array>): Generator<Buffer> {
  for (const { buffer, byteOffset, length } of chunks) {
    for (let at = 0; at < length; at += SLICE_BYTES) {
      yield Buffer.from(buffer, byteOffset + at, Math.min(SLICE_BYTES, length - at));
    }
  }
}

/** Decodes UTF-8 several times faster than a streaming TextDecoder does. */
function* decodeUtf8(chunks: Iterable<Uint8Array>, name: string): Generator<string> {
  const decode = (bytes: Buffer): string => {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) throw undecodable(name, 'UTF-8', excerptOfInvalidText(bytes));
    return bytes.toString();
  };
  let rest: Buffer = Buffer.alloc(0);
  for (const slice of slices(chunks)) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, slice]) : slice;
    const end = endOfWholeCharacters(bytes);
    rest = bytes.subarray(end);
    yield decode(bytes.subarray(0, end));
  }
  yield decode(rest);
}

/**
 * Decodes bytes to pieces of text, and keeps any byte-order mark. Bytes that are invalid in the
 * encoding are an error, whose message calls the input `name`.
 */
export function* decodeText(
  chunks: Iterable<Uint8Array>,
  encoding: string,
  name: string,
): Generator<string> {
  if (encoding === 'utf-8') return yield* decodeUtf8(chunks, name);
  const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
  const decode = (bytes?: Buffer): string => {
    try {
      return decoder.decode(bytes, { stream: bytes !== undefined });
    } catch {
      throw undecodable(name, encoding);
    }
  };
  for (const slice of slices(chunks)) yield decode(slice);
  yield decode();
}

function checkLength(length: number, name: string): void {
  if (length <= MAX_LINE) return;
  throw new RddError(
    `${name} has a line of over ${MAX_LINE} characters. Read it with binaryFiles.`,
  );
}

/** Splits pieces of text into batches of lines. A line ends in LF, CRLF or CR, which is dropped. */
export function* splitLines(pieces: Iterable<string>, name: string): Generator<string[]> {
  let partialLine = '';
  let afterReturn = false;
  for (let piece of pieces) {
    if (piece === '') continue;
    if (afterReturn && piece[0] === '\n') piece = piece.slice(1);
    afterReturn = piece.endsWith('\r');
    const lines = piece.includes('\r') ? piece.split(/\r\n?|\n/) : piece.split('\n');
    lines[0] = partialLine + lines[0];
    partialLine = lines.pop() as string;
    checkLength(partialLine.length, name);
    if (lines.length > 0) yield lines;
  }
  if (partialLine !== '') yield [partialLine];
}

/** Splits pieces of text into batches of records. A record ends in `delimiter`, which is dropped. */
export function* splitRecords(
  pieces: Iterable<string>,
  delimiter: string,
  name: string,
): Generator<string[]> {
  // Only the end of an unfinished record is searched again, as a delimiter may begin there.
  let searched = '';
  let end = '';
  for (const piece of pieces) {
    const records = (end + piece).split(delimiter);
    const rest = records.pop() as string;
    if (records.length > 0) {
      records[0] = searched + records[0];
      searched = '';
      yield records;
    }
    const cut = Math.max(0, rest.length - delimiter.length + 1);
    searched += rest.slice(0, cut);
    end = rest.slice(cut);
    checkLength(searched.length, name);
  }
  if (searched !== '' || end !== '') yield [searched + end];
}
