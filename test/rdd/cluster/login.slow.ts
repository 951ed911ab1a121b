// Logins to real OpenSSH servers on loopback.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import ava from 'ava';
import { openCluster } from '#rdd/driver/open-cluster.js';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { configWord, makeKey } from '../../../scripts/cluster-demo/host.js';
import { freePort, SSHD } from '../../../scripts/cluster-demo/openssh.js';
import { onceEmpty, start } from '../../support/processes.js';
import {
  certify,
  fingerprint,
  greeted,
  keygen,
  logins,
  realKey,
  setEnv,
  sshClient,
  USER,
  withoutSystemSsh,
} from '../../support/ssh.js';

const test = SSHD ? ava.serial : ava.skip;

test('an unknown host key is refused before any login, unless new keys are accepted', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ known: false });
  const { message } = await t.throwsAsync(client.launch(host.entry), { name: 'ClusterError' });
  t.true(message.includes(fingerprint(host.hostKey)));
  t.regex(message, /is unknown.*"acceptNewHostKeys": true/);
  t.is(logins(host), 0);
  t.is(fs.readFileSync(client.knownHosts, 'utf8'), '');

  client.configure('HashKnownHosts yes');
  await client.launch(host.entry, { acceptNewHostKeys: true });
  t.regex(client.warnings.join(), /Added the host key/);
  t.regex(keygen('-F', host.keyName, '-f', client.knownHosts), /^\|1\|.* ssh-ed25519 /m);
});

test('a changed or revoked host key is refused, also when new keys are accepted', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ known: false });
  const launch = () => client.launch(host.entry, { acceptNewHostKeys: true });
  const old = makeKey(join(client.folder, 'old'));
  fs.writeFileSync(client.knownHosts, `# old\n${host.keyName} ${old.line}\n`);
  const { message } = await t.throwsAsync(launch, { message: /has changed.*known_hosts:2/ });
  t.true(message.includes(fingerprint(host.hostKey)));

  execFileSync('sh', ['-c', /ssh-keygen -R .*/.exec(message)[0]], { stdio: 'pipe' });
  t.is(fs.readFileSync(client.knownHosts, 'utf8'), '# old\n', 'the remedy works as printed');

  const { line } = host.hostKey;
  fs.writeFileSync(client.knownHosts, `${host.keyName} ${line}\n@revoked * ${line}\n`);
  await t.throwsAsync(launch, { message: /is revoked/ });
  t.is(logins(host), 0);
});

test('a hashed entry is found, and its key type is asked for first', async (t) => {
  const client = sshClient(t);
  const ecdsa = realKey(join(client.folder, 'ecdsa'), 'ecdsa');
  const lines = [`HostKey ${configWord(ecdsa.file)}`];
  const host = await client.host({ known: false, lines });
  fs.writeFileSync(client.knownHosts, `${host.keyName} ${ecdsa.line}\n`);
  keygen('-H', '-f', client.knownHosts);
  withoutSystemSsh(t, client);
  await client.launch(host.entry);
  t.is(logins(host), 1);
});

test('~/.ssh gives the alias, user, port, key and known hosts, also through Include', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const ssh = join(client.folder, '.ssh');
  fs.mkdirSync(join(ssh, 'config.d'), { recursive: true });
  const rsa = realKey(join(ssh, `${USER} key`), 'rsa', '-b', '2048', '-m', 'PEM');
  fs.writeFileSync(host.authorizedKeys, rsa.line);
  fs.renameSync(client.knownHosts, join(ssh, 'known_hosts'));
  fs.writeFileSync(join(ssh, 'config'), 'Include config.d/*\nHost *\n  User somebody-else\n');
  fs.writeFileSync(
    join(ssh, 'config.d/lab'),
    `Host lab\n HostName 127.0.0.1\n Port ${host.port}\n User ${USER}\n IdentityFile "~/.ssh/%r key"`,
  );
  setEnv(t, { HOME: client.folder, SSH_AUTH_SOCK: undefined });
  withoutSystemSsh(t, client);
  await client.launch({ ...host.entry, host: 'lab' }, { sshConfig: undefined });
  t.regex(host.log(), new RegExp(`Accepted publickey for ${USER} .* RSA`));
});

