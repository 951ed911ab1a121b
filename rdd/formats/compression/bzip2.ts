// Decompresses bzip2 one block at a time. A block unpacks to at most 46 MB.
import bzip2 from 'unbzip2-stream/lib/bzip2.js';
import { messageOf, RddError } from '../../errors.js';
import { CUT_SHORT, damagedError } from './errors.js';

const PIECE_BYTES = 2 ** 18;
const BLOCK_BYTES_PER_LEVEL = 100_000;

/** Reads bits from chunks, the highest bit of each byte first. */
class BitReader {
  readonly #chunks: Iterator<Uint8Array>;
  readonly #path: string;
  #chunk: Uint8Array = new Uint8Array(0);
  #at = 0;
  #bits = 0;
  #bitCount = 0;

  constructor(chunks: Iterator<Uint8Array>, path: string) {
    this.#chunks = chunks;
    this.#path = path;
  }

  /** Whether a whole byte is left. */
  hasMore(): boolean {
    while (this.#at === this.#chunk.length) {
      const next = this.#chunks.next();
      if (next.done) return false;
      this.#chunk = next.value;
      this.#at = 0;
    }
    return true;
  }

  /** Passes over the zeros with which tapes and some copies pad a file, and says whether more follows. */
  skipPadding(): boolean {
    while (this.hasMore() && this.#chunk[this.#at] === 0) this.#at++;
    return this.hasMore();
  }

  /** Reads up to 32 bits. With null it drops the rest of the current byte, as the library expects. */
  read(count: number | null): number {
    if (count === null) {
      this.#bitCount = 0;
      return 0;
    }
    if (count > 24) return (this.read(count - 16) << 16) | this.read(16);
    for (; this.#bitCount < count; this.#bitCount += 8) {
      if (!this.hasMore()) throw damagedError(this.#path, 'bzip2', CUT_SHORT);
      this.#bits = (this.#bits << 8) | this.#chunk[this.#at++];
    }
    this.#bitCount -= count;
    return (this.#bits >>> this.#bitCount) & ((1 << count) - 1);
  }
}

/** Yields the content of one or more bzip2 streams. */
export function* bunzip2(packed: Iterable<Uint8Array>, path: string): Generator<Uint8Array> {
  const chunks = packed[Symbol.iterator]();
  const reader = new BitReader(chunks, path);
  const bits = (count: number | null): number => reader.read(count);
  const pieces: Uint8Array[] = [];
  let piece = new Uint8Array(PIECE_BYTES);
  let filled = 0;
  const flush = (): void => {
    pieces.push(piece.subarray(0, filled));
    piece = new Uint8Array(PIECE_BYTES);
    filled = 0;
  };
  const write = (byte: number): void => {
    piece[filled++] = byte;
    if (filled === PIECE_BYTES) flush();
  };
  try {
    while (reader.skipPadding()) {
      const block = new Int32Array(BLOCK_BYTES_PER_LEVEL * bzip2.header(bits));
      for (let checksum: number | null = 0; checksum !== null; ) {
        checksum = bzip2.decompress(bits, write, block, block.length, checksum);
        flush();
        yield* pieces.splice(0);
      }
    }
  } catch (error) {
    // The engine's own errors, such as a lost driver, say nothing about the file.
    if (error instanceof RddError || (error instanceof Error && 'code' in error)) throw error;
    throw damagedError(path, 'bzip2', error instanceof Error ? messageOf(error) : 'bad data');
  } finally {
    chunks.return?.();
  }
}
