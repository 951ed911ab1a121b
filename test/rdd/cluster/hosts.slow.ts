// Workers on real OpenSSH servers on loopback, and on hosts behind a command.
import { execFileSync } from 'node:child_process';
import * as fs from 'node:fs';
import { join } from 'node:path';
import { inflateSync } from 'node:zlib';
import ava from 'ava';
import { Context } from 'rdd-ts';
import { openCluster } from '#rdd/driver/open-cluster.js';
import { freePort, SSHD } from '../../../scripts/cluster-demo/openssh.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import {
  descendants,
  onceEmpty,
  outputOf,
  RDD,
  start,
  survivors,
} from '../../support/processes.js';
import { greeted, sshClient } from '../../support/ssh.js';

const test = SSHD ? ava.serial : ava.skip;
const AWKWARD = `it's a "host" $HOME; *`;

const sumsByRest = (sc) =>
  sc
    .range(0, 1000, 1, 4)
    .map((n) => [n % 2, n])
    .reduceByKey((a, b) => a + b)
    .sortByKey()
    .collect();
const SUMS = [
  [0, 249_500],
  [1, 250_000],
];

function fakeNode(folder, script) {
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(join(folder, 'node'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return join(folder, 'node');
}

/** Makes every login to the host run `script` first. */
const loginScript = ({ home }, script) => {
  fs.mkdirSync(home, { recursive: true });
  fs.writeFileSync(join(home, 'login'), `${script}\n$SSH_ORIGINAL_COMMAND`);
  return ['ForceCommand /bin/sh "$HOME/login"'];
};

/** The same host as an entry that is reached through a command. */
const behindCommand = ({ entry: { host: _, ...worker }, home, scratch }) => ({
  ...worker,
  command: ['env', `HOME=${home}`, `TMPDIR=${scratch}`],
});

function configFile(client, ...args) {
  const file = join(client.folder, 'cluster.json');
  fs.writeFileSync(file, JSON.stringify(client.cluster(...args)));
  return file;
}

test('a noisy login, Node under nvm and paths with spaces and quotes do no harm', async (t) => {
  const client = sshClient(t);
  // More stderr than an SSH window holds, stdout without a last newline, and an old Node first.
  const noise = `head -c 3000000 /dev/zero >&2; printf 'Welcome\\n\\377{'; PATH="$HOME/old:$PATH"`;
  const host = await client.host({ name: AWKWARD, lines: (files) => loginScript(files, noise) });
  fakeNode(join(host.home, 'old'), 'echo v12.22.0');
  fakeNode(join(host.home, '.nvm/versions/node/v20.0.0/bin'), 'echo v20.0.0');
  const nvm = join(host.home, '.nvm/versions/node/v20.19.0/bin');
  fakeNode(nvm, `FOUND=nvm exec '${process.execPath}' "$@"`);
  fs.mkdirSync(join(host.home, AWKWARD));
  const entry = { ...host.entry, node: undefined, scratch: `~/${AWKWARD}` };

  const sc = await ownContext(t, { cores: undefined, cluster: client.cluster([entry]) });
  const found = sc.parallelize([0], 1).map(() => process.env.FOUND);
  t.deepEqual(await found.collect(), ['nvm']);
  const input = join(client.folder, `${AWKWARD}.txt`);
  fs.writeFileSync(input, 'a\nb\n');
  t.deepEqual(await sc.textFile(input).persist('disk').collect(), ['a', 'b']);
  const [scratch] = fs.readdirSync(join(host.home, AWKWARD));
  t.is(fs.statSync(join(host.home, AWKWARD, scratch)).mode & 0o777, 0o700);
  await sc.stop();
  t.deepEqual(fs.readdirSync(join(host.home, AWKWARD)), []);
});

test('an sshd with one session and no forwarding serves a shuffle; the key stays on stdin', async (t) => {
  const client = sshClient(t);
  const strict = ['MaxSessions 1', 'DisableForwarding yes'];
  const tapped = await client.host({ lines: [...strict, 'ForceCommand tee "$HOME/stdin" | sh'] });
  const other = await client.host({ lines: strict });
  const cluster = client.cluster([tapped.entry, other.entry], { minWorkers: 2 });
  const sc = await ownContext(t, { cores: undefined, cluster });
  t.deepEqual(await sumsByRest(sc), SUMS);

  const stdin = fs.readFileSync(join(tapped.home, 'stdin'));
  const field = Buffer.from('\xa3key\xc4\x20', 'latin1');
  t.true(stdin.includes(field));
  const key = stdin.subarray(stdin.indexOf(field) + field.length).subarray(0, 32);
  const commands = descendants(process.pid).map(({ args }) => args);
  t.true(commands.some((args) => args.includes('worker-')));
  const [variables] = await sc
    .parallelize([0], 1)
    .map(() => JSON.stringify(process.env))
    .collect();
  for (const form of ['hex', 'base64', 'base64url']) {
    t.false(`${commands} ${variables}`.includes(key.toString(form)));
  }
});

test('the bundle is uploaded once, and again if its copy is damaged', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const cache = join(host.home, '.cache/rdd-ts');
  await client.launch(host.entry);
  const copy = join(cache, ...fs.readdirSync(cache));
  const { ino } = fs.statSync(copy);
  await client.launch(host.entry);
  t.is(fs.statSync(copy).ino, ino);
  fs.truncateSync(copy, 1000);
  await client.launch(host.entry);
  t.true(fs.readFileSync(copy).equals(fs.readFileSync('dist/worker.cjs')));

  // A cache that others can write to is not trusted, and then nothing is kept.
  fs.rmSync(copy);
  fs.chmodSync(cache, 0o777);
  await client.launch(host.entry);
  t.deepEqual([...fs.readdirSync(cache), ...fs.readdirSync(host.scratch)], []);
});

test('a write that waits on a lost connection is called back', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const cluster = await openCluster(client.cluster([host.entry]), t.fail);
  const link = await greeted(cluster.launchers[0]);
  const running = host.processes();
  const sessions = running.filter(({ args }) => args.startsWith('sshd'));
  for (const { pid } of sessions) process.kill(pid, 'SIGSTOP');
  const written = new Promise((done) => link.input.write(Buffer.alloc(8 << 20), done));
  for (const { pid } of sessions) process.kill(pid, 'SIGKILL');
  t.regex((await written).message, /SSH connection was lost/);
  t.regex(await link.closed, /SSH connection was lost/);
  await cluster.close();
  t.deepEqual(await onceEmpty(() => survivors(running)), []);
});

