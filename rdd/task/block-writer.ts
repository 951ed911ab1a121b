import { crc32 } from 'node:zlib';
import { type Block, INDEX_WIDTH, paddedLength, type StorageMedium } from './block.js';
import type { ScratchFile, ScratchSpace } from './scratch.js';

/** Chunks are buffered up to this size, then written to disk or shared memory together. */
const FLUSH_BYTES = 1 << 20;

/**
 * Builds a block from encoded chunks. A block of up to `memoryLimit` bytes stays in shared memory,
 * which every thread of the worker can read, and a larger one goes to a file. Without `scratch`,
 * the block refers to the given chunks and copies nothing.
 */
export class BlockWriter {
  readonly #scratch: ScratchSpace | undefined;
  readonly #memoryLimit: number;
  #media: StorageMedium[] = [];
  readonly #rows: number[][] = [];
  #pending: { bucket: number; bytes: Uint8Array }[] = [];
  #pendingBytes = 0;
  #bytes = 0;
  #file: ScratchFile | undefined;
  #lastShared: SharedArrayBuffer | undefined;

  constructor(scratch: ScratchSpace | undefined, memoryLimit = 0) {
    this.#scratch = scratch;
    this.#memoryLimit = memoryLimit;
  }

  /**
   * Allocates the next chunk. A large chunk that will stay in memory is allocated directly in
   * shared memory, so that `add` need not copy it.
   */
  readonly allocate = (size: number): Buffer => {
    if (!this.#scratch || size < FLUSH_BYTES || this.#bytes + size > this.#memoryLimit)
      return Buffer.allocUnsafeSlow(size);
    this.#lastShared = new SharedArrayBuffer(size);
    return Buffer.from(this.#lastShared);
  };

  add(bucket: number, bytes: Uint8Array): void {
    const isShared = bytes.buffer === this.#lastShared;
    if (isShared && this.#pending.length > 0) this.#flush(this.#scratch as ScratchSpace);
    this.#bytes += bytes.length;
    if (!this.#scratch || isShared) {
      this.#rows.push([
        bucket,
        this.#media.push(bytes.buffer) - 1,
        bytes.byteOffset,
        bytes.length,
        -1,
      ]);
      return;
    }
    this.#pending.push({ bucket, bytes });
    this.#pendingBytes += paddedLength(bytes.length);
    if (this.#pendingBytes >= FLUSH_BYTES) this.#flush(this.#scratch);
  }

  finish(): Block {
    if (this.#scratch && this.#pending.length > 0) this.#flush(this.#scratch);
    this.#file?.close();
    const index = new Float64Array(this.#rows.length * INDEX_WIDTH);
    for (const [i, row] of this.#rows.sort((a, b) => a[0] - b[0]).entries()) {
      index.set(row, i * INDEX_WIDTH);
    }
    return { media: this.#media, index, bytes: this.#bytes };
  }

  #flush(scratch: ScratchSpace): void {
    if (this.#bytes > this.#memoryLimit) this.#toFile(scratch);
    else this.#toMemory();
    this.#pending = [];
    this.#pendingBytes = 0;
  }

  #toMemory(): void {
    const slab = new Uint8Array(new SharedArrayBuffer(this.#pendingBytes));
    let offset = 0;
    for (const { bucket, bytes } of this.#pending) {
      slab.set(bytes, offset);
      this.#rows.push([bucket, this.#media.length, offset, bytes.length, -1]);
      offset += paddedLength(bytes.length);
    }
    this.#media.push(slab.buffer);
  }

  #toFile(scratch: ScratchSpace): void {
    if (!this.#file) {
      this.#file = scratch.create();
      for (const [bucket, medium, offset, length] of this.#rows.splice(0)) {
        const bytes = new Uint8Array(this.#media[medium] as ArrayBufferLike, offset, length);
        this.#write(this.#file, [{ bucket, bytes }]);
      }
      this.#media = [this.#file.path];
    }
    this.#write(this.#file, this.#pending);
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
