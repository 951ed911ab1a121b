import { rmSync, statfsSync } from 'node:fs';
import { open, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type FileRange, fileKey } from '../../wire/storage-messages.js';

/** The share of the scratch folder's free space that the cache may fill. */
const DISK_SHARE = 0.25;

interface CachedFile {
  path: string;
  created: Promise<void>;
  /** The offsets of the chunks that are on disk. */
  chunks: Set<number>;
  bytes: number;
}

/**
 * Keeps the chunks that came through the driver in the scratch folder, so that each crosses its link
 * once. When it is full it drops other files, least recently read first, but no chunk of the file
 * that is being read: a scan that is larger than the cache would evict each chunk before its reuse.
 */
export class ChunkCache {
  readonly #folder: string;
  readonly #files = new Map<string, CachedFile>();
  readonly #pending = new Map<string, Promise<Uint8Array>>();
  #budget: number | undefined;
  #bytes = 0;
  #fileCount = 0;

  constructor(folder: string, budget?: number) {
    this.#folder = folder;
    this.#budget = budget;
  }

  /** Returns a chunk that is cached or on its way, and otherwise undefined. */
  async find({ file, start, end }: FileRange): Promise<Uint8Array | undefined> {
    const key = fileKey(file);
    const pending = this.#pending.get(`${key}${start}`);
    if (pending) return pending.catch(() => undefined);
    const cached = this.#files.get(key);
    if (!cached?.chunks.has(start)) return undefined;
    this.#files.delete(key);
    this.#files.set(key, cached);
    try {
      await using handle = await open(cached.path);
      const bytes = Buffer.allocUnsafeSlow(end - start);
      const { bytesRead } = await handle.read(bytes, 0, bytes.length, start);
      return bytesRead === bytes.length ? bytes : undefined;
    } catch {
      // The file was dropped meanwhile.
      return undefined;
    }
  }

  /** Returns a chunk, and calls `fetch` for it only if it is neither cached nor on its way. */
  async get(chunk: FileRange, fetch: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const found = await this.find(chunk);
    if (found) return found;
    const key = `${fileKey(chunk.file)}${chunk.start}`;
    let pending = this.#pending.get(key);
    if (!pending) {
      pending = this.#fetchAndStore(chunk, fetch).finally(() => this.#pending.delete(key));
      this.#pending.set(key, pending);
    }
    return pending;
  }

  async #fetchAndStore(chunk: FileRange, fetch: () => Promise<Uint8Array>): Promise<Uint8Array> {
    const bytes = await fetch();
    // A chunk that cannot be stored is fetched again when it is needed.
    await this.#store(chunk, bytes).catch(() => {});
    return bytes;
  }

  async #store({ file, start }: FileRange, bytes: Uint8Array): Promise<void> {
    const key = fileKey(file);
    if (!this.#makeRoom(key, bytes.length)) return;
    let cached = this.#files.get(key);
    if (!cached) {
      const path = join(this.#folder, `input-${this.#fileCount++}`);
      const created = writeFile(path, '', { mode: 0o600 });
      cached = { path, created, chunks: new Set(), bytes: 0 };
      this.#files.set(key, cached);
    }
    cached.bytes += bytes.length;
    this.#bytes += bytes.length;
    await cached.created;
    await using handle = await open(cached.path, 'r+');
    const { bytesWritten } = await handle.write(bytes, 0, bytes.length, start);
    if (bytesWritten === bytes.length) cached.chunks.add(start);
  }

  #makeRoom(keptKey: string, bytes: number): boolean {
    if (this.#budget === undefined) {
      const { bavail, bsize } = statfsSync(this.#folder);
      this.#budget = DISK_SHARE * bavail * bsize;
    }
    for (const [key, cached] of this.#files) {
      if (this.#bytes + bytes <= this.#budget) break;
      if (key === keptKey) continue;
      this.#files.delete(key);
      this.#bytes -= cached.bytes;
      rmSync(cached.path, { force: true });
    }
    return this.#bytes + bytes <= this.#budget;
  }
}
