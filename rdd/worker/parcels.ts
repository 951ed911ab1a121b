import { crc32 } from 'node:zlib';
import type { Peers } from '../cluster/peers.js';
import { RddError } from '../errors.js';
import type { Channel } from '../wire/channel.js';
import { type DriverApi, type ParcelPiece, type ParcelRequest, pieceOf } from '../wire/messages.js';

async function download(
  id: number,
  ask: (request: ParcelRequest) => Promise<ParcelPiece>,
  first?: ParcelPiece,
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

/** The broadcasts and large closures on this worker. Each is fetched once, for all its threads. */
export class Parcels {
  readonly #driver: Channel<DriverApi>;
  readonly #peers: Peers;
  readonly #parcels = new Map<number, Promise<Uint8Array>>();

  constructor(driver: Channel<DriverApi>, peers: Peers) {
    this.#driver = driver;
    this.#peers = peers;
  }

  get(id: number): Promise<Uint8Array> {
    let parcel = this.#parcels.get(id);
    if (!parcel) {
      parcel = this.#fetch(id);
      this.#parcels.set(id, parcel);
      parcel.catch(() => this.#parcels.delete(id));
    }
    return parcel;
  }

  async serve({ id, offset }: ParcelRequest): Promise<ParcelPiece> {
    const bytes = await this.#parcels.get(id);
    if (!bytes) throw new RddError('This worker does not have that broadcast.');
    return pieceOf(bytes, offset);
  }

  /** Drops a parcel, and resolves to its size in bytes, or to 0 if the worker did not have it. */
  async release(id: number): Promise<number> {
    const parcel = this.#parcels.get(id);
    this.#parcels.delete(id);
    return (await parcel?.catch(() => undefined))?.length ?? 0;
  }

  async #fetch(id: number): Promise<Uint8Array> {
    const fromDriver = (request: ParcelRequest): Promise<ParcelPiece> =>
      this.#driver.call('parcelPiece', request);
    const found = await this.#driver.call('findParcel', id);
    if (!('peer' in found)) return download(id, fromDriver, found);
    if (!(await this.#peers.reaches(found.peer))) return download(id, fromDriver);
    const fromPeer = download(id, (request) =>
      this.#peers.call(found.peer, 'parcelPiece', request),
    );
    return fromPeer.catch(() => download(id, fromDriver));
  }
}
