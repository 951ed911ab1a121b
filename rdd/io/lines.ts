import { isAscii, isUtf8 } from 'node:buffer';
import { RddError } from '../errors.js';

/** Text is decoded in slices of this size, which stay in the processor's cache. */
const SLICE_BYTES = 64 << 10;
/** Half of the longest string that V8 can hold. */
const MAX_LINE = 2 ** 28;

function undecodable(name: string, encoding: string, where = ''): RddError {
  return new RddError(
    `${name} is not ${encoding} text${where}. Name its encoding, as in { encoding: 'windows-1252' }, or read it with binaryFiles.`,
  );
}

/** A split does not know its line numbers, so this gives text to search for. */
function excerptOfFault(bytes: Buffer): string {
  const [excerpt] = bytes.toString().match(/.{0,30}\uFFFD.{0,10}/) ?? [];
  return ` at ${JSON.stringify(excerpt)}`;
}

/** Where the last character starts if it may be cut off, and otherwise the end. */
function wholeCharacters(bytes: Uint8Array): number {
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

/** Several times faster than a streaming TextDecoder. */
function* decodeUtf8(chunks: Iterable<Uint8Array>, name: string): Generator<string> {
  const decode = (bytes: Buffer): string => {
    if (isAscii(bytes)) return bytes.toString('latin1');
    if (!isUtf8(bytes)) throw undecodable(name, 'UTF-8', excerptOfFault(bytes));
    return bytes.toString();
  };
  let rest: Buffer = Buffer.alloc(0);
  for (const slice of slices(chunks)) {
    const bytes = rest.length > 0 ? Buffer.concat([rest, slice]) : slice;
    const end = wholeCharacters(bytes);
    rest = bytes.subarray(end);
    yield decode(bytes.subarray(0, end));
  }
  yield decode(rest);
}

/** The text in pieces, keeping a byte-order mark. Bytes that the encoding lacks are an error. */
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

/** Batches of the lines in a text, which end in LF, CRLF or CR. */
export function* splitLines(pieces: Iterable<string>, name: string): Generator<string[]> {
  let open = '';
  let afterReturn = false;
  for (let piece of pieces) {
    if (piece === '') continue;
    if (afterReturn && piece[0] === '\n') piece = piece.slice(1);
    afterReturn = piece.endsWith('\r');
    const lines = piece.includes('\r') ? piece.split(/\r\n?|\n/) : piece.split('\n');
    lines[0] = open + lines[0];
    open = lines.pop() as string;
    if (open.length > MAX_LINE) {
      throw new RddError(
        `${name} has a line of over ${MAX_LINE} characters. Read it with binaryFiles.`,
      );
    }
    if (lines.length > 0) yield lines;
  }
  if (open !== '') yield [open];
}
