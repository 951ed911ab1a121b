// Four hosts and an S3 server in network namespaces, and a driver behind a link of 10 Mbit/s.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { startDaemon } from '../../../scripts/cluster-demo/daemon.js';
import { isolatedSshConfig, makeKey } from '../../../scripts/cluster-demo/host.js';
import { sshdCommand } from '../../../scripts/cluster-demo/openssh.js';
import { useEndpoint } from '../../support/aws.js';
import { DRIVER_ADDRESS, startNetwork } from '../../support/network.js';
import { outputOf, RDD, start } from '../../support/processes.js';
import { startSeaweed } from './seaweed.js';

const test = ava.serial;
const MB = 1e6;
const folder = fs.mkdtempSync(join(tmpdir(), 'rdd-s3-cluster-'));
const key = makeKey(join(folder, 'id'));
// The machine that holds the bridge runs the store, and the driver gets one of its own.
const { driver: lan, hosts, stop } = await startNetwork(folder, key);
const store = await startSeaweed(folder, { inside: lan.inside, address: DRIVER_ADDRESS });
useEndpoint(store.endpoint);

const laptop = await startDaemon(
  lan.inside('unshare', '--net', 'sh', '-c', 'echo ready $$.; exec sleep infinity'),
  /ready \d+\./,
);
const laptopPid = /ready (\d+)/.exec(laptop.log())[1];
const onLaptop = (...command) => [
  'nsenter',
  '-t',
  laptopPid,
  '-n',
  '-m',
  `--wd=${process.cwd()}`,
  ...command,
];
const LIMIT = 'root tbf rate 10mbit burst 32kb latency 200ms';
lan.run(
  'sh',
  '-ec',
  `ip link add name uplink type veth peer eth0 netns ${laptopPid}
  ip link set uplink master lan up
  tc qdisc add dev uplink ${LIMIT}`,
);
lan.run(
  ...onLaptop(
    'sh',
    '-ec',
    `ip address add 10.77.0.200/24 dev eth0
  ip link set eth0 up
  ip link set lo up
  tc qdisc add dev eth0 ${LIMIT}`,
  ),
);

function write(name, text) {
  fs.writeFileSync(join(folder, name), text);
  return join(folder, name);
}
const known = write('known', hosts.map((host) => `${host.name} ${host.hostKey.line}\n`).join(''));
const config = write(
  'cluster.json',
  JSON.stringify({
    hosts: hosts.map(({ name }) => ({ host: name, cores: 1, node: '/opt/node/bin/node' })),
    sshConfig: write('ssh_config', isolatedSshConfig(key, known)),
    minWorkers: 4,
  }),
);
const JOBS = [...RDD, 'run', 'test/e2e/storage/programs/jobs.ts'];
const command = (...args) => onLaptop(...JOBS, ...args, '--cluster', config);
const doctor = (t, path) => start(t, onLaptop(...RDD, 'doctor', path, '--cluster', config)).done;
const summaryOf = (lines) => [lines, (lines * (lines - 1)) / 2];

/** All bytes on the driver's link so far, both ways and with every header. */
function linkBytes() {
  const [{ stats64 }] = JSON.parse(lan.run('ip', '-j', '-s', 'link', 'show', 'uplink'));
  return stats64.rx.bytes + stats64.tx.bytes;
}

async function measured(t, ...args) {
  const before = linkBytes();
  const { code, stdout, stderr } = await start(t, command(...args)).done;
  t.is(code, 0, stderr);
  const bytes = linkBytes() - before;
  t.log(`${args[0]}: ${(bytes / MB).toFixed(2)} MB through the driver`);
  return { result: JSON.parse(stdout), bytes, stderr };
}

test.before(async () => {
  for (const host of hosts) await startDaemon(host.inside(...sshdCommand(host, [])), /listening/);
});
test.afterEach.always(() => {
  for (const host of hosts) host.firewall();
});
test.after.always(async () => {
  await Promise.all([store.stop(), laptop.stop()]);
  await stop();
  fs.rmSync(folder, { recursive: true });
});

test('500 MB are read from S3 and written back with under 5 MB through the driver', async (t) => {
  await outputOf(t, lan.inside(...JOBS, 'generate', 's3://data/in', '500000'));
  const { result, bytes } = await measured(t, 'copy', 's3://data/in', 's3://data/out');
  t.deepEqual(result, summaryOf(500_000));
  t.true(bytes < 5 * MB);
  const table = await measured(t, 'copyTable', 's3://data/in/part-00000', 's3://data/table/');
  t.is(table.result, 125_000);
  t.true(table.bytes < 5 * MB);
});

test("three passes over a driver's file send at most 1.5 times its size", async (t) => {
  const lines = Array.from({ length: 8000 }, (_, i) => `${`${i},`.padEnd(999, 'x')}\n`);
  const path = write('own.csv', lines.join(''));
  const text = await measured(t, 'passes', path);
  t.deepEqual(text.result, Array(3).fill(summaryOf(8000)));
  t.true(text.bytes < 1.5 * 8 * MB);
  const table = await measured(t, 'tablePasses', path);
  t.deepEqual(table.result, [8000, 8000, 8000]);
  t.true(table.bytes < 1.5 * 8 * MB);
});

test('hosts that cannot reach the store are relayed, and rdd doctor names them', async (t) => {
  await outputOf(t, lan.inside(...JOBS, 'generate', 's3://data/small', '400'));
  hosts[1].firewall('', `ip daddr ${DRIVER_ADDRESS} drop`);
  hosts[2].firewall('', `ip daddr ${DRIVER_ADDRESS} meta l4proto tcp reject with tcp reset`);
  const [{ result, stderr }, { code, stdout }] = await Promise.all([
    measured(t, 'copy', 's3://data/small', 's3://data/relayed'),
    doctor(t, 's3://data/small'),
  ]);
  t.deepEqual(result, summaryOf(400));
  t.regex(stderr, /host3 cannot reach s3:\/\/data .*relayed/);
  t.is(code, 0);
  t.regex(
    stdout,
    /host1 +directly +4\nhost2 +through the driver +4\nhost3 +through the driver +4\nhost4 +directly/,
  );
});

test("each host's own files are read and written where they lie", async (t) => {
  for (const { name, run } of hosts)
    run('sh', '-ec', `mkdir /var/tmp/log; echo ${name} | gzip > /var/tmp/log/app.gz`);
  const logs = await measured(t, 'logs', 'hosts:///var/tmp/log/*.gz');
  t.deepEqual(
    logs.result,
    hosts.map(({ name }) => `${name} read on ${name}`),
  );
  const { result, bytes } = await measured(
    t,
    'copyTable',
    's3://data/in/part-00000',
    'hosts:///var/tmp/table/',
  );
  t.is(result, 125_000);
  t.true(bytes < 5 * MB);
  for (const { run } of hosts) t.regex(run('ls', '-A', '/var/tmp/table'), /^_SUCCESS\nkey=0/);
});

test('a job that needs a lost host waits a bounded time, and names it', async (t) => {
  const run = start(t, command('lose', 'hosts:///var/tmp/log'));
  await run.prints(/listed 4/);
  hosts[2].firewall('drop', 'drop');
  run.child.stdin.write('go\n');
  const { code, stderr } = await run.done;
  t.is(code, 1);
  t.regex(stderr, /The files on host3 are needed, and it has had no worker for 6 s/);
});
