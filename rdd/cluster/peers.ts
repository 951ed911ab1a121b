import { Channel } from '../wire/channel.js';
import {
  type DriverApi,
  HEARTBEATS_PER_TIMEOUT,
  type PeerAddress,
  type PeerApi,
  type WorkerSettings,
} from '../wire/messages.js';

/** A worker's way to its peers: directly where that works, and otherwise through the driver. */
export class Peers {
  readonly #settings: WorkerSettings;
  readonly #driver: Channel<DriverApi>;
  readonly #served: PeerApi;
  readonly #links = new Map<number, Promise<Channel<PeerApi> | undefined>>();
  #address: Promise<PeerAddress> | undefined;

  constructor(settings: WorkerSettings, driver: Channel<DriverApi>, served: PeerApi) {
    this.#settings = settings;
    this.#driver = driver;
    this.#served = served;
  }

  /** Opens the port, the first time that a peer wants it. A lone worker never does. */
  listen(): Promise<PeerAddress> {
    this.#address ??= import('./peer-sockets.js').then(({ listen }) =>
      listen(this.#settings, (socket) => {
        socket.setNoDelay();
        void new Channel(socket, socket, this.#served).closed.then(() => socket.destroy());
      }),
    );
    return this.#address;
  }

  async reaches(peer: number): Promise<boolean> {
    return (await this.#link(peer)) !== undefined;
  }

  async call<Name extends keyof PeerApi>(
    peer: number,
    method: Name,
    request: Parameters<PeerApi[Name]>[0],
  ): Promise<Awaited<ReturnType<PeerApi[Name]>>> {
    type Answer = Awaited<ReturnType<PeerApi[Name]>>;
    const relay = (): Promise<Answer> =>
      this.#driver.call('relay', { peer, method, request }) as Promise<Answer>;
    const link = await this.#link(peer);
    // The relay also settles whether the peer is dead or only the way to it.
    return link ? link.call(method, request).catch(relay) : relay();
  }

  forget(peer: number): void {
    void this.#links.get(peer)?.then((link) => link?.close('the peer was lost'));
    this.#links.delete(peer);
  }

  #link(peer: number): Promise<Channel<PeerApi> | undefined> {
    const link = this.#links.get(peer) ?? this.#open(peer).catch(() => undefined);
    this.#links.set(peer, link);
    return link;
  }

  async #open(peer: number): Promise<Channel<PeerApi> | undefined> {
    const { key, heartbeatTimeout } = this.#settings;
    const { dial } = await import('./peer-sockets.js');
    const socket = await dial(key, peer, await this.#driver.call('findPeer', peer));
    if (!socket) return undefined;
    socket.setNoDelay();
    const link = new Channel<PeerApi>(socket, socket, {});
    let heard = 0;
    let silent = 0;
    const watch = setInterval(() => {
      silent = link.isWaiting && link.received === heard ? silent + 1 : 0;
      heard = link.received;
      if (silent > HEARTBEATS_PER_TIMEOUT) link.close('the peer is silent');
    }, heartbeatTimeout / HEARTBEATS_PER_TIMEOUT);
    void link.closed.then(() => {
      clearInterval(watch);
      socket.destroy();
      // The next call dials again, and keeps to the relay if that fails.
      this.#links.delete(peer);
    });
    return link;
  }
}
