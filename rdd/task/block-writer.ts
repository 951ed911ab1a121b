import { crc32 } from 'node:zlib';
import { type Block, INDEX_WIDTH, type Medium, padded } from './block.js';
import type { Scratch, ScratchFile } from './scratch.js';

/** Chunks are gathered to this size, then written or moved to shared memory in one go. */
const GATHER_BYTES = 1 << 20;

/**
 * Builds a block. It stays in shared memory, which every thread of the worker can read, up to
 * `memoryLimit` bytes, and is a file beyond that. With no scratch folder it stays as it is given.
 */
export class BlockWriter {
  readonly #scratch: Scratch | undefined;
  readonly #memoryLimit: number;
  #media: Medium[] = [];
  readonly #rows: number[][] = [];
  #gathered: { bucket: number; bytes: Uint8Array }[] = [];
  #gatheredBytes = 0;
  #bytes = 0;
  #file: ScratchFile | undefined;
  #placed: SharedArrayBuffer | undefined;

  constructor(scratch: Scratch | undefined, memoryLimit = 0) {
    this.#scratch = scratch;
    this.#memoryLimit = memoryLimit;
  }

  /** Memory for the next chunk. A large one that will stay in memory is made in its final place. */
  readonly allocate = (size: number): Buffer => {
    if (!this.#scratch || size < GATHER_BYTES || this.#bytes + size > this.#memoryLimit)
      return Buffer.allocUnsafeSlow(size);
    this.#placed = new SharedArrayBuffer(size);
    return Buffer.from(this.#placed);
  };

  add(bucket: number, bytes: Uint8Array): void {
    const isPlaced = bytes.buffer === this.#placed;
    if (isPlaced && this.#gathered.length > 0) this.#flush(this.#scratch as Scratch);
    this.#bytes += bytes.length;
    if (!this.#scratch || isPlaced) {
      this.#rows.push([
        bucket,
        this.#media.push(bytes.buffer) - 1,
        bytes.byteOffset,
        bytes.length,
        -1,
      ]);
      return;
    }
    this.#gathered.push({ bucket, bytes });
    this.#gatheredBytes += padded(bytes.length);
    if (this.#gatheredBytes >= GATHER_BYTES) this.#flush(this.#scratch);
  }

  finish(): Block {
    if (this.#scratch && this.#gathered.length > 0) this.#flush(this.#scratch);
    this.#file?.close();
    const index = new Float64Array(this.#rows.length * INDEX_WIDTH);
    for (const [i, row] of this.#rows.sort((a, b) => a[0] - b[0]).entries()) {
      index.set(row, i * INDEX_WIDTH);
    }
    return { media: this.#media, index, bytes: this.#bytes };
  }

  #flush(scratch: Scratch): void {
    if (this.#bytes > this.#memoryLimit) this.#toFile(scratch);
    else this.#toMemory();
    this.#gathered = [];
    this.#gatheredBytes = 0;
  }

  #toMemory(): void {
    const slab = new Uint8Array(new SharedArrayBuffer(this.#gatheredBytes));
    let offset = 0;
    for (const { bucket, bytes } of this.#gathered) {
      slab.set(bytes, offset);
      this.#rows.push([bucket, this.#media.length, offset, bytes.length, -1]);
      offset += padded(bytes.length);
    }
    this.#media.push(slab.buffer);
  }

  #toFile(scratch: Scratch): void {
    if (!this.#file) {
      this.#file = scratch.create();
      for (const [bucket, medium, offset, length] of this.#rows.splice(0)) {
        const bytes = new Uint8Array(this.#media[medium] as ArrayBufferLike, offset, length);
        this.#write(this.#file, [{ bucket, bytes }]);
      }
      this.#media = [this.#file.path];
    }
    this.#write(this.#file, this.#gathered);
  }

  #write(file: ScratchFile, chunks: { bucket: number; bytes: Uint8Array }[]): void {
    let offset = file.size;
    for (const { bucket, bytes } of chunks) {
      this.#rows.push([bucket, 0, offset, bytes.length, crc32(bytes)]);
      offset += bytes.length;
    }
    file.append(chunks.map(({ bytes }) => bytes));
  }
}
