// Tells a file's compression from its first bytes, without loading any decompressor.

/** The compressions of a single stream of bytes. */
export type Compression = 'gzip' | 'zstd' | 'bzip2' | 'xz';

/** The number of bytes that `compressionOf` and `isZip` need. */
export const SIGNATURE_BYTES = 10;

/** Matches the name of a file that is probably compressed. */
export const COMPRESSED_NAME = /\.(gz|zst|zstd|bz2|xz|zip)$/i;

const SIGNATURES: [RegExp, Compression][] = [
  [/^1f8b08/, 'gzip'],
  // pzstd begins with a skippable frame.
  [/^(28b52ffd|5.2a4d18)/, 'zstd'],
  [/^425a683[1-9](314159265359|177245385090)/, 'bzip2'],
  [/^fd377a585a00/, 'xz'],
];

const hexOf = (head: Uint8Array): string =>
  Buffer.from(head.subarray(0, SIGNATURE_BYTES)).toString('hex');

/** Returns the compression of a file that begins with these bytes, if it has one. */
export function compressionOf(head: Uint8Array): Compression | undefined {
  const hex = hexOf(head);
  return SIGNATURES.find(([signature]) => signature.test(hex))?.[1];
}

/** Whether a file that begins with these bytes is a zip archive, which a workbook is too. */
export const isZip = (head: Uint8Array): boolean => /^504b(0304|0506)/.test(hexOf(head));
