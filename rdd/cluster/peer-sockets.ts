// Connections between workers: TLS with a pre-shared key, so both ends prove that they are of this run.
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
/** Only suites that need the key. TLS 1.3 would let a server answer with a certificate instead. */
const TLS = {
  ciphers: 'PSK-AES256-GCM-SHA384',
  minVersion: 'TLSv1.2',
  maxVersion: 'TLSv1.2',
} as const;

/** Each worker has a key of its own, so an address that leads to another one fails. */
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
  const isHidden = settings.local || isLoopback(settings.address);
  const [first, last] = settings.peerPorts ?? [0, 0];
  for (let port = first; port <= last && !server.listening; port++) {
    await once(server.listen({ port, host: isHidden ? LOOPBACK : undefined }), 'listening').catch(
      () => {},
    );
  }
  if (!server.listening) throw new RddError(`No port from ${first} to ${last} is free.`);
  server.on('error', () => {}).unref();
  const { port } = server.address() as AddressInfo;
  return isHidden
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
    // The way is open. A peer that is only busy must not be left to the relay for good.
    socket.on('error', fail).on('connect', () => {
      clearTimeout(timer);
      timer = setTimeout(fail, HANDSHAKE_MS);
    });
  });
}

/** Undefined when the peer cannot be reached at its name or at any of its addresses. */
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
