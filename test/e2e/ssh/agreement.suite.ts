// Logins to real OpenSSH servers on loopback, each compared with what the ssh command does.

import { spawnSync } from 'node:child_process';
import { once } from 'node:events';
import * as fs from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import ava from 'ava';
import { Context } from 'rdd-ts';
import { openCluster } from '#rdd/driver/open-cluster.js';
import { configWord, makeKey } from '../../../scripts/cluster-demo/host.js';
import {
  certify,
  fingerprint,
  logins,
  realKey,
  sshClient,
  withoutSystemSsh,
} from '../../support/ssh.js';
import { until } from '../../support/workers.js';

const test = ava.serial;
const ACCEPT_NEW = { acceptNewHostKeys: true };
const GROUP_EXCHANGE = 'KexAlgorithms diffie-hellman-group-exchange-sha256';
const CHANGED = { message: /has changed/i };
const UNKNOWN = { message: /is unknown/ };
const { PATH } = process.env;

const know = (client, ...lines) => fs.writeFileSync(client.knownHosts, `${lines.join('\n')}\n`);
const otherKey = (client) => makeKey(join(client.folder, 'other')).line;

function sshLogsIn({ sshConfig }, { port }, alias = '127.0.0.1') {
  const options = ['BatchMode=yes', 'UpdateHostKeys=no'].flatMap((option) => ['-o', option]);
  const args = ['-F', sshConfig, ...options, '-p', String(port), alias, 'true'];
  return spawnSync('ssh', args, { env: { PATH } }).status === 0;
}

/** Names `host` "far" in the SSH config, and returns its entry. */
function far(client, host, lines) {
  client.configure(`Host far\n HostName 127.0.0.1\n Port ${host.port}\n${lines}`);
  return { ...host.entry, host: 'far' };
}

test('a key on file without the port counts, unless the port has its own', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const [right, wrong] = [host.hostKey.line, otherKey(client)];
  withoutSystemSsh(t, client);

  know(client, `127.0.0.1 ${right}`);
  t.true(sshLogsIn(client, host));
  await client.launch(host.entry);
  t.is(fs.readFileSync(client.knownHosts, 'utf8'), `127.0.0.1 ${right}\n`);

  for (const [lines, error] of [
    [[`127.0.0.1 ${wrong}`], UNKNOWN],
    [[`127.0.0.1 ${right}`, `${host.keyName} ${wrong}`], CHANGED],
    [[`127.0.0.1 ${right}`, `@revoked 127.0.0.1 ${right}`], { message: /is revoked/ }],
  ]) {
    know(client, ...lines);
    t.false(sshLogsIn(client, host));
    await t.throwsAsync(client.launch(host.entry), error);
  }

  know(client, `127.0.0.1 ${right}`);
  const aliased = far(client, host, 'HostKeyAlias elsewhere');
  t.false(sshLogsIn(client, host, 'far'));
  await t.throwsAsync(client.launch(aliased), UNKNOWN);
  t.is(logins(host), 2);
});

test('a key that was found without the port cannot later be replaced by a new one', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  know(client, `127.0.0.1 ${host.hostKey.line}`);
  await client.launch(host.entry, ACCEPT_NEW);
  // This sshd reads its key anew for each connection.
  makeKey(host.hostKey.file);
  await t.throwsAsync(client.launch(host.entry, ACCEPT_NEW), CHANGED);
});

test('a valid host certificate outweighs a stale key, and no other does', async (t) => {
  const client = sshClient(t);
  const [authority, stranger] = ['ca', 'stranger'].map((name) =>
    realKey(join(client.folder, name), 'ed25519'),
  );
  const trusted = `@cert-authority * ${authority.line}`;
  const certified = (signer, ...args) =>
    client.host({
      lines: ({ hostKey }) => [`HostCertificate ${certify(signer, hostKey, '-h', ...args)}`],
    });
  const valid = await certified(authority, '-n', '127.0.0.1');
  for (const lines of [
    [trusted, `${valid.keyName} ${otherKey(client)}`],
    [trusted, `127.0.0.1 ${otherKey(client)}`],
    [`@cert-authority 127.0.0.1 ${authority.line}`],
  ]) {
    know(client, ...lines);
    t.true(sshLogsIn(client, valid));
    await client.launch(valid.entry);
  }

  client.configure('StrictHostKeyChecking no\nNoHostAuthenticationForLocalhost yes');
  for (const host of [
    await certified(stranger, '-n', '127.0.0.1'),
    await certified(authority, '-n', 'another-host'),
    await certified(authority, '-n', '127.0.0.1', '-V', '-2d:-1d'),
    await client.host(),
  ]) {
    know(client, trusted, `${host.keyName} ${otherKey(client)}`);
    await t.throwsAsync(client.launch(host.entry, ACCEPT_NEW), CHANGED);
    t.is(logins(host), 0);
  }
});

test('NoHostAuthenticationForLocalhost lets an unknown key in, but no changed one', async (t) => {
  const client = sshClient(t);
  const [gate, host] = [await client.host(), await client.host({ known: false })];
  const option = 'NoHostAuthenticationForLocalhost yes';
  const before = fs.readFileSync(client.knownHosts, 'utf8');
  withoutSystemSsh(t, client);
  client.configure(option);
  t.true(sshLogsIn(client, host));
  await client.launch(host.entry);
  t.is(fs.readFileSync(client.knownHosts, 'utf8'), before);

  // A jump host's loopback is not ours.
  for (const line of [`ProxyJump ${gate.entry.host}`, 'HostKeyAlias elsewhere']) {
    const entry = far(client, host, `${option}\n${line}`);
    t.false(sshLogsIn(client, host, 'far'));
    await t.throwsAsync(client.launch(entry), UNKNOWN);
  }

  client.configure(option);
  know(client, `${host.keyName} ${otherKey(client)}`);
  await t.throwsAsync(client.launch(host.entry), CHANGED);
  t.is(logins(host), 2);
});

