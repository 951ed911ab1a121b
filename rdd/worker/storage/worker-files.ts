import { createReadStream } from 'node:fs';
import { copyFile, rename } from 'node:fs/promises';
import type { PeerConnections } from '../../cluster/peers.js';
import { messageOf, RddError } from '../../errors.js';
import { readLocalFile } from '../../storage/disk/local-files.js';
import { stagedPath } from '../../storage/output-commit.js';
import { isSharedPath, isUrl } from '../../storage/paths.js';
import type { RpcChannel } from '../../wire/channel.js';
import { type DriverApi, PIECE_BYTES, type WorkerSettings } from '../../wire/messages.js';
import type {
  FileAccess,
  FileRange,
  FileStatus,
  HostFileCall,
  Part,
  PartFile,
} from '../../wire/storage-messages.js';
import { ChunkCache } from './chunk-cache.js';
import { FileReader } from './file-reader.js';
import { StoreRoutes } from './store-routes.js';

/** A worker's side of storage: it reads ranges and uploads parts for its tasks. */
export class WorkerFiles {
  readonly reader: FileReader;
  readonly #host: string;
  readonly #sharedPaths: readonly string[] | undefined;
  readonly #driver: RpcChannel<DriverApi>;
  readonly #routes: StoreRoutes;
  readonly #cache: ChunkCache | undefined;

  constructor(
    scratch: string,
    { host, local, sharedPaths }: WorkerSettings,
    cores: number,
    driver: RpcChannel<DriverApi>,
    peers: PeerConnections,
  ) {
    this.#host = host;
    this.#sharedPaths = local ? undefined : sharedPaths;
    this.#driver = driver;
    this.#routes = new StoreRoutes(driver);
    this.#cache = local ? undefined : new ChunkCache(scratch);
    this.reader = new FileReader({
      driver,
      peers,
      routes: this.#routes,
      cache: this.#cache,
      cores,
    });
  }

  /** Reads a file's first byte as a task would, and tells by which route it came. */
  async probe(file: FileStatus): Promise<FileAccess> {
    const isOnDisk = isUrl(file.path)
      ? file.host === this.#host
      : isSharedPath(file.path, this.#sharedPaths);
    try {
      if (!isOnDisk) return await this.reader.probe(file);
      readLocalFile({ file, start: 0, end: 1 });
      return { route: 'direct' };
    } catch (error) {
      return { problem: messageOf(error) };
    }
  }

  /** Returns a cached chunk to a peer. */
  async cachedChunk(chunk: FileRange): Promise<Uint8Array | undefined> {
    return this.#cache?.find(chunk);
  }

  /** Carries out one of the driver's calls on this host's own disk. */
  async hostFiles({ method, argument }: HostFileCall): Promise<unknown> {
    const { hostFiles } = await import('../../storage/hosts/host-files.js');
    return hostFiles[method](argument as never);
  }

  /** Stores a file from the scratch folder as an uncommitted part. */
  uploadPart(file: PartFile, store: string): Promise<Part> {
    return this.#routes.run(
      store,
      `save ${file.name} to ${store}`,
      () => this.#uploadDirectly(file),
      () => this.#uploadThroughDriver(file),
    );
  }

  async #uploadDirectly(file: PartFile): Promise<Part | undefined> {
    const { output, name, size } = file;
    const plan = await this.#driver.call('beginUpload', file);
    if (!plan) return undefined;
    const { id } = plan;
    if ('path' in plan) {
      // The scratch folder may be on another file system.
      await rename(file.path, plan.path)
        .catch(() => copyFile(file.path, plan.path))
        .catch((error) => {
          throw new RddError(`Cannot save ${name} on ${this.#host}: ${messageOf(error)}.`);
        });
      return { name, id, size, host: this.#host };
    }
    const { uploadPieces } = await import('../../storage/http/upload.js');
    const etags = await uploadPieces(file, plan.pieceBytes, (piece, isRenewal) =>
      this.#driver.call('signUpload', { output, id, piece, isRenewal }),
    );
    return { name, id, size, etags };
  }

  async #uploadThroughDriver(file: PartFile): Promise<Part> {
    const path = stagedPath(file.output);
    let offset = 0;
    await this.#driver.call('appendFile', { path, offset, bytes: new Uint8Array(0) });
    for await (const bytes of createReadStream(file.path, { highWaterMark: PIECE_BYTES })) {
      await this.#driver.call('appendFile', { path, offset, bytes });
      offset += bytes.length;
    }
    return this.#driver.call('relayUpload', { ...file, path });
  }
}
