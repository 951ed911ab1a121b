import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import { appendLocalFile } from '../storage/disk/local-files.js';
import { listedFile } from '../storage/listed-files.js';
import { outputAt, uploadStagedPart } from '../storage/output-commit.js';
import type { Hosts } from '../storage/store.js';
import { storeFor } from '../storage/stores.js';
import { type DriverFileApi, type FileRange, fileKey } from '../wire/storage-messages.js';
import type { RemoteWorker } from './remote-worker.js';

/** Answers the workers' requests about files: it signs URLs, and relays what they cannot reach. */
export class StorageService {
  readonly #workers: ReadonlyMap<number, RemoteWorker>;
  readonly #hosts: Hosts;
  readonly #warn: (message: string) => void;
  /** The worker that the driver last sent each chunk to, by file and offset. */
  readonly #holders = new Map<string, Map<number, number>>();
  readonly #noted = new Set<string>();

  constructor(
    workers: ReadonlyMap<number, RemoteWorker>,
    hosts: Hosts,
    warn: (message: string) => void,
  ) {
    this.#workers = workers;
    this.#hosts = hosts;
    this.#warn = warn;
  }

  handlersFor(worker: number): DriverFileApi {
    const host = (): string => this.#workers.get(worker)?.name ?? '';
    return {
      readFile: (range) => this.#read(range),
      findChunk: async ({ allowsPeer, ...chunk }) => this.#findChunk(chunk, worker, allowsPeer),
      checkFile: async (file) => void (await this.#read({ file, start: 0, end: 1 })),
      signRead: async ({ file, isRenewal }) =>
        (await storeFor(file.path, this.#hosts)).signRead?.(listedFile(file), isRenewal),
      beginUpload: async (file) => outputAt(file.output).beginUpload?.(file, host()),
      async signUpload({ output, id, piece, isRenewal }) {
        const url = await outputAt(output).signUpload?.(id, piece, isRenewal);
        if (!url) throw new RddError('That output takes no uploads.');
        return url;
      },
      appendFile(append) {
        outputAt(dirname(append.path));
        appendLocalFile(append);
      },
      relayUpload: uploadStagedPart,
      storeRelayed: ({ store, reason }) => this.#noteRelay(host(), store, reason),
    };
  }

  async #read({ file, start, end }: FileRange): Promise<Uint8Array> {
    return (await storeFor(file.path, this.#hosts)).read(listedFile(file), start, end);
  }

  #findChunk(
    chunk: FileRange,
    worker: number,
    allowsPeer: boolean,
  ): Promise<Uint8Array> | { peer: number } {
    const key = fileKey(chunk.file);
    const holders = this.#holders.get(key) ?? new Map<number, number>();
    const peer = holders.get(chunk.start) ?? worker;
    if (allowsPeer && peer !== worker && this.#workers.has(peer)) return { peer };
    this.#holders.set(key, holders.set(chunk.start, worker));
    return this.#read(chunk);
  }

  #noteRelay(host: string, store: string, reason: string): void {
    if (this.#noted.has(`${host} ${store}`)) return;
    this.#noted.add(`${host} ${store}`);
    this.#warn(
      `${host} cannot reach ${store} (${reason}), so its data is relayed through the driver, which is slower.`,
    );
  }
}