test('`Match final` applies the blocks of the real name, and `ProxyJump None` is none', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const key = realKey(join(client.folder, 'lab'), 'ed25519');
  fs.writeFileSync(host.authorizedKeys, key.line);
  const byRealName = `Host 127.*\n IdentityFile ${configWord(key.file)}`;
  const entry = far(client, host, `ProxyJump None\n${byRealName}\nMatch final all`);
  withoutSystemSsh(t, client);
  t.true(sshLogsIn(client, host, 'far'));
  await client.launch(entry);
  t.is(logins(host), 2);
});

test("a host that offers only group exchange gets the system's ssh, with our rules", async (t) => {
  const client = sshClient(t);
  const host = await client.host({ lines: [GROUP_EXCHANGE] });
  await client.launch(host.entry);
  t.regex(host.log(), /no matching key exchange method found/, 'ssh2 did not take part in it');

  know(client);
  const { message } = await t.throwsAsync(client.launch(host.entry), UNKNOWN);
  t.true(message.includes(fingerprint(host.hostKey)));

  client.configure('StrictHostKeyChecking no\nNoHostAuthenticationForLocalhost yes');
  for (const key of [otherKey(client), realKey(join(client.folder, 'ecdsa'), 'ecdsa').line]) {
    know(client, `${host.keyName} ${key}`);
    await t.throwsAsync(client.launch(host.entry), CHANGED);
  }
  withoutSystemSsh(t, client);
  await t.throwsAsync(client.launch(host.entry), { message: /key exchange.*Install OpenSSH/ });
  t.is(logins(host), 1);
});

test('a host that offers a fixed group after group exchange needs no ssh command', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ lines: [`${GROUP_EXCHANGE},diffie-hellman-group16-sha512`] });
  withoutSystemSsh(t, client);
  await client.launch(host.entry);
  t.is(logins(host), 1);
});

test("the system's ssh refuses the changed key of any jump host in a chain", async (t) => {
  const client = sshClient(t);
  const gates = [await client.host({ lines: [GROUP_EXCHANGE] }), await client.host()];
  const host = await client.host();
  const chain = gates.map(({ entry }) => entry.host);
  const entry = far(client, host, `ProxyJump ${chain}\nHost *\n StrictHostKeyChecking no`);
  const knownHosts = join(client.folder, `it's 100% "known"`);
  const launch = (changed) => {
    const keyOf = (each) => (each === changed ? otherKey(client) : each.hostKey.line);
    const lines = [...gates, host].map((each) => `${each.keyName} ${keyOf(each)}\n`);
    fs.writeFileSync(knownHosts, lines.join(''));
    return client.launch(entry, { knownHosts });
  };
  await launch();
  for (const changed of [...gates, host]) await t.throwsAsync(launch(changed), CHANGED);
  t.deepEqual([...gates, host].map(logins), [3, 2, 1]);
});

for (const [how, proxy] of Object.entries({
  ProxyJump: (_, gate) => `ProxyJump ${gate.entry.host}\n BindAddress 127.0.0.1`,
  'a quiet ProxyCommand': ({ sshConfig }, { port }) =>
    `ProxyCommand ssh -q -F '${sshConfig}' -p ${port} -W %h:%p 127.0.0.1`,
})) {
  test(`24 logins of the system's ssh get past MaxStartups, behind ${how}`, async (t) => {
    const client = sshClient(t);
    const gate = await client.host({ lines: ['MaxStartups 6'] });
    const host = await client.host({ lines: ['MaxStartups 100'] });
    // The default key exchange costs ten times as much.
    const entry = far(
      client,
      host,
      `${proxy(client, gate)}\nHost *\n KexAlgorithms curve25519-sha256`,
    );
    // Idle connections fill the queue until a login is dropped, however fast the logins are.
    const idle = Array.from({ length: 6 }, () => connect(gate.port, '127.0.0.1'));
    await Promise.all(idle.map((socket) => once(socket, 'data')));
    const launched = client.launch(Array(24).fill(entry));
    await until(() => /past MaxStartups/.test(gate.log()));
    for (const socket of idle) socket.destroy();
    await launched;
    t.is(logins(host), 24);
  });
}

test("a jump host that refuses the system's ssh is not tried again", async (t) => {
  const client = sshClient(t);
  const [gate, host] = [
    await client.host({ lines: ['AllowTcpForwarding no'] }),
    await client.host(),
  ];
  const entry = far(client, host, `ProxyJump ${gate.entry.host}\n BindAddress 127.0.0.1`);
  await t.throwsAsync(client.launch(entry), { message: /administratively prohibited/ });
  t.is(logins(gate), 1);
});

test('a new key is announced once, however often the connection is rekeyed', async (t) => {
  const client = sshClient(t);
  const host = await client.host({ lines: ['RekeyLimit 16K', 'LogLevel DEBUG1'] });
  client.configure('UserKnownHostsFile /dev/null\nStrictHostKeyChecking no');
  const cluster = await openCluster(client.cluster([host.entry]), (text) =>
    client.warnings.push(text),
  );
  await using sc = await Context.onCluster(cluster, { progress: false });
  const pages = sc.range(0, 10, 1, 10).map(() => 'x'.repeat(100_000));
  t.is((await pages.collect()).length, 10);
  t.true(host.log().match(/KEXINIT sent/g).length > 2);
  t.is(client.warnings.filter((text) => text.includes('Added the host key')).length, 1);
});
