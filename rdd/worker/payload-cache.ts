import { crc32 } from 'node:zlib';
import type { PeerConnections } from '../cluster/peers.js';
import { RddError } from '../errors.js';
import type { RpcChannel } from '../wire/channel.js';
import {
  type DriverApi,
  type PayloadPiece,
  type PayloadRequest,
  payloadPieceAt,
} from '../wire/messages.js';

async function download(
  id: number,
  ask: (request: PayloadRequest) => Promise<PayloadPiece>,
  first?: PayloadPiece,
): Promise<Uint8Array> {
  let piece = first ?? (await ask({ id, offset: 0 }));
  const whole = new Uint8Array(new SharedArrayBuffer(piece.size));
  for (let offset = 0; ; piece = await ask({ id, offset })) {
    if (crc32(piece.bytes) !== piece.crc) throw new RddError('A broadcast was damaged on its way.');
    whole.set(piece.bytes, offset);
    offset += piece.bytes.length;
    if (offset >= whole.length) return whole;
  }
}

/** Holds this worker's broadcasts and large closures. Each is fetched once for all threads. */
export class PayloadCache {
  readonly #driver: RpcChannel<DriverApi>;
  readonly #peers: PeerConnections;
  readonly #payloads = new Map<number, Promise<Uint8Array>>();

  constructor(driver: RpcChannel<DriverApi>, peers: PeerConnections) {
    this.#driver = driver;
    this.#peers = peers;
  }

  get(id: number): Promise<Uint8Array> {
    let payload = this.#payloads.get(id);
    if (!payload) {
      payload = this.#fetch(id);
      this.#payloads.set(id, payload);
      payload.catch(() => this.#payloads.delete(id));
    }
    return payload;
  }

  async serve({ id, offset }: PayloadRequest): Promise<PayloadPiece> {
    const bytes = await this.#payloads.get(id);
    if (!bytes) throw new RddError('This worker does not have that broadcast.');
    return payloadPieceAt(bytes, offset);
  }

  /** Drops a payload, and resolves to its size in bytes, or to 0 if the worker did not have it. */
  async release(id: number): Promise<number> {
    const payload = this.#payloads.get(id);
    this.#payloads.delete(id);
    return (await payload?.catch(() => undefined))?.length ?? 0;
  }

  async #fetch(id: number): Promise<Uint8Array> {
    const fromDriver = (request: PayloadRequest): Promise<PayloadPiece> =>
      this.#driver.call('payloadPiece', request);
    const found = await this.#driver.call('findPayload', id);
    if (!('peer' in found)) return download(id, fromDriver, found);
    if (!(await this.#peers.reaches(found.peer))) return download(id, fromDriver);
    const fromPeer = download(id, (request) =>
      this.#peers.call(found.peer, 'payloadPiece', request),
    );
    return fromPeer.catch(() => download(id, fromDriver));
  }
}
