import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ssh2 from 'ssh2';

/** A throwaway key pair. */
export interface Key {
  /** The file of the private key. */
  file: string;
  /** The public key, as a line of authorized_keys or known_hosts. */
  line: string;
}

/** The files of a simulated host, all within `folder`. */
export interface HostFiles {
  folder: string;
  /** The $HOME of its logins. */
  home: string;
  /** The $TMPDIR of its logins. */
  scratch: string;
  hostKey: Key;
  authorizedKeys: string;
}

/** A running SSH server. */
export interface Server {
  port: number;
  stop(): Promise<void>;
}

/** Writes a new key to `file`. */
export function makeKey(file: string): Key {
  // About one Ed25519 key in 256 from ssh2 is malformed, since it drops a leading zero byte.
  for (;;) {
    const pair = ssh2.utils.generateKeyPairSync('ed25519');
    if (ssh2.utils.parseKey(pair.private) instanceof Error) continue;
    mkdirSync(dirname(file), { recursive: true, mode: 0o700 });
    writeFileSync(file, pair.private, { mode: 0o600 });
    return { file, line: pair.public.trim() };
  }
}

/** Creates the folders and keys of a simulated host that accepts the key `user`. */
export function makeHostFiles(folder: string, user: Key): HostFiles {
  const [home, scratch, authorizedKeys] = ['home', 'tmp', 'authorized_keys'].map((name) =>
    join(folder, name),
  );
  for (const path of [home, scratch]) mkdirSync(path, { recursive: true });
  writeFileSync(authorizedKeys, `${user.line}\n`);
  return { folder, home, scratch, authorizedKeys, hostKey: makeKey(join(folder, 'host_key')) };
}

/** Makes any text one word for ssh_config and sshd_config. */
export function configWord(text: string): string {
  return `"${text.replace(/["\\]/g, '\\$&')}"`;
}

/** An ssh_config under which neither rdd-ts nor `ssh` looks at ~/.ssh or the agent. */
export function isolatedSshConfig(user: Key, knownHosts: string): string {
  const path = (file: string): string => configWord(file.replaceAll('%', '%%'));
  return `Host *
  IdentityFile ${path(user.file)}
  IdentityAgent none
  UserKnownHostsFile ${path(knownHosts)}
  GlobalKnownHostsFile none
`;
}
