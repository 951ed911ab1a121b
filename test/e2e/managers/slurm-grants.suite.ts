// Drivers inside and outside the jobs of a real Slurm, on two nodes of two CPUs that bind their tasks.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { quote } from '#rdd/cluster/launchers/host/script.js';
import { makeKey } from '../../../scripts/cluster-demo/host.js';
import { startNetwork } from '../../support/network.js';
import { onceEmpty, start } from '../../support/processes.js';
import { startSlurm } from './slurm-cluster.js';

const test = ava.serial;
const NODE = '/opt/node/bin/node';
const PROJECT = '/opt/project';

const folder = fs.mkdtempSync(join(tmpdir(), 'rdd-slurm-'));
const shared = join(folder, 'shared');
fs.mkdirSync(shared);
const lent = { [PROJECT]: process.cwd(), [shared]: shared };
const network = await startNetwork(folder, makeKey(join(folder, 'id')), lent);
const hosts = network.hosts.slice(0, 3);
const slurm = await startSlurm(network.driver, hosts, folder, 2);
const SLURM_CONF = join(shared, 'slurm.conf');
fs.copyFileSync(slurm.env.SLURM_CONF, SLURM_CONF);

test.after.always(async () => {
  await network.stop();
  fs.rmSync(folder, { recursive: true });
});

/** The command that prints its workers' sizes. Without settings for Slurm they are local. */
function driver(settings) {
  const program = [NODE, 'dist/cli/main.js', 'run', 'test/e2e/managers/programs/sizes.ts'];
  if (!settings) return program.join(' ');
  const config = join(shared, 'cluster.json');
  const minWorkers = settings.workers;
  fs.writeFileSync(config, JSON.stringify({ slurm: settings, minWorkers, startTimeout: 30 }));
  return `${program.join(' ')} --cluster ${config}`;
}

/** Runs a shell command on the controller's host, and returns all that it printed. */
async function run(t, command) {
  const script = `cd ${PROJECT}; export SLURM_CONF=${SLURM_CONF}; ${command} 2>&1`;
  const { stdout } = await start(t, hosts[0].inside('sh', '-c', script)).done;
  t.deepEqual(await onceEmpty(() => slurm.ask('squeue', '-h')), []);
  return stdout.trim();
}

async function inBatch(t, options, command) {
  const output = join(shared, 'output');
  const script = `export SLURM_CONF=${SLURM_CONF} PATH=/opt/node/bin:$PATH; ${command}`;
  t.is(await run(t, `sbatch -Q -o ${output} ${options} --wrap ${quote(script)}`), '');
  return fs.readFileSync(output, 'utf8').trim();
}

test("a job of its own stays within DefMemPerCPU, or within what srun's arguments ask", async (t) => {
  t.is(await run(t, driver({ node: NODE, cores: 2 })), '2 x 512 MiB');
  t.is(await run(t, driver({ node: NODE, args: ['--mem=600'] })), '1 x 300 MiB');
});

test('a program with no cluster stays within the job that runs it', async (t) => {
  t.is(await inBatch(t, '-c 2', driver()), '2 x 512 MiB');
  t.is(await run(t, `srun -c 2 --mem=500 ${driver()}`), '1 x 250 MiB');
});

test("the workers on a node divide the job's part of it", async (t) => {
  t.is(
    await inBatch(t, '-N 2 -c 2 --mem-per-cpu=800', driver({ workers: 3 })),
    '1 x 400 MiB, 1 x 400 MiB, 2 x 400 MiB',
  );
});

test('nodes of unequal shares each give all of theirs', async (t) => {
  t.is(await inBatch(t, '-N 2 -n 3', driver({ workers: 2 })), '1 x 512 MiB, 2 x 512 MiB');
});

test('workers start under sbatch --export=NONE, and find Node on the PATH of its script', async (t) => {
  const hidden = join(shared, 'modules');
  fs.mkdirSync(hidden);
  fs.writeFileSync(join(hidden, 'node'), `#!/bin/sh\necho used >> $0.log\nexec ${NODE} "$@"`, {
    mode: 0o755,
  });
  t.is(await inBatch(t, '--export=NONE', `PATH=${hidden}:$PATH ${driver({})}`), '1 x 512 MiB');
  t.true(fs.existsSync(join(hidden, 'node.log')));
  t.is(await inBatch(t, '--export=NONE', driver({ args: ['--export=NONE'] })), '1 x 512 MiB');
});

test('a driver that srun starts in sbatch -c 2, with memory per CPU, gets its worker', async (t) => {
  t.is(await inBatch(t, '-c 2 --mem-per-cpu=600', `srun ${driver({})}`), '2 x 300 MiB');
  t.is(await inBatch(t, '-c 2', driver({ args: ['--mem-per-cpu=1024'] })), '2 x 512 MiB');
});

test("workers inherit neither the CPU binding nor the output labels of the driver's step", async (t) => {
  // This mask holds a CPU that the second node does not give the job, and lacks one of the first.
  const step = `SLURM_LABELIO=1 srun -N 1 -n 1 --cpu-bind=mask_cpu:0x2`;
  t.is(
    await inBatch(t, '-N 2 -n 3', `${step} ${driver({ workers: 2 })}`),
    '0: 1 x 512 MiB, 2 x 512 MiB',
  );
});
