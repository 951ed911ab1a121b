import { once } from 'node:events';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { type AddressInfo, createServer } from 'node:net';
import { delimiter, join } from 'node:path';
import { type Daemon, startDaemon } from './daemon.js';
import { configWord, type HostFiles, type Server } from './host.js';

/** The path of OpenSSH's server, if it is installed. */
export const SSHD: string | undefined = ['/usr/sbin', ...(process.env.PATH ?? '').split(delimiter)]
  .map((folder) => join(folder, 'sshd'))
  .find((path) => path.startsWith('/') && existsSync(path));

/** A loopback port on which nothing listens. */
export async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

/** Writes the host's sshd_config, in which `lines` win, and returns the command that serves it. */
export function sshdCommand(host: HostFiles, lines: string[]): string[] {
  const config = join(host.folder, 'sshd_config');
  const defaults = [
    `HostKey ${configWord(host.hostKey.file)}`,
    `AuthorizedKeysFile ${configWord(host.authorizedKeys.replaceAll('%', '%%'))}`,
    `SetEnv ${configWord(`HOME=${host.home}`)} ${configWord(`TMPDIR=${host.scratch}`)}`,
    'AuthenticationMethods publickey',
    'PermitUserRC no',
    'StrictModes no',
    'PidFile none',
  ];
  writeFileSync(config, `${[...lines, ...defaults].join('\n')}\n`);
  return [SSHD as string, '-D', '-e', '-f', config];
}

/** Starts a real sshd on loopback, as the current user. */
export async function startOpenSsh(
  host: HostFiles,
  lines: string[] = [],
): Promise<Server & Daemon> {
  // Debian's sshd wants this folder when it runs as root, and leaves making it to its service.
  if (process.platform === 'linux' && process.getuid?.() === 0) {
    mkdirSync('/run/sshd', { recursive: true, mode: 0o755 });
  }
  for (;;) {
    const port = await freePort();
    const command = sshdCommand(host, [`ListenAddress 127.0.0.1:${port}`, ...lines]);
    try {
      return { port, ...(await startDaemon(command, /Server listening/)) };
    } catch (error) {
      if (!String(error).includes('Address already in use')) throw error;
    }
  }
}
