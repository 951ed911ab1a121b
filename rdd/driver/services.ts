import { dirname } from 'node:path';
import { RddError } from '../errors.js';
import {
  appendHere,
  type FileAppend,
  type FileRange,
  offered,
  readHere,
} from '../io/host-files.js';
import type { Channel } from '../wire/channel.js';
import { type DriverApi, type ParcelPiece, pieceOf, type WorkerApi } from '../wire/messages.js';
import { findParcel } from './parcel.js';
import type { RemoteWorker } from './remote-worker.js';

/** A parcel over this size spreads from worker to worker, so the driver sends it only once. */
const SPREAD_BYTES = 1 << 20;

type Requests = Pick<
  DriverApi,
  'findParcel' | 'parcelPiece' | 'readFile' | 'appendFile' | 'findPeer' | 'relay'
>;

function bytesOf(parcel: number): Uint8Array {
  const bytes = findParcel(parcel)?.bytes;
  if (bytes) return bytes;
  throw new RddError(
    'This broadcast was destroyed. Destroy one only when no RDD that uses it can run again.',
  );
}

/** What the driver serves to its workers: parcels, files, and the way to each other. */
export class Services {
  readonly #workers: ReadonlyMap<number, RemoteWorker>;
  /** The workers that have asked for each large parcel, in order. */
  readonly #holders = new Map<number, number[]>();

  constructor(workers: ReadonlyMap<number, RemoteWorker>) {
    this.#workers = workers;
  }

  forget(parcel: number): void {
    this.#holders.delete(parcel);
  }

  handlersFor(worker: number): Requests {
    return {
      findParcel: (id) => this.#findParcel(id, worker),
      parcelPiece: ({ id, offset }) => pieceOf(bytesOf(id), offset),
      readFile(range: FileRange): Uint8Array {
        if (offered.files.has(range.file.path)) return readHere(range);
        throw new RddError(`${range.file.path} is not an input of this program.`);
      },
      appendFile(append: FileAppend): void {
        if (!offered.folders.has(dirname(append.path)))
          throw new RddError('That output is no longer being saved.');
        appendHere(append);
      },
      findPeer: (peer) => this.#channelOf(peer).call('listen', null),
      relay: ({ peer, method, request }) =>
        this.#channelOf(peer).call(
          method === 'segments' ? method : 'parcelPiece',
          request as never,
        ),
    };
  }

  #channelOf(worker: number): Channel<WorkerApi> {
    const channel = this.#workers.get(worker)?.channel;
    if (!channel) throw new RddError('its worker was lost');
    return channel;
  }

  /** The askers form a binary tree, in which each fetches from an earlier one. */
  #findParcel(id: number, worker: number): ParcelPiece | { peer: number } {
    const bytes = bytesOf(id);
    if (bytes.length <= SPREAD_BYTES) return pieceOf(bytes, 0);
    const holders = (this.#holders.get(id) ?? []).filter((holder) => this.#workers.has(holder));
    // One that asks again has failed once, and others may be waiting for it.
    if (holders.includes(worker)) return pieceOf(bytes, 0);
    this.#holders.set(id, [...holders, worker]);
    return holders.length === 0 ? pieceOf(bytes, 0) : { peer: holders[(holders.length - 1) >> 1] };
  }
}
