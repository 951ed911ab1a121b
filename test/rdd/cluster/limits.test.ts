// The limits on a worker, read from mocked /proc and /sys trees and from real hosts.
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import test from 'ava';
import { HostShares } from '#rdd/cluster/launchers/host-shares.js';
import { readLimits, shareOf } from '#rdd/cluster/limits.js';
import { sizeWorker } from '#rdd/cluster/worker-size.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { outputOf, RDD } from '../../support/processes.js';
import { setEnv } from '../../support/ssh.js';
import { workerSizes } from '../../support/worker-sizes.js';

const GIB = 2 ** 30;
const UNLIMITED_V1 = '9223372036854771712';
const mount = (root, point, type, options = 'rw') =>
  `36 27 0:32 ${root} ${point} rw,relatime shared:9 - ${type} cgroup ${options}\n`;
const V2 = mount('/', '/sys/fs/cgroup', 'cgroup2', 'rw,nsdelegate');

/** A machine of 64 cores and 256 GiB. The result reads the limits of a process on it. */
function machine(t, files = {}) {
  const root = tempFolder(t);
  const write = (more) => {
    for (const [path, text] of Object.entries(more)) {
      mkdirSync(dirname(join(root, path)), { recursive: true });
      writeFileSync(join(root, path), `${text}\n`);
    }
  };
  write({
    'proc/sys/kernel/random/boot_id': root,
    'proc/self/mountinfo': V2,
    'sys/devices/system/cpu/online': '0-63',
    ...files,
  });
  return ({ cgroup = '0::/', cpus = '0-127', cores = 64, env = {} } = {}) => {
    write({ 'proc/self/cgroup': cgroup, 'proc/self/status': `Cpus_allowed_list:\t${cpus}` });
    return readLimits({ root, env, cores, memory: 256 * GIB });
  };
}

const text = ({ cores, memory }) => `${cores} cores ${memory / GIB}g`;
const tightest = (limits) => text(shareOf(limits));

test('the tightest limit up a version 2 tree counts, for each resource', (t) => {
  const limitsOf = machine(t, {
    'sys/fs/cgroup/users/memory.max': 8 * GIB,
    'sys/fs/cgroup/users/cpu.max': '1600000 100000',
    'sys/fs/cgroup/users/a:b/memory.max': 16 * GIB,
    'sys/fs/cgroup/users/a:b/cpu.max': '75000 50000',
    'sys/fs/cgroup/users/a:b/job/memory.max': 'max',
    'sys/fs/cgroup/users/a:b/job/cpu.max': 'max 100000',
    'sys/fs/cgroup/users/slow/memory.high': 3 * GIB,
  });
  t.is(tightest(limitsOf({ cgroup: '0::/users/a:b/job' })), '2 cores 8g');
  t.is(tightest(limitsOf({ cgroup: '0::/users/slow' })), '16 cores 3g');
  t.is(tightest(limitsOf({ cgroup: '0::/system' })), '64 cores 256g');
});

test('version 1 has a tree for each controller, also beside an empty version 2', (t) => {
  const limitsOf = machine(t, {
    'proc/self/mountinfo':
      mount('/', '/cg/set', 'cgroup', 'rw,cpuset') +
      mount('/', '/cg/cpu,cpuacct', 'cgroup', 'rw,cpu,cpuacct') +
      mount('/', '/cg/my\\040memory', 'cgroup', 'rw,memory') +
      mount('/', '/cg/unified', 'cgroup2'),
    'cg/cpu,cpuacct/batch/cpu.cfs_quota_us': 400_000,
    'cg/cpu,cpuacct/batch/cpu.cfs_period_us': 100_000,
    'cg/cpu,cpuacct/batch/7/cpu.cfs_quota_us': -1,
    'cg/cpu,cpuacct/batch/7/cpu.cfs_period_us': 100_000,
    'cg/my memory/job/memory.limit_in_bytes': 6 * GIB,
    'cg/my memory/job/step/memory.limit_in_bytes': UNLIMITED_V1,
  });
  const cgroup = '5:cpuset:/other\n4:memory:/job/step\n3:cpu,cpuacct:/batch/7\n0::/';
  t.is(tightest(limitsOf({ cgroup })), '4 cores 6g');
});

test("a container's mount starts at its own cgroup", (t) => {
  const version1 = machine(t, {
    'proc/self/mountinfo': mount('/pod/box', '/cg/memory', 'cgroup', 'rw,memory'),
    'cg/memory/memory.limit_in_bytes': UNLIMITED_V1,
    'cg/memory/memory.stat': `cache 0\nhierarchical_memory_limit ${4 * GIB}`,
  });
  t.is(tightest(version1({ cgroup: '4:memory:/pod/box' })), '64 cores 4g');
  t.is(tightest(version1({ cgroup: '4:memory:/pod/box2' })), '64 cores 256g');

  const version2 = machine(t, { 'sys/fs/cgroup/cpu.max': '200000 100000' });
  t.is(text(sizeWorker(shareOf(version2()))), '2 cores 128g');
  t.is(tightest(version2({ cgroup: '0::/../outside' })), '64 cores 256g');
});

