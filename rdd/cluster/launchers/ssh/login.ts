import { connect, type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import ssh2, { type Client, type KexAlgorithm } from 'ssh2';
import { ClusterError, messageOf } from '../../../errors.js';
import { unlessAborted } from '../shell/waiting.js';
import { ConnectionDroppedError } from './dropped-logins.js';
import { type Identities, identitiesFor } from './identities.js';
import { hostKeyAlgorithms, hostKeyCheck, knownKeys } from './known-hosts.js';
import { unlockWithPrompt } from './passphrase.js';
import type { SshTarget } from './target.js';

/**
 * TCP's keepalive is used, because the timer of ssh2's own would keep a finished program from
 * exiting.
 */
const SOCKET = { noDelay: true, keepAlive: true, keepAliveInitialDelay: 10_000 };
/** Node tests the group that the host sends for primality, which blocks the driver for a minute. */
const SLOW_KEX: KexAlgorithm[] = ['diffie-hellman-group-exchange-sha256'];
const LOOPBACK = /^((::ffff:)?127\.|::1$)/;

/** The host accepted none of our keys. The system's `ssh` may have others. */
export class LoginRefusedError extends ClusterError {}

/** The host and ssh2 have no algorithm in common. The system's `ssh` knows more. */
export class HandshakeError extends ClusterError {}

/** A logged-in SSH connection. */
export interface SshConnection {
  client: Client;
  /** Resolves with a description of the cause when the connection ends. Never rejects. */
  ended: Promise<string>;
  destroy(): void;
}

/** What a login needs besides its target. */
export interface LoginContext {
  /** The connection to `target.jump`. */
  through?: SshConnection;
  warn(message: string): void;
  signal: AbortSignal;
}

function explain(error: Error, target: SshTarget, { notes }: Identities): Error {
  const { level, code } = error as { level?: string; code?: string };
  const endpoint = `${target.hostname} port ${target.port}`;
  if (level === 'client-authentication' || /too many authentication/i.test(error.message)) {
    return new LoginRefusedError(
      `${endpoint} refused the login of ${target.user}. Keys tried: ${notes.join(', ') || 'none'}. ` +
        'Check "user" and "identityFile" in the cluster config, or install a key with ssh-copy-id.',
    );
  }
  if (level === 'handshake') {
    return new HandshakeError(
      `${endpoint}: ${error.message}. Install OpenSSH's client, which knows more algorithms.`,
    );
  }
  if (code === 'ENOTFOUND' || code === 'EAI_AGAIN') {
    return new ClusterError(`The name ${target.hostname} cannot be resolved. Check its spelling.`);
  }
  const Kind =
    code === 'ECONNRESET' || /before handshake/.test(error.message)
      ? ConnectionDroppedError
      : ClusterError;
  const cause = level === 'client-timeout' ? `no answer in ${target.timeoutMs / 1000} s` : code;
  return new Kind(
    `Cannot connect to ${endpoint} (${cause ?? error.message}). Check that it is up and runs sshd.`,
  );
}

/** Drops a connection whose host does not answer a request that every sshd refuses at once. */
function dropIfSilent({ client, destroy }: SshConnection, timeoutMs: number): void {
  const timer = setTimeout(destroy, timeoutMs).unref();
  client.unforwardIn('127.0.0.1', 0, () => clearTimeout(timer));
}

function tunnel(through: SshConnection, target: SshTarget): Promise<Duplex> {
  const { client } = through;
  const { hostname, port, jump, timeoutMs } = target;
  let timer: NodeJS.Timeout | undefined;
  return new Promise<Duplex>((resolve, reject) => {
    // A timeout may be the fault of the jump host or of the target. Other workers may be using the
    // jump host, so it is dropped only if it is silent itself.
    dropIfSilent(through, timeoutMs);
    timer = setTimeout(reject, timeoutMs, `no answer in ${timeoutMs / 1000} s`).unref();
    client.forwardOut('127.0.0.1', 0, hostname, port, (error, channel) =>
      error ? reject(error) : resolve(channel),
    );
  })
    .finally(() => clearTimeout(timer))
    .catch((error) => {
      throw new ClusterError(
        `The jump host ${jump?.given.alias} cannot reach ${hostname} port ${port} ` +
          `(${messageOf(error).trim()}). Check that the host is up, and that the jump host's sshd ` +
          'has AllowTcpForwarding on.',
      );
    });
}

async function handshake(
  target: SshTarget,
  identities: Identities,
  { through, warn, signal }: LoginContext,
): Promise<SshConnection> {
  signal.throwIfAborted();
  const serverHostKey = hostKeyAlgorithms(knownKeys(target));
  const sock = through
    ? await unlessAborted(tunnel(through, target), signal)
    : connect({ host: target.hostname, port: target.port, ...SOCKET }).unref();
  const client = new ssh2.Client();
  let failure: Error | undefined;
  const checkHostKey = hostKeyCheck(target, warn);
  let hostKeyError: Error | undefined;
  let drop = (): void => {};
  const ended = new Promise<void>((resolve) => (drop = resolve)).then(() => {
    sock.destroy();
    const cause = hostKeyError ?? failure;
    return `the SSH connection was lost${cause ? ` (${cause.message})` : ''}`;
  });
  client.on('close', drop).on('error', (error) => {
    // An agent that will not sign is no reason to give up on the keys after it.
    if (error.level === 'agent') return;
    failure ??= error;
    drop();
  });
  const ready = new Promise<void>((resolve, reject) => {
    client.on('ready', resolve);
    void ended.then((cause) =>
      reject(hostKeyError ?? explain(failure ?? new Error(cause), target, identities)),
    );
  });
  client.connect({
    sock,
    username: target.user,
    authHandler: [{ type: 'none', username: target.user }, ...identities.attempts],
    algorithms: { serverHostKey, kex: { remove: SLOW_KEX, append: [], prepend: [] } },
    readyTimeout: target.timeoutMs,
    // This must stay synchronous: ssh2 takes anything but `false`, a promise too, for a yes.
    hostVerifier(key: Buffer): boolean {
      try {
        checkHostKey(key, !through && LOOPBACK.test((sock as Socket).remoteAddress ?? ''));
        return true;
      } catch (error) {
        hostKeyError = error as Error;
        return false;
      }
    },
  });
  await unlessAborted(ready, signal).catch((error) => {
    drop();
    throw error;
  });
  return { client, ended, destroy: drop };
}

/** Logs in with ssh2. A passphrase is asked for only after every other key was refused. */
export async function login(target: SshTarget, context: LoginContext): Promise<SshConnection> {
  const { signal } = context;
  for (;;) {
    const identities = await unlessAborted(identitiesFor(target), signal);
    try {
      return await handshake(target, identities, context);
    } catch (error) {
      if (!(error instanceof LoginRefusedError && (await unlockOne(identities, signal))))
        throw error;
    }
  }
}

async function unlockOne({ locked }: Identities, signal: AbortSignal): Promise<boolean> {
  for (const { file, content } of locked) {
    if (await unlessAborted(unlockWithPrompt(file, content, signal), signal)) return true;
  }
  return false;
}
