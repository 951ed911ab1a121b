import { DataError } from '../../../core/errors.js';
import {
  contentChunks,
  firstBytes,
  isPacked,
  rawChunks,
  type TableFile,
} from '../scan/file-bytes.js';
import type { ReadSettings } from '../scan/options.js';
import { detectEncoding, isAsciiCompatible } from './encoding.js';

const HEAD_BYTES = 2 ** 20;

/**
 * A text file whose compression and encoding are known. Parsers get ASCII-compatible bytes: the
 * file's own if its encoding allows, and otherwise UTF-8. Every offset counts those bytes.
 */
export interface TextSource {
  file: TableFile;
  packed: boolean;
  /** What a line of the text is to the user, for messages. */
  unit: 'line' | 'row' | 'record';
  encoding: string;
  /** The offset of the text, past a byte-order mark. */
  start: number;
  notes: string[];
}

/** Detects a file's compression and encoding from its first MiB. */
export function openText(file: TableFile, settings: ReadSettings): TextSource {
  const packed = isPacked(file);
  const head = firstBytes(
    packed ? contentChunks(file) : rawChunks(file, 0, HEAD_BYTES),
    HEAD_BYTES,
  );
  const { name, bomLength, note } = detectEncoding(head, file.path, settings.encoding);
  const start = isAsciiCompatible(name) ? bomLength : 0;
  return { file, packed, unit: 'line', encoding: name, start, notes: note ? [note] : [] };
}

/** Whether reading can begin at any offset. Otherwise one task reads the whole file. */
export function isSplittable(source: TextSource): boolean {
  return !source.packed && isAsciiCompatible(source.encoding);
}

/** Whether `textChunks` gives UTF-8, as opposed to a code page of one byte a character. */
export function yieldsUtf8(source: TextSource): boolean {
  return source.encoding === 'utf-8' || !isAsciiCompatible(source.encoding);
}

function* asUtf8(chunks: Iterable<Buffer>, { file, encoding }: TextSource): Generator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch {
      throw new DataError(
        `${file.path} is cut short or is not all in ${encoding}. Name its encoding with --encoding.`,
      );
    }
  };
  for (const chunk of chunks) yield decode(chunk);
  yield decode();
}

/** The text from offset `start` to `end`, in chunks of any size. */
export function* textChunks(source: TextSource, start: number, end: number): Generator<Buffer> {
  const { file, packed, encoding } = source;
  if (isSplittable(source)) return yield* rawChunks(file, start, end);
  const content = packed ? contentChunks(file) : rawChunks(file, 0, file.size);
  let at = 0;
  for (const chunk of isAsciiCompatible(encoding) ? content : asUtf8(content, source)) {
    if (at + chunk.length > start)
      yield chunk.subarray(Math.max(0, start - at), Math.min(chunk.length, end - at));
    at += chunk.length;
    if (at >= end) return;
  }
}

/** Decodes a range of a source's bytes to a string. */
export type ByteDecoder = (bytes: Buffer, start: number, end: number) => string;

/** The decoder for the bytes that `textChunks` gives. */
export function decoderOf(source: TextSource): ByteDecoder {
  if (yieldsUtf8(source)) return (bytes, start, end) => bytes.toString('utf8', start, end);
  const everyByte = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const characters = new TextDecoder(source.encoding).decode(everyByte, { stream: true });
  return (bytes, start, end) =>
    bytes
      .toString('latin1', start, end)
      .replace(/[\x80-\xff]/g, (c) => characters[c.charCodeAt(0)]);
}
