import { RddError } from '../errors.js';
import { findPayload } from '../lineage/payload.js';
import type { RpcChannel } from '../wire/channel.js';
import {
  type DriverApi,
  type PayloadPiece,
  payloadPieceAt,
  type WorkerApi,
} from '../wire/messages.js';
import type { RemoteWorker } from './remote-worker.js';

/**
 * Workers fetch a payload over this size from each other, so that the driver sends it only once.
 */
const PEER_FETCH_BYTES = 1 << 20;

type Requests = Pick<DriverApi, 'findPayload' | 'payloadPiece' | 'findPeer' | 'relay'>;

function bytesOf(payload: number): Uint8Array {
  const bytes = findPayload(payload)?.bytes;
  if (bytes) return bytes;
  throw new RddError(
    'This broadcast was destroyed. Destroy one only when no RDD that uses it can run again.',
  );
}

/**
 * Answers the workers' requests for payloads and each other's addresses, and relays calls
 * between workers.
 */
export class DriverServices {
  readonly #workers: ReadonlyMap<number, RemoteWorker>;
  /** The workers that have asked for each large payload, in order. */
  readonly #holders = new Map<number, number[]>();

  constructor(workers: ReadonlyMap<number, RemoteWorker>) {
    this.#workers = workers;
  }

  forget(payload: number): void {
    this.#holders.delete(payload);
  }

  handlersFor(worker: number): Requests {
    return {
      findPayload: (id) => this.#findPayload(id, worker),
      payloadPiece: ({ id, offset }) => payloadPieceAt(bytesOf(id), offset),
      findPeer: (peer) => this.#channelOf(peer).call('listen', null),
      relay: ({ peer, method, request }) =>
        this.#channelOf(peer).call(
          method === 'segments' || method === 'cachedChunk' ? method : 'payloadPiece',
          request as never,
        ),
    };
  }

  #channelOf(worker: number): RpcChannel<WorkerApi> {
    const channel = this.#workers.get(worker)?.channel;
    if (!channel) throw new RddError('its worker was lost');
    return channel;
  }

  /**
   * Returns a payload's first piece, or a peer to fetch it from. The workers that ask form a binary
   * tree, in which each fetches from its parent.
   */
  #findPayload(id: number, worker: number): PayloadPiece | { peer: number } {
    const bytes = bytesOf(id);
    if (bytes.length <= PEER_FETCH_BYTES) return payloadPieceAt(bytes, 0);
    const holders = (this.#holders.get(id) ?? []).filter((holder) => this.#workers.has(holder));
    // A worker that asks again has failed to fetch from its peer, and others may be waiting for it.
    if (holders.includes(worker)) return payloadPieceAt(bytes, 0);
    this.#holders.set(id, [...holders, worker]);
    return holders.length === 0
      ? payloadPieceAt(bytes, 0)
      : { peer: holders[(holders.length - 1) >> 1] };
  }
}