test("without /proc, Node's own figures are the limits", (t) => {
  t.is(tightest(readLimits({ root: tempFolder(t), env: {}, cores: 8, memory: GIB })), '8 cores 1g');
});

test("Slurm's variables count on a node of the job, and not on a login node", (t) => {
  const limitsOf = machine(t);
  const job = { SLURM_JOB_ID: '1', SLURM_CPUS_ON_NODE: '4', PATH: tempFolder(t) };
  const onNode = (more) => tightest(limitsOf({ env: { ...job, SLURMD_NODENAME: 'n1', ...more } }));
  t.is(onNode({ SLURM_MEM_PER_CPU: '512' }), '4 cores 2g');
  t.is(onNode({ SLURM_MEM_PER_NODE: '3072' }), '4 cores 3g');
  t.is(onNode({}), '4 cores 16g', 'a sixteenth of the cores gets a sixteenth of the memory');
  t.is(tightest(limitsOf({ env: { ...job, SLURM_MEM_PER_CPU: '512' } })), '64 cores 256g');
});

test('memory caps the threads, unless their number is set', (t) => {
  const share = { cores: 64, memory: GIB };
  t.is(text(sizeWorker(share)), '4 cores 0.5g');
  t.is(text(sizeWorker(share, { memory: GIB / 16 })), '1 cores 0.0625g');
  t.is(text(sizeWorker(share, { cores: 9 })), '9 cores 0.5g');
});

test('workers divide the machine, the CPUs and the cgroups that they have in common', async (t) => {
  const files = {
    'sys/fs/cgroup/pod/memory.max': 16 * GIB,
    'sys/fs/cgroup/pod/a/cpu.max': '400000 100000',
    'sys/fs/cgroup/pod/b/cpu.max': '400000 100000',
  };
  const [one, two] = [machine(t, files), machine(t, files)];
  const sizes = async (...reports) => {
    const shares = new HostShares(undefined);
    const slots = reports.map(() => ({}));
    // The hosts report one after another, and one is down.
    const after = (ms, limits) => new Promise((resolve) => setTimeout(resolve, ms, limits));
    for (const [i, slot] of slots.entries()) shares.expect(slot, after(i, reports[i]));
    shares.expect({}, Promise.reject(new Error('down')));
    return (await Promise.all(slots.map((slot, i) => shares.size(slot, reports[i], {})))).map(text);
  };
  t.deepEqual(await sizes(one(), two(), one()), ['32 cores 64g', '64 cores 128g', '32 cores 64g']);
  // Node 22 counts the quota in the cores that it reports.
  const inPod = (name) => one({ cgroup: `0::/pod/${name}`, cores: 4 });
  t.deepEqual(await sizes(inPod('a'), inPod('b')), ['4 cores 4g', '4 cores 4g']);
  t.deepEqual(await sizes(inPod('a'), inPod('a')), ['2 cores 4g', '2 cores 4g']);
  const pinned = (cpus) => one({ cpus, cores: 8 });
  t.deepEqual(await sizes(pinned('0-7'), pinned('8-11,20-23')), ['8 cores 64g', '8 cores 64g']);
});

test("the context's options cannot raise a manager's grant", async (t) => {
  const slot = { grant: { cores: 4, memory: 8 * GIB } };
  const size = async (options) =>
    text(await new HostShares(undefined).size(slot, machine(t)(), options));
  t.is(await size({ cores: 16, memory: 32 * GIB }), '4 cores 4g');
  t.is(await size({ cores: 2, memory: GIB }), '2 cores 1g');
});

test.serial('local workers in a Slurm job divide its memory', async (t) => {
  setEnv(t, { SLURMD_NODENAME: 'n1', SLURM_CPUS_ON_NODE: '2', SLURM_MEM_PER_NODE: '1024' });
  const sc = await ownContext(t, { workers: 2, cores: undefined });
  t.deepEqual(await workerSizes(sc), ['1 x 256 MiB', '1 x 256 MiB']);
});

test('two hosts of a config that are one machine divide it, and rdd doctor says so', async (t) => {
  const folder = tempFolder(t);
  const host = (name) => ({ name, command: ['env', `HOME=${folder}`], address: '127.0.0.1' });
  const config = join(folder, 'cluster.json');
  writeFileSync(config, JSON.stringify({ hosts: [host('a'), host('b')] }));
  const { hosts } = JSON.parse(
    await outputOf(t, [...RDD, 'doctor', '--cluster', config, '--json']),
  );
  t.is(hosts.length, 2);
  for (const { cores, memory, threads, budget } of hosts) {
    t.is(budget, Math.floor(memory / 4));
    t.true(threads <= Math.max(1, cores / 2));
  }
});
