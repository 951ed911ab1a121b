import { execFileSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import test from 'ava';
import fc from 'fast-check';
import { quote } from '#rdd/cluster/launchers/host/script.js';
import { readSettings } from '#rdd/cluster/launchers/settings/read-settings.js';
import { jsonSchema } from '#rdd/cluster/launchers/settings/schema.js';
import { slurmSlots } from '#rdd/cluster/launchers/slurm.js';
import { hostKeyCheck } from '#rdd/cluster/launchers/ssh/known-hosts.js';
import { hasSystemSsh } from '#rdd/cluster/launchers/ssh/system.js';
import { parseDestination, resolveTarget } from '#rdd/cluster/launchers/ssh/target.js';
import { openCluster } from '#rdd/driver/open-cluster.js';
import { makeKey } from '../../../scripts/cluster-demo/host.js';
import { tempFolder } from '../../support/folder.js';

// Opening a cluster contacts nothing, and these tests launch nothing.
const open = (config) => openCluster({ sshConfig: '/dev/null', ...config }, () => {});

test('cluster.schema.json is that of the validator', (t) => {
  const stored = JSON.parse(readFileSync('cluster.schema.json', 'utf8'));
  t.deepEqual(stored, jsonSchema(), 'Run: npx tsx scripts/cluster-schema.ts && npm run format');
});

test('the sample config is valid', (t) => {
  t.like(readSettings('cluster.config.json').hosts[1], { port: 2222, memory: 16 * 2 ** 30 });
});

for (const [config, message] of [
  [{ hosts: [] }, /hosts: list at least one host/],
  [{ hosts: 'a' }, /hosts: .*expected array/],
  [{ hosts: ['a', 7] }, /hosts\[1\]: expected "user@host" or an object/],
  [{ hosts: ['a', { host: 'b', port: '22' }] }, /hosts\[1\]\.port: .*expected number/],
  [{ hosts: ['a:70000'] }, /hosts\[0\]: expected a port from 1 to 65535/],
  [{ hosts: [{ host: 'b', memory: '16 bananas' }] }, /hosts\[0\]\.memory: expected a size/],
  [{ hosts: [{ host: 'b', memory: 16 }] }, /hosts\[0\]\.memory: .*a number counts bytes/],
  [{ hosts: [{ host: 'b', core: 2 }] }, /hosts\[0\]\.core: unknown field; did you mean "cores"/],
  [{ hosts: [{ port: 22 }] }, /hosts\[0\]\.host: /],
  [{ hosts: ['-v'] }, /hosts\[0\]: expected host/],
  [{ hosts: ['a b'] }, /hosts\[0\]: expected host/],
  [{ hosts: [{ command: 'docker exec -i box' }] }, /hosts\[0\]\.command: .*expected array/],
  [{ hosts: ['a'], minWorkers: 2 }, /minWorkers: is 2, but the config lists only 1/],
  [{ hosts: ['a'], sharedPaths: ['data'] }, /sharedPaths\[0\]: expected an absolute path/],
  [{ hosts: ['a'], peerPorts: [9, 8] }, /peerPorts: expected the first port/],
  [{ hosts: ['a'], sshConfig: '/no/such/file' }, /sshConfig: \/no\/such\/file does not exist/],
  [{ spark: {} }, /spark\.workers: /],
  [{ slurm: { workers: 0 } }, /slurm\.workers: /],
]) {
  test(`the bad field is named in ${JSON.stringify(config)}`, async (t) => {
    await t.throwsAsync(open(config), { name: 'ClusterError', message });
  });
}

test('a config file is named when it is missing or broken, with the line', (t) => {
  const file = join(tempFolder(t), 'c.json');
  t.throws(() => readSettings(file), { message: /Cannot read .*c\.json \(ENOENT\)/ });
  for (const [content, message] of [
    ['\r\n', /c\.json is empty/],
    ['{\r\n"hosts": ["a"],\r\n}', /c\.json is not valid JSON: .* in line 3\. .*no comma/],
    ['// ours\n{"hosts": ["a"]}', /c\.json is not valid JSON: .*no comments/],
    [Buffer.from('{\n"hosts": ["rené@a"]}', 'latin1'), /c\.json is not UTF-8 text in line 2/],
  ]) {
    writeFileSync(file, content);
    t.throws(() => readSettings(file), { message });
  }
});

test('a config file may be in UTF-8 or UTF-16 with a byte-order mark', (t) => {
  const folder = tempFolder(t);
  const file = join(folder, 'c.json');
  const text = '\uFEFF{"hosts": [{"host": "a", "identityFile": "clés/a"}]}';
  const wide = () => Buffer.from(text, 'utf16le');
  for (const content of [text, wide(), wide().swap16()]) {
    writeFileSync(file, content);
    t.is(readSettings(file).hosts[0].identityFile, join(folder, 'clés/a'));
  }
});

test('every worker gets a name of its own', async (t) => {
  const hosts = ['me@a', 'a', 'a:2222', '[::1]:22', { command: ['env', '-i'] }];
  const { launchers } = await open({ hosts, slurm: { workers: 1 }, spark: { workers: 1 } });
  t.deepEqual(
    launchers.map(({ name }) => name),
    ['a', 'a#2', 'a:2222', '[::1]:22', 'env -i', 'slurm-1', 'spark-1'],
  );
});

test("workers are dealt out over a Slurm allocation's nodes, and share them", (t) => {
  const env = { SLURM_JOB_ID: '1', SLURM_JOB_CPUS_PER_NODE: '8(x2),4' };
  const sharers = (settings) =>
    slurmSlots(settings, env, t.fail).slots.map(({ grant }) => grant.sharedBy);
  t.deepEqual(sharers({}), [1, 1, 1]);
  t.deepEqual(sharers({ workers: 4 }), [2, 1, 1, 2]);
});

test('any text stays one word in a shell', (t) => {
  const unit = fc.constantFrom(...' \'"\\$`;&|*?~!#(){}<>\n\taé');
  const words = fc.sample(fc.string({ unit }), { seed: 1, numRuns: 300 });
  const input = `printf '%s\\0' ${words.map(quote).join(' ')}`;
  t.deepEqual(execFileSync('sh', { input, encoding: 'utf8' }).split('\0').slice(0, -1), words);
});

function assertReadAsSshDoes(t, sshConfig, names) {
  for (const name of names.split(' ')) {
    const dump = execFileSync('ssh', ['-TG', '-F', sshConfig, name], { encoding: 'utf8' });
    const all = (key) => [...dump.matchAll(new RegExp(`^${key} (.*)`, 'gm'))].map((m) => m[1]);
    const { jump, ...ours } = resolveTarget(parseDestination(name), { sshConfig });
    t.deepEqual(
      [ours.hostname.toLowerCase(), ours.user, ours.port, ours.identityFiles, ours.identitiesOnly],
      [
        ...[...all('hostname'), ...all('user'), Number(all('port')), all('identityfile')],
        all('identitiesonly')[0] === 'yes',
      ],
      name,
    );
    t.is(jump && `${jump.user}@${jump.hostname}:${jump.port}`, all('proxyjump')[0], name);
    t.is(ours.systemSshSetting, undefined, name);
  }
}

(hasSystemSsh() ? test : test.skip)('an SSH config is read as `ssh -G` reads it', (t) => {
  const folder = tempFolder(t);
  const sshConfig = join(folder, 'config');
  mkdirSync(join(folder, 'more files'));
  writeFileSync(join(folder, 'more files/1.conf'), 'Host inc*\r\n  Port 2001\r\n  User first\r\n');
  writeFileSync(join(folder, 'more files/2.conf'), 'Host included\n Port 2002\n HostName i.test');
  writeFileSync(join(folder, 'inner'), 'User inner\nHost *\n  Port 2003\n');
  writeFileSync(
    sshConfig,
    `# A comment
Include "${folder}/more files/*.conf" ${folder}/absent
Host web web2 db-?
\tHostName %h.test
\tuser=deploy
\tPORT = 2200 # another comment
\tIdentityFile "${folder}/my key"
Host db-* !db-9
  IdentityFile ${folder}/db
  ProxyJump admin@gate:2022
  HostKeyAlias databases
Host nested
  Include ${folder}/inner
Host quoted
  User 'single'
  IdentityFile ${folder}/escaped\\ space
Host CAPS
  Port 2004
Host "two" "words"
  Port 2005
Match host web2.test user deploy
  IdentitiesOnly yes
Match originalhost other,plain !user nobody
  Port 2006
Host *
  User fallback
  IdentityFile ${folder}/last
`,
  );
  const names = 'web web2 me@web2 db-1 db-9 db-10 included include nested quoted caps CAPS words';
  assertReadAsSshDoes(t, sshConfig, `${names} plain nobody@plain unlisted`);
});

(hasSystemSsh() ? test : test.skip)('`Match final` and `None` mean what they do to ssh', (t) => {
  const folder = tempFolder(t);
  const sshConfig = join(folder, 'config');
  const blocks = `Host *.lab
  User lab
  IdentityFile ${folder}/lab
Host direct
  ProxyJump None
Host gate
  ProxyJump NONE
Host short
  HostName Short.LAB
Host *
  ProxyJump me@gate:22
  IdentityFile ${folder}/any
`;
  const finals = `Match final host short.lab
  Port 2001
  HostName ignored
Match canonical originalhost direct
  Port 2002
Match !final originalhost early
  User early
Match originalhost late final
  HostName ignored
  User late
`;
  writeFileSync(join(folder, 'inner'), 'Match final all\n  ForwardX11 no\n');
  const unused = `Host absent\n  Include ${folder}/inner\n`;
  for (const text of [blocks, finals + blocks, blocks + finals, unused + blocks]) {
    writeFileSync(sshConfig, text);
    assertReadAsSshDoes(t, sshConfig, 'short direct early late');
  }
});

test('a ProxyJump loop is refused', async (t) => {
  const sshConfig = join(tempFolder(t), 'config');
  writeFileSync(sshConfig, 'Host *\n  ProxyJump gate\n');
  await t.throwsAsync(open({ hosts: ['a'], sshConfig }), { message: /form a loop/ });
});

test('a host cannot present another key at a rekey, even if new keys are accepted', (t) => {
  const settings = { sshConfig: '/dev/null', knownHosts: '/dev/null', acceptNewHostKeys: true };
  const check = hostKeyCheck(resolveTarget({ alias: 'a' }, settings), () => {});
  const [first, second] = ['first', 'second'].map((name) =>
    Buffer.from(makeKey(join(tempFolder(t), name)).line.split(' ')[1], 'base64'),
  );
  check(first, false);
  check(first, false);
  t.throws(() => check(second, false), { message: /changed to ssh-ed25519 .* during the conn/ });
});
