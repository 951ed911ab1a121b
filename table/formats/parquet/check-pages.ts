// Checks the counts in a chunk's pages before hyparquet reads it. hyparquet makes room for as many
// values as a count claims, so one damaged byte could take all memory.
import type { SchemaTree } from 'hyparquet';
import { parquetHeader } from 'hyparquet/src/column.js';
import { decompressPage } from 'hyparquet/src/datapage.js';
import { getMaxDefinitionLevel, getMaxRepetitionLevel } from 'hyparquet/src/schema.js';
import { readVarInt } from 'hyparquet/src/thrift.js';
import { viewOf } from '../../exec/columns.js';
import { DECOMPRESSORS } from './codecs.js';

/** The bytes of a column chunk, and how many values its metadata says it has. */
export interface ChunkBytes {
  codec: string;
  bytes: Uint8Array;
  values: number;
}

/** A writer may pad the last run, which is harmless up to this many values. */
const MAX_PADDING = 2 ** 16;

const tooMany = (): Error => new Error('a page has more values than its column');

/** Walks the runs of Parquet's hybrid encoding that hold up to `count` values of `width` bits. */
function checkRuns(bytes: Uint8Array, width: number, count: number): void {
  const reader = { view: viewOf(bytes), offset: 0 };
  for (let seen = 0; seen < count && reader.offset < bytes.length; ) {
    const header = readVarInt(reader);
    const [isPacked, length] = [(header & 1) === 1, header >>> 1];
    seen += isPacked ? 8 * length : length;
    if (seen > count + MAX_PADDING) throw tooMany();
    reader.offset += isPacked ? length * width : Math.ceil(width / 8);
  }
}

/** Throws if a page of the leaf at `path`, or a run within it, claims more values than there can be. */
export function checkPages(path: SchemaTree[], { codec, bytes, values }: ChunkBytes): void {
  const widths = [getMaxRepetitionLevel(path), getMaxDefinitionLevel(path)].map(
    (most) => 32 - Math.clz32(most),
  );
  const inflated = (body: Uint8Array, size: number): Uint8Array =>
    decompressPage(body, size, codec as 'GZIP', DECOMPRESSORS);
  const reader = { view: viewOf(bytes), offset: 0 };
  for (let left = values; left > 0 && reader.offset < bytes.length; ) {
    const header = parquetHeader(reader);
    const { compressed_page_size: stored, uncompressed_page_size: size } = header;
    const second = header.type === 'DATA_PAGE_V2' ? header.data_page_header_v2 : undefined;
    const page = header.type === 'DATA_PAGE' ? header.data_page_header : second;
    const count = page?.num_values ?? 0;
    const entries = header.dictionary_page_header?.num_values ?? 0;
    left -= count;
    if (
      !(
        left >= 0 &&
        count >= 0 &&
        stored >= 0 &&
        entries <= 8 * size &&
        (second?.num_nulls ?? 0) >= 0
      )
    )
      throw tooMany();
    let body = bytes.subarray(reader.offset, reader.offset + stored);
    reader.offset += stored;
    if (!page) continue;
    const hasRuns = /RLE|DICTIONARY/.test(page.encoding);
    if (second) {
      // Version 2 has its levels in front of the compressed part.
      const [repeats, defined] = [
        second.repetition_levels_byte_length,
        second.definition_levels_byte_length,
      ];
      if (!(repeats >= 0 && defined >= 0)) throw new Error('a page lacks the size of its levels');
      if (widths[0] > 0) checkRuns(body, widths[0], count);
      if (widths[1] > 0) checkRuns(body.subarray(repeats), widths[1], count);
      body = body.subarray(repeats + defined);
      if (hasRuns && second.is_compressed !== false && size > repeats + defined)
        body = inflated(body, size - repeats - defined);
    } else {
      body = inflated(body, size);
      for (const width of widths.filter(Boolean)) {
        checkRuns(body.subarray(4), width, count);
        body = body.subarray(4 + viewOf(body).getUint32(0, true));
      }
    }
    // Booleans begin with their length, and the codes of a dictionary with their width.
    const isBoolean = second ? page.encoding === 'RLE' : path.at(-1)?.element.type === 'BOOLEAN';
    if (hasRuns) checkRuns(body.subarray(isBoolean ? 4 : 1), isBoolean ? 1 : body[0], count);
  }
}
