// Connections between workers use TLS with a pre-shared key, so both ends prove that they belong to
// this run.
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { networkInterfaces } from 'node:os';
import { connect, createServer, type TLSSocket } from 'node:tls';
import { RddError } from '../errors.js';
import type { PeerAddress, WorkerSettings } from '../wire/messages.js';

const LOOPBACK = '127.0.0.1';
const CONNECT_MS = 2000;
const HANDSHAKE_MS = 10_000;
/**
 * Only a pre-shared-key cipher suite is allowed. TLS 1.3 would let a server answer with a
 * certificate instead.
 */
const TLS = {
  ciphers: 'PSK-AES256-GCM-SHA384',
  minVersion: 'TLSv1.2',
  maxVersion: 'TLSv1.2',
} as const;

/** Derives a key for each worker, so that a connection that reaches the wrong worker fails. */
const keyFor = (runKey: Uint8Array, worker: number): Buffer =>
  createHmac('sha256', runKey).update(String(worker)).digest();

const isLoopback = (name: string | undefined): boolean =>
  /^(localhost|127\.[\d.]+|::1)$/.test(name ?? '');

function ownAddresses(): string[] {
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid)
    .map(({ address }) => address);
}

/**
 * Listens for peers on the first free port of `peerPorts`, and resolves with the addresses at which
 * they can connect.
 */
export async function listen(
  settings: WorkerSettings,
  accept: (socket: TLSSocket) => void,
): Promise<PeerAddress> {
  const key = keyFor(settings.key, settings.id);
  const server = createServer(
    { ...TLS, handshakeTimeout: HANDSHAKE_MS, pskCallback: () => key },
    accept,
  );
  server.on('tlsClientError', (_error, socket) => socket.destroy());
  const isLoopbackOnly = settings.local || isLoopback(settings.address);
  const [first, last] = settings.peerPorts ?? [0, 0];
  for (let port = first; port <= last && !server.listening; port++) {
    await once(
      server.listen({ port, host: isLoopbackOnly ? LOOPBACK : undefined }),
      'listening',
    ).catch(() => {});
  }
  if (!server.listening) throw new RddError(`No port from ${first} to ${last} is free.`);
  server.on('error', () => {}).unref();
  const { port } = server.address() as AddressInfo;
  return isLoopbackOnly
    ? { name: LOOPBACK, addresses: [], port }
    : { name: settings.address, addresses: ownAddresses(), port };
}

function connectTo(host: string, port: number, psk: Buffer): Promise<TLSSocket | undefined> {
  return new Promise((resolve) => {
    const options = {
      pskCallback: () => ({ psk, identity: 'rdd-ts' }),
      checkServerIdentity: () => undefined,
    };
    const socket = connect({ ...TLS, ...options, host, port }, () => {
      clearTimeout(timer);
      resolve(socket);
    });
    const fail = (): void => {
      socket.destroy();
      resolve(undefined);
    };
    let timer = setTimeout(fail, CONNECT_MS);
    // Once TCP connects, the handshake gets longer, so that a busy peer is not relayed through the
    // driver for the rest of the run.
    socket.on('error', fail).on('connect', () => {
      clearTimeout(timer);
      timer = setTimeout(fail, HANDSHAKE_MS);
    });
  });
}

/**
 * Connects to a peer. Resolves with undefined if neither its name nor any of its addresses reaches
 * it.
 */
export async function dial(
  runKey: Uint8Array,
  peer: number,
  { name, addresses, port }: PeerAddress,
): Promise<TLSSocket | undefined> {
  const key = keyFor(runKey, peer);
  if (String(addresses) === String(ownAddresses())) return connectTo(LOOPBACK, port, key);
  const named = name ? await connectTo(name, port, key) : undefined;
  if (named) return named;
  const others = addresses.filter(
    (address) => address !== name && !ownAddresses().includes(address),
  );
  const tries = others.map((address) => connectTo(address, port, key));
  const first = await Promise.any(
    tries.map(async (tried) => (await tried) ?? Promise.reject()),
  ).catch(() => undefined);
  for (const tried of tries) void tried.then((socket) => socket !== first && socket?.destroy());
  return first;
}
