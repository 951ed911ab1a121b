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

/** The lines of the known_hosts files that are about `target`. */
export function knownKeys(target: SshTarget): KnownKey[] {
  return target.knownHostsFiles.flatMap((file) =>
    contentOf(file)
      .split('\n')
      .flatMap((text, index) => {
        const words = text.trim().split(/\s+/);
        const marker = words[0].startsWith('@') ? words.shift() : undefined;
        const [hosts, type, key] = words;
        if (!key || hosts.startsWith('#') || !matchesHost(hosts, target.keyName)) return [];
        return { marker, type, key: Buffer.from(key, 'base64'), file, line: index + 1 };
      }),
  );
}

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
export function checkHostKey(
  target: SshTarget,
  key: Buffer,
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
  const own = known.filter(({ marker }) => !marker);
  if (own.some((entry) => entry.key.equals(key))) return;
  if (own.length > 0) {
    const [{ file, line }] = own;
    throw new ClusterError(
      `The host key of ${keyName} has changed: it is now ${describe(key)}, which is not the one ` +
        `in ${file}:${line}. Somebody may be intercepting the connection. If the host was ` +
        `reinstalled, remove the old key with: ssh-keygen -R ${quote(keyName)} -f ${quote(file)}`,
    );
  }
  if (!target.acceptNew) throw unknownKeyError(target, describe(key));
  const [file] = knownHostsFiles;
  const name = target.hashNew ? hashName(keyName, randomBytes(20)) : keyName;
  const gap = /[^\n]$/.test(contentOf(file)) ? '\n' : '';
  mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
  appendFileSync(file, `${gap}${name} ${typeOf(key)} ${key.toString('base64')}\n`, { mode: 0o600 });
  warn(`Added the host key of ${keyName} (${describe(key)}) to ${file}.`);
}