test('an encrypted key is passed over for the agent, or unlocked by its passphrase', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ lines: ['MaxAuthTries 2'] });
  const secret = realKey(join(client.folder, 'secret'), 'ed25519');
  fs.writeFileSync(host.authorizedKeys, secret.line);
  const socket = join(client.folder, 'agent');
  t.teardown((await startDaemon(['ssh-agent', '-D', '-a', socket], /Agent pid/)).stop);
  // More keys than sshd will look at come before the right one.
  const others = [1, 2, 3].map((n) => makeKey(join(client.folder, `other${n}`)).file);
  execFileSync('ssh-add', ['-q', ...others, secret.file], {
    env: { PATH: process.env.PATH, SSH_AUTH_SOCK: socket },
  });
  keygen('-p', '-a', '1', '-N', 'open sesame', '-f', secret.file);
  fs.rmSync(`${secret.file}.pub`);
  const entry = { ...host.entry, identityFile: secret.file };
  withoutSystemSsh(t, client);

  setEnv(t, { RDD_SSH_PASSPHRASE: 'wrong', SSH_AUTH_SOCK: socket });
  await t.throwsAsync(client.launch(entry), { message: /secret \(encrypted: add it with ssh-add/ });
  client.configure('IdentityAgent SSH_AUTH_SOCK');
  await client.launch(entry);
  client.configure('');
  process.env.RDD_SSH_PASSPHRASE = 'open sesame';
  await client.launch(entry);
  t.is(logins(host), 2);
});

(SSHD && process.platform === 'linux' ? test : ava.skip)(
  'a terminal is asked for the passphrase once, without an echo',
  async (t) => {
    const client = sshClient(t);
    const host = await client.host();
    keygen('-p', '-a', '1', '-N', 'open sesame', '-f', client.key.file);
    const config = join(client.folder, 'cluster.json');
    fs.writeFileSync(config, JSON.stringify(client.cluster([host.entry, host.entry])));
    const command = '"$NODE" dist/cli/main.js doctor --cluster "$CONFIG"';
    const terminal = start(t, ['script', '-qec', command, '/dev/null'], {
      env: { ...process.env, SHELL: '/bin/sh', NODE: process.execPath, CONFIG: config },
    });
    await terminal.prints(/Passphrase for .*: /);
    terminal.child.stdin.write('open sesame\r');
    const { code, stdout } = await terminal.done;
    t.is(code, 0, stdout);
    t.is(stdout.match(/Passphrase/g).length, 1);
    t.false(stdout.includes('sesame'));
  },
);

test('the connection has keepalive on and Nagle off', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  withoutSystemSsh(t, client);
  // Node cannot read these options back, so the calls to its native socket are noted.
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const native = Object.getPrototypeOf(probe._handle);
  probe.close();
  const calls = {};
  for (const name of ['setKeepAlive', 'setNoDelay']) {
    const original = native[name];
    t.teardown(() => (native[name] = original));
    native[name] = function (...args) {
      calls[name] = args.slice(0, 2);
      return original.apply(this, args);
    };
  }
  await client.launch(host.entry);
  t.deepEqual(calls, { setKeepAlive: [true, 10], setNoDelay: [true] });
});

test('a login that a crowded sshd drops is tried again', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ lines: ['MaxStartups 1'] });
  withoutSystemSsh(t, client);
  const other = connect(host.port, '127.0.0.1');
  await once(other, 'data');
  const launched = client.launch(host.entry);
  t.deepEqual(await onceEmpty(() => (/past MaxStartups/.test(host.log()) ? [] : ['no drop'])), []);
  other.destroy();
  await launched;
  t.is(logins(host), 1);
});

