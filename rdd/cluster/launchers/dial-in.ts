import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo, Socket } from 'node:net';
import { createServer, type TLSSocket } from 'node:tls';
import { ClusterError, messageOf } from '../../errors.js';
import { unlessAborted } from './shell/waiting.js';
import type { Shell } from './shell/worker-slot.js';

/**
 * Accepts the TLS connections that Spark executors open to the driver (see host/dialer.ts). A
 * client without the pre-shared key is rejected.
 */
export class DialInServer {
  readonly key: Buffer = randomBytes(32);
  readonly #sockets = new Set<Socket>();
  readonly #idle = new Set<TLSSocket>();
  readonly #waiting = new Set<(socket: TLSSocket) => void>();
  readonly #server = createServer(
    { minVersion: 'TLSv1.3', handshakeTimeout: 10_000, pskCallback: () => this.key },
    (socket) => this.#admit(socket),
  );

  /** Starts listening, and resolves with the port. */
  async listen(port = 0, host?: string): Promise<number> {
    this.#server.on('tlsClientError', (_, socket) => socket.destroy());
    this.#server.on('connection', (socket: Socket) => {
      this.#sockets.add(socket.unref().on('close', () => this.#sockets.delete(socket)));
    });
    await once(this.#server.listen(port, host).unref(), 'listening').catch((error) => {
      throw new ClusterError(
        `Cannot listen for Spark's workers (${messageOf(error)}). Choose another "driverPort".`,
      );
    });
    return (this.#server.address() as AddressInfo).port;
  }

  /**
   * Resolves with the shell of the next executor that connects, unless `failure` rejects or the
   * signal aborts first.
   */
  async next(failure: Promise<never>, signal: AbortSignal): Promise<Shell> {
    let [socket] = this.#idle;
    if (!this.#idle.delete(socket)) {
      let take = (_: TLSSocket): void => {};
      const call = new Promise<TLSSocket>((resolve) => (take = resolve));
      this.#waiting.add(take);
      socket = await unlessAborted(Promise.race([call, failure]), signal).finally(() =>
        this.#waiting.delete(take),
      );
    }
    const address = socket.remoteAddress?.replace(/^::ffff:/, '');
    const cause = `its Spark executor at ${address} hung up (its stderr log may say why)`;
    return {
      input: socket,
      output: socket,
      ended: new Promise((resolve) => socket.on('close', () => resolve(cause))),
      destroy: () => socket.destroy(),
    };
  }

  close(): void {
    this.#server.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #admit(socket: TLSSocket): void {
    socket.unref().setNoDelay(true).setKeepAlive(true, 10_000);
    socket.on('error', () => {}).on('close', () => this.#idle.delete(socket));
    const [take] = this.#waiting;
    if (this.#waiting.delete(take)) take(socket);
    else this.#idle.add(socket);
  }
}
