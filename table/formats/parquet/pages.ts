// The quick way to read a column: the kernel decodes its pages straight into a typed column. Each
// function returns undefined where it does not apply, or finds the chunk damaged.

import { isUtf8 } from 'node:buffer';
import { parquetHeader } from 'hyparquet/src/column.js';
import type { TextColumn } from '../../column/encoded.js';
import { viewOf } from '../../exec/columns.js';
import { decodeDoubles, decodeTexts, type Page, type TimeLosses } from '../../kernels/pages.js';
import { DECOMPRESSORS } from './codecs.js';
import type { Chunk } from './file.js';
import { annotationOf, conversionOf, type SimpleColumn } from './types.js';

function pagesOf({ codec }: Chunk, bytes: Uint8Array, values: number): Page[] | undefined {
  const decompress = codec === 'SNAPPY' ? 'snappy' : DECOMPRESSORS[codec];
  const reader = { view: viewOf(bytes), offset: 0 };
  const pages: Page[] = [];
  for (let left = values; left > 0; ) {
    if (reader.offset >= bytes.length) return undefined;
    const header = parquetHeader(reader);
    const {
      data_page_header: v1,
      data_page_header_v2: v2,
      dictionary_page_header: dictionary,
    } = header;
    const own = dictionary ?? v1 ?? v2;
    const { compressed_page_size: stored, uncompressed_page_size: size } = header;
    if (!own?.encoding || !(stored >= 0 && size >= 0 && own.num_values >= 0)) return undefined;
    const body = bytes.subarray(reader.offset, reader.offset + stored);
    reader.offset += stored;
    const page: Page = {
      isDictionary: own === dictionary,
      encoding: own.encoding,
      count: own.num_values,
      body,
      size,
      decompress,
    };
    if (v2) {
      const [first, second] = [v2.repetition_levels_byte_length, v2.definition_levels_byte_length];
      page.levels = [body.subarray(0, first), body.subarray(first, first + second)];
      page.body = body.subarray(first + second);
      page.size -= first + second;
      if (v2.is_compressed === false || page.size === 0) page.decompress = undefined;
      if (page.size === 0) page.body = body.subarray(0, 0);
    }
    if (!dictionary) left -= page.count;
    if (left < 0 || !(page.size >= 0)) return undefined;
    pages.push(page);
  }
  return pages;
}

interface ReadOptions {
  listSize?: number | undefined;
  /** The rows to read, in ascending order. By default, all. */
  picked?: Int32Array | undefined;
  wantsNanos?: boolean;
}

/** Fills `values` from a chunk of numbers, booleans or times, or of lists that all have `listSize`. */
export function readDoubles(
  { element, top }: SimpleColumn,
  chunk: Chunk,
  bytes: Uint8Array,
  values: Float64Array,
  { listSize, picked, wantsNanos = false }: ReadOptions = {},
): TimeLosses | undefined {
  const conversion = conversionOf(element);
  const fits = picked || chunk.values === values.length;
  const pages = conversion && fits && pagesOf(chunk, bytes, chunk.values);
  return conversion && pages
    ? decodeDoubles(pages, { top, listSize }, { ...conversion, wantsNanos }, values, picked)
    : undefined;
}

/** Reads a chunk of text into `codes`, and returns the column that has them. */
export function readTexts(
  { element, top }: SimpleColumn,
  chunk: Chunk,
  bytes: Uint8Array,
  codes: Int32Array,
  picked?: Int32Array,
): TextColumn | undefined {
  const annotation = annotationOf(element);
  if (element.type !== 'BYTE_ARRAY' || !/^(|STRING|UTF8|ENUM)$/.test(annotation)) return undefined;
  const pages = pagesOf(chunk, bytes, picked ? chunk.values : codes.length);
  const dictionary = pages && decodeTexts(pages, { top }, codes, picked);
  if (!dictionary || !isUtf8(dictionary.bytes)) return undefined;
  const { buffer, byteOffset, length } = dictionary.bytes;
  // Binary values that look like escapes are escaped themselves, in the general way.
  if (!annotation && Buffer.from(buffer, byteOffset, length).includes('\\x')) return undefined;
  return { type: 'text', codes, dictionary };
}
