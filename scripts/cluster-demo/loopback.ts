import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { ClusterConfig } from '../../rdd/cluster/config.js';
import { type HostFiles, isolatedSshConfig, makeHostFiles, makeKey, type Server } from './host.js';
import { SSHD, startOpenSsh } from './openssh.js';
import { startSsh2Server } from './ssh2-server.js';

const NAMES = ['node1', 'node2', 'node3'];

/** Three SSH servers on this machine. */
export interface LoopbackCluster {
  /** The path of its cluster.config.json. */
  config: string;
  hosts: (HostFiles & Server & { name: string })[];
  stop(): Promise<void>;
}

/**
 * Starts the servers, with all their files and keys in `folder`. It uses OpenSSH's sshd if that is
 * installed.
 */
export async function startLoopbackCluster(
  folder: string,
  start: (host: HostFiles) => Promise<Server> = SSHD ? startOpenSsh : startSsh2Server,
): Promise<LoopbackCluster> {
  const user = makeKey(join(folder, 'id_ed25519'));
  const hosts = await Promise.all(
    NAMES.map(async (name) => {
      const files = makeHostFiles(join(folder, name), user);
      return { name, ...files, ...(await start(files)) };
    }),
  );
  const write = (name: string, ...parts: string[]): string => {
    writeFileSync(join(folder, name), parts.join(''));
    return join(folder, name);
  };
  const keys = hosts.map(({ port, hostKey }) => `[127.0.0.1]:${port} ${hostKey.line}\n`);
  const aliases = hosts.map(
    ({ name, port }) => `Host ${name}\n  HostName 127.0.0.1\n  Port ${port}\n`,
  );
  write('ssh_config', ...aliases, isolatedSshConfig(user, write('known_hosts', ...keys)));
  const config: ClusterConfig = {
    hosts: NAMES.map((host) => ({ host, cores: 1, node: process.execPath, address: '127.0.0.1' })),
    sshConfig: 'ssh_config',
    minWorkers: NAMES.length,
  };
  return {
    config: write('cluster.config.json', JSON.stringify(config, null, 2), '\n'),
    hosts,
    stop: async () => void (await Promise.all(hosts.map((host) => host.stop()))),
  };
}
