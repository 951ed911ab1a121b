import { RpcChannel } from '../wire/channel.js';
import {
  type DriverApi,
  HEARTBEATS_PER_TIMEOUT,
  type PeerAddress,
  type PeerApi,
  type WorkerSettings,
} from '../wire/messages.js';

/**
 * A worker's connections to the other workers. Calls go directly where possible, and are otherwise
 * relayed by the driver.
 */
export class PeerConnections {
  readonly #settings: WorkerSettings;
  readonly #driver: RpcChannel<DriverApi>;
  readonly #served: PeerApi;
  readonly #links = new Map<number, Promise<RpcChannel<PeerApi> | undefined>>();
  #address: Promise<PeerAddress> | undefined;

  constructor(settings: WorkerSettings, driver: RpcChannel<DriverApi>, served: PeerApi) {
    this.#settings = settings;
    this.#driver = driver;
    this.#served = served;
  }

  /**
   * Starts listening on the first call, which comes when a peer needs this worker. A single worker
   * never opens a port.
   */
  listen(): Promise<PeerAddress> {
    this.#address ??= import('./peer-sockets.js').then(({ listen }) =>
      listen(this.#settings, (socket) => {
        socket.setNoDelay();
        void new RpcChannel(socket, socket, this.#served).closed.then(() => socket.destroy());
      }),
    );
    return this.#address;
  }

  /** Whether a direct connection to `peer` can be opened. */
  async reaches(peer: number): Promise<boolean> {
    return (await this.#link(peer)) !== undefined;
  }

  /** Calls a method of a peer, through the driver if the direct connection fails. */
  async call<Name extends keyof PeerApi>(
    peer: number,
    method: Name,
    request: Parameters<PeerApi[Name]>[0],
  ): Promise<Awaited<ReturnType<PeerApi[Name]>>> {
    type Answer = Awaited<ReturnType<PeerApi[Name]>>;
    const relay = (): Promise<Answer> =>
      this.#driver.call('relay', { peer, method, request }) as Promise<Answer>;
    const link = await this.#link(peer);
    // Retrying through the relay also shows whether the peer is dead or only the connection is.
    return link ? link.call(method, request).catch(relay) : relay();
  }

  /** Closes the connection to a peer that was lost. */
  forget(peer: number): void {
    void this.#links.get(peer)?.then((link) => link?.close('the peer was lost'));
    this.#links.delete(peer);
  }

  #link(peer: number): Promise<RpcChannel<PeerApi> | undefined> {
    const link = this.#links.get(peer) ?? this.#open(peer).catch(() => undefined);
    this.#links.set(peer, link);
    return link;
  }

  async #open(peer: number): Promise<RpcChannel<PeerApi> | undefined> {
    const { key, heartbeatTimeout } = this.#settings;
    const { dial } = await import('./peer-sockets.js');
    const socket = await dial(key, peer, await this.#driver.call('findPeer', peer));
    if (!socket) return undefined;
    socket.setNoDelay();
    const link = new RpcChannel<PeerApi>(socket, socket, {});
    let lastReceived = 0;
    let silentIntervals = 0;
    const watch = setInterval(() => {
      silentIntervals =
        link.hasPendingCalls && link.bytesReceived === lastReceived ? silentIntervals + 1 : 0;
      lastReceived = link.bytesReceived;
      if (silentIntervals > HEARTBEATS_PER_TIMEOUT) link.close('the peer is silent');
    }, heartbeatTimeout / HEARTBEATS_PER_TIMEOUT);
    void link.closed.then(() => {
      clearInterval(watch);
      socket.destroy();
      // The next call connects again, and uses the relay from then on if that fails.
      this.#links.delete(peer);
    });
    return link;
  }
}
