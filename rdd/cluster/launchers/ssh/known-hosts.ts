import { createHash, createHmac, randomBytes } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import type { ServerHostKeyAlgorithm } from 'ssh2';
import { ClusterError } from '../../../errors.js';
import { quote } from '../host/script.js';
import { matchesPatterns } from './config-file.js';
import type { SshTarget } from './target.js';

const ALGORITHMS: ServerHostKeyAlgorithm[] = [
  'ssh-ed25519',
  'ecdsa-sha2-nistp256',
  'ecdsa-sha2-nistp384',
  'ecdsa-sha2-nistp521',
  'rsa-sha2-512',
  'rsa-sha2-256',
];

/** A line of a known_hosts file. */
export interface KnownKey {
  /** `@revoked`, `@cert-authority`, or nothing for a host's own key. */
  marker?: string;
  type: string;
  key: Buffer;
  file: string;
  line: number;
}

const hashName = (name: string, salt: Buffer): string =>
  `|1|${salt.toString('base64')}|${createHmac('sha1', salt).update(name).digest('base64')}`;

const typeOf = (key: Buffer): string => key.toString('latin1', 4, 4 + key.readUInt32BE());

const contentOf = (file: string): string => (existsSync(file) ? readFileSync(file, 'utf8') : '');

function describe(key: Buffer): string {
  const digest = createHash('sha256').update(key).digest('base64');
  return `${typeOf(key)} SHA256:${digest.replace(/=+$/, '')}`;
}

function matchesHost(hosts: string, name: string): boolean {
  if (!hosts.startsWith('|1|')) return matchesPatterns(hosts.toLowerCase().split(','), name);
  return hosts === hashName(name, Buffer.from(hosts.split('|')[2], 'base64'));
}

function linesAbout(name: string, { knownHostsFiles }: SshTarget): KnownKey[] {
  return knownHostsFiles.flatMap((file) =>
    contentOf(file)
      .split('\n')
      .flatMap((text, index) => {
        const words = text.trim().split(/\s+/);
        const marker = words[0].startsWith('@') ? words.shift() : undefined;
        const [hosts, type, key] = words;
        if (!key || hosts.startsWith('#') || !matchesHost(hosts, name)) return [];
        return { marker, type, key: Buffer.from(key, 'base64'), file, line: index + 1 };
      }),
  );
}

/** The keys that known_hosts holds under exactly the name and port of `target`. */
export function ownKeys(target: SshTarget): KnownKey[] {
  return linesAbout(target.keyName, target).filter(({ marker }) => !marker);
}

/**
 * The lines of the known_hosts files that are about `target`. As in `ssh`, a key under the host's
 * name alone counts only if there is none under its name and port.
 */
export function knownKeys(target: SshTarget): KnownKey[] {
  const exact = linesAbout(target.keyName, target);
  const portless = target.portlessKeyName ? linesAbout(target.portlessKeyName, target) : [];
  const hasOwnKey = exact.some(({ marker }) => !marker);
  return [...exact, ...portless.filter(({ marker }) => marker || !hasOwnKey)];
}

/** Whether known_hosts holds no key of `target`, but names an authority that may certify it. */
export function needsCertificate(target: SshTarget): boolean {
  // If new keys are accepted, it is safer to record one than to rely on a line without the port.
  const lines = target.acceptNew ? linesAbout(target.keyName, target) : knownKeys(target);
  return ownKeys(target).length === 0 && lines.some(({ marker }) => marker === '@cert-authority');
}

/** The host presented another key than known_hosts holds for it. */
export class ChangedKeyError extends ClusterError {}

/**
 * Orders the host key algorithms with the types in known_hosts first. Otherwise the host might
 * present another of its keys, which would look like a changed key.
 */
export function hostKeyAlgorithms(known: KnownKey[]): ServerHostKeyAlgorithm[] {
  const types = new Set(known.filter(({ marker }) => !marker).map(({ type }) => type));
  const onFile = (name: string): number => Number(types.has(name.replace(/^rsa-.*/, 'ssh-rsa')));
  return ALGORITHMS.toSorted((a, b) => onFile(b) - onFile(a));
}

/**
 * Builds the error for a host that is not in known_hosts. `shown` is its key's type and
 * fingerprint.
 */
export function unknownKeyError(
  { keyName, knownHostsFiles, given }: SshTarget,
  shown: string,
): Error {
  const login = `ssh ${given.port ? `-p ${given.port} ` : ''}${given.alias}`;
  return new ClusterError(
    `The host key of ${keyName} is unknown: ${shown} is not in ${knownHostsFiles[0]}. If that is ` +
      `the host's fingerprint, add it to that file (as \`${login}\` does), or set ` +
      '"acceptNewHostKeys": true in the cluster config.',
  );
}

/** Throws, with the fingerprint and the remedy, unless `key` is trusted or may be added. */
function checkHostKey(
  target: SshTarget,
  key: Buffer,
  isLoopback: boolean,
  warn: (message: string) => void,
): void {
  const { keyName, knownHostsFiles } = target;
  const known = knownKeys(target);
  const revoked = known.find((entry) => entry.marker === '@revoked' && entry.key.equals(key));
  if (revoked) {
    throw new ClusterError(
      `The host key of ${keyName} (${describe(key)}) is revoked in ${revoked.file}:` +
        `${revoked.line}. The host needs a new key.`,
    );
  }
  const own = ownKeys(target);
  if (own.some((entry) => entry.key.equals(key))) return;
  if (own.length > 0) {
    const [{ file, line }] = own;
    throw new ChangedKeyError(
      `The host key of ${keyName} has changed: it is now ${describe(key)}, which is not the one ` +
        `in ${file}:${line}. Somebody may be intercepting the connection. If the host was ` +
        `reinstalled, remove the old key with: ssh-keygen -R ${quote(keyName)} -f ${quote(file)}`,
    );
  }
  if (!target.acceptNew) {
    const isOnFile = known.some((entry) => !entry.marker && entry.key.equals(key));
    if (isOnFile || (isLoopback && target.trustsLoopback)) return;
    throw unknownKeyError(target, describe(key));
  }
  // A key that is on file without the port is added too. Otherwise a changed one would pass as new.
  const [file] = knownHostsFiles;
  const name = target.hashNew ? hashName(keyName, randomBytes(20)) : keyName;
  const gap = /[^\n]$/.test(contentOf(file)) ? '\n' : '';
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  appendFileSync(file, `${gap}${name} ${typeOf(key)} ${key.toString('base64')}\n`, { mode: 0o600 });
  warn(`Added the host key of ${keyName} (${describe(key)}) to ${file}.`);
}

/**
 * Returns the check for the keys of one connection. A host presents its key again at every rekey,
 * and then only the first one passes, whatever the files hold.
 */
export function hostKeyCheck(
  target: SshTarget,
  warn: (message: string) => void,
): (key: Buffer, isLoopback: boolean) => void {
  let first: Buffer | undefined;
  return (key, isLoopback) => {
    if (!first) checkHostKey(target, key, isLoopback, warn);
    else if (!key.equals(first)) {
      throw new ClusterError(
        `The host key of ${target.keyName} changed to ${describe(key)} during the connection.`,
      );
    }
    first ??= Buffer.from(key);
  };
}
