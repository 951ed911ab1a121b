import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import type { AddressInfo } from 'node:net';
import ssh2, { type AuthContext, type Connection, type ParsedKey, type ServerChannel } from 'ssh2';
import type { HostFiles, Server } from './host.js';

function authenticate(attempt: AuthContext, allowed: ParsedKey): void {
  const known = attempt.method === 'publickey' && attempt.key.data.equals(allowed.getPublicSSH());
  // Without a signature the client only asks whether the key would do.
  const proven =
    known &&
    (!attempt.signature ||
      allowed.verify(attempt.blob as Buffer, attempt.signature, attempt.hashAlgo) === true);
  if (proven) attempt.accept();
  else attempt.reject(['publickey']);
}

function run(command: string, channel: ServerChannel, { home, scratch }: HostFiles): void {
  const env = { PATH: process.env.PATH, HOME: home, TMPDIR: scratch };
  const child = spawn('/bin/sh', ['-c', command], { cwd: home, env });
  channel.pipe(child.stdin.on('error', () => {}));
  child.stdout.pipe(channel, { end: false });
  child.stderr.pipe(channel.stderr, { end: false });
  channel.on('close', () => child.stdin.end());
  child.on('close', (code) => {
    channel.exit(code ?? 1);
    channel.end();
  });
}

/** Serves a host on loopback from this process, for machines without OpenSSH's server. */
export async function startSsh2Server(host: HostFiles): Promise<Server> {
  const allowed = ssh2.utils.parseKey(readFileSync(host.authorizedKeys)) as ParsedKey;
  const clients = new Set<Connection>();
  const server = new ssh2.Server({ hostKeys: [readFileSync(host.hostKey.file)] }, (client) => {
    clients.add(client);
    (client as Connection & { setNoDelay(on: boolean): void }).setNoDelay(true);
    client.on('error', () => {}).on('close', () => clients.delete(client));
    client.on('authentication', (attempt) => authenticate(attempt, allowed));
    client.on('session', (accept) => {
      accept().on('exec', (start, _refuse, { command }) => run(command, start(), host));
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    async stop() {
      for (const client of clients) client.end();
      await once(server.close(), 'close');
    },
  };
}
