// Four hosts in namespaces, each with its own sshd and no sight of the project or the inputs.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { isolatedSshConfig, makeKey } from '../../../scripts/cluster-demo/host.js';
import { sshdCommand } from '../../../scripts/cluster-demo/openssh.js';
import { EXAMPLE, errorsIn } from '../../support/dencast-example.js';
import { DRIVER_ADDRESS, startNetwork } from '../../support/network.js';
import { onceEmpty, outputOf, RDD, start } from '../../support/processes.js';
import { writeInputs } from './inputs.js';

const test = ava.serial;
const folder = fs.mkdtempSync(join(tmpdir(), 'rdd-namespaces-'));
const inputs = writeInputs(folder);
const key = makeKey(join(folder, 'id'));
const { driver, hosts, stop } = await startNetwork(folder, key);
const victim = hosts[2];

function write(name, text) {
  fs.writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const known = write('known', hosts.map((host) => `${host.name} ${host.hostKey.line}\n`).join(''));
const sshConfig = write('ssh_config', isolatedSshConfig(key, known));
const worker = { cores: 1, node: '/opt/node/bin/node' };
const configOf = (name, more) => {
  const entries = hosts.map((host) => ({ host: host.name, ...worker }));
  return write(name, JSON.stringify({ hosts: entries, sshConfig, minWorkers: 4, ...more }));
};
const config = configOf('cluster.json');
const onCluster = (command, file = config) => driver.inside(...command, '--cluster', file);

const program = (name, ...args) => [
  ...RDD,
  'run',
  `test/e2e/namespaces/programs/${name}.ts`,
  ...args,
];
const COLUMNS = ['--time', 'time', '--target', 'power', '--features', 'sun,cloud', '--no-tune'];
let runs = 0;

/** Each job starts a driver. `result` is what must be the same wherever it runs. */
const JOBS = {
  example(t, place) {
    const run = start(t, place([...EXAMPLE, '--data', inputs.hours, ...COLUMNS]));
    return withResult(t, run, (stdout) => errorsIn(t, stdout));
  },
  fit(t, place, ...args) {
    return withResult(t, start(t, place(program('fit', inputs.points, ...args))), JSON.parse);
  },
  shuffle(t, place, ...flags) {
    const output = join(folder, `output${++runs}`);
    const run = start(t, place(program('shuffle', inputs.pairs, output, ...flags)));
    const saved = () => fs.readdirSync(output).map((name) => fs.readFileSync(join(output, name)));
    return withResult(t, run, (stdout) => [stdout, Buffer.concat(saved()).toString()]);
  },
};

function withResult(t, run, read) {
  const result = run.done.then(({ code, stdout, stderr }) => {
    t.is(code, 0, stderr);
    return read(stdout);
  });
  return { ...run, result };
}

const leftovers = () =>
  hosts.flatMap((host) => [
    ...fs.readdirSync(host.scratch),
    ...host.processes().filter(({ args }) => !/^sshd|sleep infinity/.test(args)),
  ]);

/** The bytes that a host's firewall has counted. */
const counted = (host) => Number(/bytes (\d+)/.exec(host.run('nft', 'list', 'ruleset'))[1]);

test.before(async () => {
  for (const host of hosts) {
    await startDaemon(host.inside(...sshdCommand(host, ['DisableForwarding yes'])), /listening/);
  }
});
test.afterEach.always(() => {
  for (const host of hosts) host.firewall();
});
test.after.always(async () => {
  await stop();
  fs.rmSync(folder, { recursive: true });
});

const local = {};

test('the jobs run locally, for the results that the others must equal', async (t) => {
  for (const [name, job] of Object.entries(JOBS)) local[name] = await job(t, (c) => c).result;
  t.true(local.fit.clusters > 1 && local.fit.jobs > 4);
  t.regex(local.shuffle[0], /^160000 /);
});

async function allJobsEqualLocal(t) {
  for (const [name, job] of Object.entries(JOBS)) {
    t.deepEqual(await job(t, onCluster).result, local[name], name);
    t.deepEqual(await onceEmpty(leftovers), []);
  }
}

async function routes(t, file) {
  const report = await outputOf(t, onCluster([...RDD, 'doctor'], file));
  return report.match(/(directly|by relay.*)$/gm);
}

test('a host sees neither the project, nor the inputs, nor its peers’ files', (t) => {
  for (const path of [join(process.cwd(), 'package.json'), inputs.pairs, hosts[1].home]) {
    t.true(fs.existsSync(path));
    t.throws(() => hosts[0].run('test', '-e', path));
  }
  t.notThrows(() => hosts[0].run('test', '-e', hosts[0].home));
});

test('directly: results equal the local ones, and data goes from host to host', async (t) => {
  for (const host of hosts) host.firewall(`ip saddr != ${DRIVER_ADDRESS} iif eth0 counter`);
  await allJobsEqualLocal(t);
  for (const host of hosts) t.true(counted(host) > 1e6);
  t.deepEqual(await routes(t), Array(4).fill('directly'));
});

const ONLY_SSH = 'ct state established accept\ntcp dport 22 accept\niif eth0 counter drop';

test('with only port 22 open: results equal the local ones', async (t) => {
  for (const host of hosts) host.firewall(ONLY_SSH);
  await allJobsEqualLocal(t);
  for (const host of hosts) t.true(counted(host) > 0);
  t.deepEqual(await routes(t), Array(4).fill('by relay'));
});

test('peers keep to peerPorts, and a command can stand in for SSH', async (t) => {
  for (const host of hosts) host.firewall(`tcp dport 7000-7001 accept\n${ONLY_SSH}`);
  const entries = hosts.map(({ name, inside, home }) => {
    return { ...worker, name, command: inside('env', '-i', 'PATH=/bin:/usr/bin', `HOME=${home}`) };
  });
  const file = configOf('commands.json', { hosts: entries, peerPorts: [7000, 7001] });
  t.deepEqual(await routes(t, file), Array(4).fill('directly'));
});

test('a host cut off halfway changes no result, and clears up alone', async (t) => {
  // Side by side, so that the wait for the host to give up on its drivers comes only once.
  const paused = {
    fit: JOBS.fit(t, onCluster, String(Math.ceil(local.fit.jobs / 2))),
    shuffle: JOBS.shuffle(t, onCluster, '--pause'),
  };
  for (const run of Object.values(paused)) await run.prints(/^halfway/m);
  t.not(fs.readdirSync(victim.scratch).length, 0);
  victim.firewall('drop', 'drop');
  for (const run of Object.values(paused)) run.child.stdin.write('go\n');
  for (const [name, run] of Object.entries(paused)) {
    t.deepEqual(await run.result, local[name], name);
    t.regex((await run.done).stderr, new RegExp(`halfway[^]*${victim.name}.*silent`));
  }
  t.deepEqual(await onceEmpty(leftovers, 120_000), []);
});
