// The decompressors, for table/. They are apart from index.ts, which every command loads.
export { decompress } from '../formats/compression/decompress.js';
export { ArchiveError } from '../formats/compression/errors.js';
export type { SeekableBytes } from '../formats/compression/file-chunks.js';
export {
  COMPRESSED_NAME,
  compressionOf,
  isZip,
  SIGNATURE_BYTES,
} from '../formats/compression/signatures.js';
export { entryChunks, isDataEntry, type ZipEntry, zipEntries } from '../formats/compression/zip.js';
export { unzstd } from '../formats/compression/zstd.js';