test('a chain of jump hosts is logged in to once, and its keys are checked', async (t) => {
  const client = sshClient(t);
  // A jump host needs no session, and two workers on one host do not share a connection's.
  const limited = (sessions) => client.host({ lines: [`MaxSessions ${sessions}`] });
  const [outer, inner, host] = [await limited(0), await limited(0), await limited(1)];
  const stranger = await client.host({ known: false });
  const closed = await client.host({ lines: ['AllowTcpForwarding no'] });
  const through = (jumps) =>
    client.configure(`Host far\n HostName 127.0.0.1\n Port ${host.port}\n ProxyJump ${jumps}`);
  const far = { ...host.entry, host: 'far' };
  withoutSystemSsh(t, client);

  through(`${outer.entry.host},${USER}@${inner.entry.host}`);
  await client.launch([far, far]);
  t.deepEqual([outer, inner, host].map(logins), [1, 1, 2]);
  through(stranger.entry.host);
  await t.throwsAsync(client.launch(far), { message: new RegExp(`${stranger.port} is unknown`) });
  through(closed.entry.host);
  await t.throwsAsync(client.launch(far), { message: /jump host .*AllowTcpForwarding/ });
});

test('a connection to a jump host that has fallen silent is replaced', async (t) => {
  const client = sshClient(t);
  const [gate, host] = [await client.host(), await client.host()];
  const far = `Host far\n HostName 127.0.0.1\n Port ${host.port}\n ConnectTimeout 5`;
  client.configure(`${far}\n ProxyJump ${gate.entry.host}`);
  const cluster = await openCluster(client.cluster([{ ...host.entry, host: 'far' }]), t.fail);
  t.teardown(cluster.close);
  const [launcher] = cluster.launchers;
  await (await greeted(launcher)).kill();
  for (const { pid } of gate.processes()) {
    process.kill(pid, 'SIGSTOP');
    t.teardown(() => process.kill(pid, 'SIGKILL'));
  }
  await t.throwsAsync(greeted(launcher), { message: /jump host .* cannot reach/ });
  await (await greeted(launcher)).kill();
  t.is(logins(gate), 2);
});

test("ProxyCommand gets the system's ssh, which checks the host key too", async (t) => {
  const client = sshClient(t);
  const [gate, host] = [await client.host(), await client.host()];
  const proxy = `ssh -F '${client.sshConfig}' -p ${gate.port} -W %h:%p 127.0.0.1`;
  client.configure(`Host far\n HostName 127.0.0.1\n Port ${host.port}\n ProxyCommand ${proxy}`);
  const far = { ...host.entry, host: 'far' };
  await client.launch(far);
  t.deepEqual([gate, host].map(logins), [1, 1]);

  keygen('-R', host.keyName, '-f', client.knownHosts);
  const { message } = await t.throwsAsync(client.launch(far), { message: /is unknown/ });
  t.true(message.includes(fingerprint(host.hostKey)));
  t.is(logins(host), 1);
  withoutSystemSsh(t, client);
  await t.throwsAsync(client.launch(far), { message: /ProxyCommand, which needs the ssh command/ });
});

test("certificates of users and of hosts get the system's ssh", async (t) => {
  const client = sshClient(t);
  const authority = realKey(join(client.folder, 'ca'), 'ed25519');
  const sign = (...args) => certify(authority, ...args);
  const host = await client.host({
    known: false,
    lines: ({ hostKey }) => [
      `HostCertificate ${sign(hostKey, '-h', '-n', '127.0.0.1')}`,
      `TrustedUserCAKeys ${configWord(`${authority.file}.pub`)}`,
    ],
  });
  fs.writeFileSync(client.knownHosts, `@cert-authority * ${authority.line}\n`);
  await client.launch(host.entry);

  fs.writeFileSync(client.knownHosts, `${host.keyName} ${host.hostKey.line}\n`);
  fs.writeFileSync(host.authorizedKeys, '');
  sign(client.key, '-n', USER);
  await client.launch(host.entry);
  t.regex(host.log(), /Accepted publickey .*ED25519-CERT/);
});

test('a refused login, a closed port and a silent one each get their own message', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  fs.writeFileSync(host.authorizedKeys, '');
  await t.throwsAsync(client.launch(host.entry), { message: /refused the login.*Keys tried: \// });

  const port = await freePort();
  await t.throwsAsync(client.launch(`127.0.0.1:${port}`), { message: /ECONNREFUSED.*runs sshd/ });
  const silent = createServer((socket) => socket.on('error', () => {}).resume());
  t.teardown(() => silent.close());
  silent.listen(port, '127.0.0.1');
  await t.throwsAsync(client.launch(`127.0.0.1:${port}`, { startTimeout: 0.2 }), {
    message: /within 0.2 s.*"startTimeout"/,
  });
});