for (const [ending, end] of Object.entries({
  'stop()': (child) => child.stdin.write('stop\n'),
  'Ctrl-C': (child) => process.kill(-child.pid, 'SIGINT'),
  SIGKILL: (child) => child.kill('SIGKILL'),
})) {
  test(`after ${ending} no process or file is left, of a busy worker or a frozen one`, async (t) => {
    const client = sshClient(t);
    const host = await client.host();
    const config = configFile(client, [host.entry, behindCommand(host)], { minWorkers: 2 });
    const driver = start(t, [
      ...RDD,
      'run',
      'test/rdd/cluster/programs/busy.ts',
      '--cluster',
      config,
    ]);
    await driver.prints(/spinning.*spinning/s);
    const running = [...host.processes(), ...descendants(driver.child.pid)];
    t.is(running.filter(({ args }) => args === 'sleep 600').length, 2);
    t.true(fs.readdirSync(host.scratch, { recursive: true }).length > 2);
    const frozen = host.processes().find(({ args }) => args.includes('worker-'));
    process.kill(frozen.pid, 'SIGSTOP');

    end(driver.child);
    const { code, stderr } = await driver.done;
    t.is(code === 0, ending === 'stop()', stderr);
    if (code === 0) t.deepEqual(fs.readdirSync(host.scratch), []);
    t.deepEqual(await onceEmpty(() => survivors(running)), []);
    t.deepEqual(fs.readdirSync(host.scratch), []);
  });
}

test('hosts start in parallel, under plain Node, with a bundle that leaves ssh2 out', async (t) => {
  const client = sshClient(t);
  // Neither login goes on before the other has begun.
  const meet = (me, other) => {
    const script = `cd '${client.folder}'; touch ${me}
      while [ -e ${me} ] && [ ! -e ${other} ]; do sleep 0.1; done`;
    return client.host({ lines: (files) => loginScript(files, script) });
  };
  const entries = [(await meet('a', 'b')).entry, (await meet('b', 'a')).entry];
  const program = `import { Context } from 'rdd-ts';
    const sc = await Context.start({ cluster: process.argv[1] });
    console.log(sc.workers.length);
    await sc.stop();`;
  const node = [process.execPath, '--input-type=module', '-e', program];
  t.is(await outputOf(t, [...node, configFile(client, entries)]), '2\n');
  const bundle = fs
    .readFileSync('dist/worker.cjs', 'utf8')
    .replace(/inflating\('(.*?)'\)/g, (_, part) => `${inflateSync(Buffer.from(part, 'base64'))}`);
  t.regex(bundle, /KMeans/);
  t.notRegex(bundle, /sshcrypto|cpu-features/);
});

