import type { PeerConnections } from '../../cluster/peers.js';
import { RddError } from '../../errors.js';
import { isUrl, storeNameOf } from '../../storage/paths.js';
import type { RpcChannel } from '../../wire/channel.js';
import type { DriverApi } from '../../wire/messages.js';
import {
  type FileAccess,
  type FileRange,
  type FileStatus,
  fileKey,
  type SignedUrl,
  type TaskRead,
} from '../../wire/storage-messages.js';
import type { ChunkCache } from './chunk-cache.js';
import { ReadAhead } from './read-ahead.js';
import type { StoreRoutes } from './store-routes.js';

/** The sizes of cached chunks. The driver makes a request for each chunk of a store that it relays. */
const CHUNK_BYTES = { disk: 256 << 10, store: 1 << 20 };
/** How many files each task thread may read in turn without losing what was fetched ahead. */
const FILES_PER_CORE = 3;

/** What a `FileReader` needs from its worker. A worker on the driver's machine has no cache. */
export interface ReaderContext {
  driver: RpcChannel<DriverApi>;
  peers: PeerConnections;
  routes: StoreRoutes;
  cache: ChunkCache | undefined;
  cores: number;
}

/** What is known about one file during one attempt. */
interface OpenFile {
  signedUrl?: Promise<SignedUrl | undefined>;
  /** Cached chunks say nothing of the file as it is now, so each attempt has the driver check it. */
  checked?: Promise<void>;
}

/** Fetches the ranges that tasks read: from the store, the cache, a peer or the driver. */
export class FileReader {
  readonly #context: ReaderContext;
  readonly #streams = new Map<string, ReadAhead>();

  constructor(context: ReaderContext) {
    this.#context = context;
  }

  read({ file, start, end, reader, until }: TaskRead): Promise<Uint8Array> {
    const key = reader + fileKey(file);
    const state: OpenFile = {};
    const stream =
      this.#streams.get(key) ??
      new ReadAhead(file.size, (from, to) => this.#fetch({ file, start: from, end: to }, state));
    this.#streams.delete(key);
    this.#streams.set(key, stream);
    const [oldest] = this.#streams.keys();
    if (this.#streams.size > FILES_PER_CORE * this.#context.cores) this.#streams.delete(oldest);
    return stream.read(start, end, until);
  }

  /** Reads a file's first byte, and tells by which route it came. */
  async probe(file: FileStatus): Promise<FileAccess> {
    const state: OpenFile = {};
    await this.#fetch({ file, start: 0, end: 1 }, state);
    if (!state.checked) return { route: 'direct' };
    return { route: 'driver', reason: this.#context.routes.reasonFor(storeNameOf(file.path)) };
  }

  #fetch(range: FileRange, state: OpenFile): Promise<Uint8Array> {
    const { path, host } = range.file;
    const relay = (): Promise<Uint8Array> => this.#throughDriver(range, state);
    if (host || !isUrl(path)) return relay();
    const direct = (): Promise<Uint8Array | undefined> => this.#fromStore(range, state);
    return this.#context.routes.run(storeNameOf(path), `read ${path}`, direct, relay);
  }

  async #fromStore(range: FileRange, state: OpenFile): Promise<Uint8Array | undefined> {
    const sign = (isRenewal: boolean): Promise<SignedUrl | undefined> => {
      if (isRenewal || !state.signedUrl)
        state.signedUrl = this.#context.driver.call('signRead', { file: range.file, isRenewal });
      return state.signedUrl;
    };
    if (!(await sign(false))) return undefined;
    const { downloadRange } = await import('../../storage/http/download.js');
    return downloadRange(range, async (isRenewal) => (await sign(isRenewal)) as SignedUrl);
  }

  async #throughDriver(range: FileRange, state: OpenFile): Promise<Uint8Array> {
    const { driver, cache } = this.#context;
    const { file, start, end } = range;
    if (!cache) {
      state.checked = Promise.resolve();
      return driver.call('readFile', range);
    }
    state.checked ??= driver.call('checkFile', file);
    const size = isUrl(file.path) ? CHUNK_BYTES.store : CHUNK_BYTES.disk;
    const first = start - (start % size);
    const chunks: Promise<Uint8Array>[] = [];
    for (let at = first; at < end; at += size) {
      const chunk = { file, start: at, end: Math.min(file.size, at + size) };
      chunks.push(cache.get(chunk, () => this.#fetchChunk(chunk)));
    }
    const [bytes] = await Promise.all([Promise.all(chunks), state.checked]);
    return Buffer.concat(bytes).subarray(start - first, end - first);
  }

  async #fetchChunk(chunk: FileRange): Promise<Uint8Array> {
    const { driver, peers } = this.#context;
    const found = await driver.call('findChunk', { ...chunk, allowsPeer: true });
    if (found instanceof Uint8Array) return found;
    // A chunk from a peer that only the driver reaches would cross the driver's link twice.
    const fromPeer = (await peers.reaches(found.peer))
      ? await peers.call(found.peer, 'cachedChunk', chunk).catch(() => undefined)
      : undefined;
    const bytes = fromPeer ?? (await driver.call('findChunk', { ...chunk, allowsPeer: false }));
    if (bytes instanceof Uint8Array) return bytes;
    throw new RddError(`The driver did not send ${chunk.file.path}.`);
  }
}
