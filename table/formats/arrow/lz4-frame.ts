// The library's own reader of frames expects a block's checksum before the block, where the format
// has it after, and so misreads the files of Polars.
import lz4 from 'lz4js';
import { bufferOf } from '../../column/typed-values.js';

const MAGIC = 0x184d2204;
const FLAGS = { dictionary: 1, contentSize: 8, blockChecksums: 16 };
/** The bit of a block's length that marks it as not compressed. */
const STORED = 2 ** 31;

/** Decodes one LZ4 frame into `output`, and returns the number of bytes. Checksums are passed over. */
export function decodeLz4Frame(packed: Uint8Array, output: Uint8Array): number {
  const frame = bufferOf(packed);
  const flags = frame[4];
  if (frame.readUInt32LE(0) !== MAGIC || flags >> 6 !== 1 || flags & FLAGS.dictionary)
    throw new Error('bad LZ4 data');
  let at = flags & FLAGS.contentSize ? 15 : 7;
  let filled = 0;
  for (let word = frame.readUInt32LE(at); word !== 0; word = frame.readUInt32LE(at)) {
    const block = frame.subarray(at + 4, at + 4 + (word % STORED));
    if (word >= STORED) {
      output.set(block, filled);
      filled += block.length;
    } else filled = lz4.decompressBlock(block, output, 0, block.length, filled);
    at += 4 + (word % STORED) + (flags & FLAGS.blockChecksums ? 4 : 0);
  }
  return filled;
}