test('a host that is down is reported and left out, unless a minimum is demanded', async (t) => {
  const client = sshClient(t);
  const host = await client.host();
  const down = `127.0.0.1:${await freePort()}`;
  // It forgets stop(), and must end all the same.
  const program = `import { Context } from 'rdd-ts';
    const sc = await Context.start({ cluster: process.argv[1] });
    console.log(await sc.range(0, 10).count());`;
  const node = [process.execPath, '--input-type=module', '-e', program];
  const { code, stdout, stderr } = await start(t, [
    ...node,
    configFile(client, [down, host.entry, behindCommand(host)]),
  ]).done;
  t.deepEqual([code, stdout], [0, '10\n'], stderr);
  t.regex(stderr, new RegExp(`${down}.*ECONNREFUSED`));

  const cluster = client.cluster([down, host.entry], { minWorkers: 2 });
  await t.throwsAsync(Context.start({ cluster }), { name: 'ClusterError', message: /REFUSED/ });
  t.deepEqual(await onceEmpty(host.processes), []);
});

test('rdd doctor tells fit hosts from unfit ones, and says what to fix', async (t) => {
  const client = sshClient(t);
  const [good, stranger] = [await client.host(), await client.host({ known: false })];
  const old = fakeNode(join(good.home, 'old'), 'echo v20.14.0');
  const preload = join(good.home, 'skew.cjs');
  fs.writeFileSync(preload, 'Object.defineProperty(process.versions, "node", {value: "99.0.0"})');
  const newer = fakeNode(join(good.home, 'new'), `exec '${process.execPath}' -r '${preload}' "$@"`);
  const config = configFile(client, [
    good.entry,
    { ...good.entry, node: newer },
    stranger.entry,
    { ...good.entry, node: old },
    { ...good.entry, scratch: '/no/such/folder' },
    { command: ['no-such-program'] },
  ]);
  const { code, stdout, stderr } = await start(t, [...RDD, 'doctor', '--cluster', config]).done;
  t.is(code, 1);
  const rows = stdout.split('\n').map((line) => line.split(/ {2,}/).slice(1).join('|'));
  const cores = execFileSync('getconf', ['_NPROCESSORS_ONLN'], { encoding: 'utf8' });
  const [login, node, found, ...rest] = rows[1].split('|');
  t.deepEqual([login, node], ['ok', process.versions.node]);
  t.true(found >= 1 && Number(found) <= cores);
  t.regex(rest.join('|'), /^[\d.]+ GiB\|[\d.]+ GiB free in \/.*\/tmp\|directly$/);
  t.deepEqual(
    rows.slice(3, 7).map((row) => row.replace('|-|-|-|-|-', '')),
    ['failed', 'ok', 'ok', 'failed'],
  );
  t.regex(stderr, /runs Node 99\.0\.0 and this machine/);
  t.regex(stdout, /is unknown: ssh-ed25519 SHA256:/);
  t.regex(stdout, /is v20\.14\.0\)\. Correct "node"/);
  t.regex(stdout, /\/no\/such\/folder is not a folder/);
  t.regex(stdout, /no-such-program.*not found/);
});

ava.serial("a command's arguments reach it unchanged", async (t) => {
  const home = tempFolder(t);
  const command = ['env', `HOME=${home}`, `WORDS=${AWKWARD}`];
  const hosts = [{ command, address: '127.0.0.1', cores: 1, node: process.execPath }];
  const sc = await ownContext(t, { cores: undefined, cluster: { hosts } });
  const words = sc.parallelize([0], 1).map(() => process.env.WORDS);
  t.deepEqual(await words.collect(), [AWKWARD]);
});

ava.serial('only a Node with zlib.crc32 is used', async (t) => {
  const home = tempFolder(t);
  // Launchers do not keep the process alive.
  const hold = setInterval(() => {}, 60_000);
  t.teardown(() => clearInterval(hold));
  const isTried = async (version) => {
    const node = fakeNode(join(home, version), `[ "$1" = -v ] && echo ${version} || echo ran >&2`);
    const hosts = [{ command: ['env', `HOME=${home}`], node }];
    const { launchers } = await openCluster({ hosts }, t.fail);
    const { message } = await t.throwsAsync(greeted(launchers[0]));
    return !message.includes(`is not Node 20.15+ or 22.2+ (${node} is ${version})`);
  };
  for (const version of ['v8.17.0', 'v18.20.8', 'v20.0.0', 'v20.14.0', 'v21.7.3', 'v22.1.0'])
    t.false(await isTried(version), version);
  for (const version of ['v20.15.0', 'v20.20.2', 'v22.2.0', 'v22.10.0', 'v24.0.0', 'v100.1.0'])
    t.true(await isTried(version), version);
});
