import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { join } from 'node:path';
import { openCluster } from '#rdd/driver/open-cluster.js';
import {
  configWord,
  isolatedSshConfig,
  makeHostFiles,
  makeKey,
} from '../../scripts/cluster-demo/host.js';
import { startOpenSsh } from '../../scripts/cluster-demo/openssh.js';
import { tempFolder } from './folder.js';
import { descendants } from './processes.js';

export const USER = userInfo().username;

/** A user's side of SSH in a folder of the test's own: a key, known_hosts and an ssh_config. */
export function sshClient(t) {
  const folder = tempFolder(t);
  const key = makeKey(join(folder, 'id'));
  const [knownHosts, sshConfig] = ['known_hosts', 'ssh_config'].map((name) => join(folder, name));
  writeFileSync(knownHosts, '');
  let count = 0;

  const client = {
    folder,
    key,
    knownHosts,
    sshConfig,
    warnings: [],
    /** Puts `text` above the lines that keep ~/.ssh and the agent out of the test. */
    configure(text) {
      writeFileSync(sshConfig, `${text}\n${isolatedSshConfig(key, knownHosts)}`);
    },
    /** Starts a real sshd. `lines` for its config may be a function of the host's files. */
    async host({ lines = [], known = true, name = `host${++count}` } = {}) {
      const files = makeHostFiles(join(folder, name), key);
      const server = await startOpenSsh(files, Array.isArray(lines) ? lines : lines(files));
      t.teardown(server.stop);
      const keyName = `[127.0.0.1]:${server.port}`;
      if (known) writeFileSync(knownHosts, `${keyName} ${files.hostKey.line}\n`, { flag: 'a' });
      const entry = {
        host: `127.0.0.1:${server.port}`,
        address: '127.0.0.1',
        cores: 1,
        node: process.execPath,
      };
      // All that runs on the host, which leaves out the watchdog of its sshd.
      const processes = () =>
        descendants(server.pid).filter(({ args }) => !args.includes('trap "" TERM'));
      return { ...files, ...server, keyName, entry, processes };
    },
    /** A cluster config of these entries. */
    cluster: (hosts, more = {}) => ({ hosts, sshConfig, ...more }),
    /** Starts a worker on each entry, waits for its greeting, and ends it. */
    async launch(entries, more = {}) {
      const config = client.cluster([entries].flat(), more);
      const cluster = await openCluster(config, (warning) => client.warnings.push(warning));
      try {
        await Promise.all(cluster.launchers.map(async (place) => (await greeted(place)).kill()));
      } finally {
        await cluster.close();
      }
    },
  };
  client.configure('');
  return client;
}

/** Launches a worker, and resolves with its link once it has spoken. */
export async function greeted(launcher) {
  const link = await launcher.launch(new AbortController().signal);
  await new Promise((resolve, reject) => {
    link.output.on('data', (chunk) => chunk.includes('rdd-ts worker') && resolve());
    link.closed.then((cause) => reject(new Error(cause)));
  });
  return link;
}

/** Sets variables of this process until the (serial) test ends. */
export function setEnv(t, variables) {
  const apply = (entries) => {
    for (const [name, value] of entries) {
      if (value === undefined) delete process.env[name];
      else process.env[name] = value;
    }
  };
  const before = Object.keys(variables).map((name) => [name, process.env[name]]);
  apply(Object.entries(variables));
  t.teardown(() => apply(before));
}

export const keygen = (...args) =>
  execFileSync('ssh-keygen', args, { encoding: 'utf8', stdio: 'pipe' });
export const fingerprint = (key) => keygen('-lf', key.file).split(' ')[1];
export const logins = (host) => host.log().match(/Accepted publickey/g)?.length ?? 0;

/** A key made by OpenSSH's own tool. */
export function realKey(file, type, ...args) {
  keygen('-q', '-t', type, '-f', file, '-N', '', '-a', '1', ...args);
  return { file, line: readFileSync(`${file}.pub`, 'utf8').trim() };
}

/** Takes the `ssh` command off the PATH, so that it cannot cover for a fault of ours. */
export function withoutSystemSsh(t, { folder }) {
  const bin = join(folder, 'bin');
  mkdirSync(bin);
  symlinkSync('/bin/sh', join(bin, 'sh'));
  setEnv(t, { PATH: bin });
}

/** Certifies `key`, and returns the certificate's path as a word of a config. */
export function certify(authority, key, ...args) {
  writeFileSync(`${key.file}.pub`, key.line);
  keygen('-s', authority.file, '-I', 'test', ...args, `${key.file}.pub`);
  return configWord(`${key.file}-cert.pub`);
}
