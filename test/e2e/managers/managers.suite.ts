// Real Slurm and Spark daemons on hosts in namespaces, with no sight of the project.
import * as fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import ava from 'ava';
import { makeKey } from '../../../scripts/cluster-demo/host.js';
import { EXAMPLE, errorsIn } from '../../support/dencast-example.js';
import { startNetwork } from '../../support/network.js';
import { descendants, onceEmpty, RDD, start, survivors } from '../../support/processes.js';
import { startSlurm } from './slurm-cluster.js';
import { SPARK_FILES, startSpark } from './spark-cluster.js';

const test = ava.serial;
const SIZE = ['--plants', '2', '--days', '45'];
const SMALL = [...EXAMPLE, ...SIZE];
const PAUSING = [...RDD, 'run', 'test/e2e/managers/programs/example.ts', '--json', ...SIZE];

const folder = fs.mkdtempSync(join(tmpdir(), 'rdd-managers-'));
const network = await startNetwork(folder, makeKey(join(folder, 'id')), SPARK_FILES);
const hosts = network.hosts.slice(0, 3);
const nodes = hosts.slice(1);
const [slurm, spark] = await Promise.all([
  startSlurm(network.driver, hosts, folder),
  startSpark(network.driver, hosts),
]);
const local = {};

test.after.always(async () => {
  await network.stop();
  fs.rmSync(folder, { recursive: true });
});

const worker = { workers: 2, memory: '1g', node: '/opt/node/bin/node', scratch: '/var/tmp' };
const onSlurm = (more = {}) => ({ slurm: { ...worker, ...more }, minWorkers: 2 });
const onSpark = (more = {}) => ({
  spark: { ...worker, master: spark.master, ...more },
  minWorkers: 2,
});

function run(t, command, config) {
  const file = join(folder, 'cluster.json');
  fs.writeFileSync(file, JSON.stringify(config));
  const env = { ...process.env, ...slurm.env, ...spark.env };
  return start(t, network.driver.inside(...command, '--cluster', file), { env });
}

async function assertEqualsLocal(t, { done }) {
  const { code, stdout, stderr } = await done;
  t.is(code, 0, stderr);
  t.deepEqual(errorsIn(t, stdout), local.errors);
  await assertAllGone(t);
  return stderr;
}

const matching = (node, pattern) => node.processes().filter(({ args }) => pattern.test(args));
const WORKER = /worker-\w+\.cjs/;
const EXECUTOR = /ExecutorBackend/;

async function assertAllGone(t) {
  const leftovers = () => [
    ...slurm.ask('squeue', '-h'),
    ...nodes.flatMap((node) => [WORKER, EXECUTOR, /rdd-/].flatMap((p) => matching(node, p))),
    ...nodes.flatMap((node) => node.run('ls', '/var/tmp').match(/rdd-ts.*/g) ?? []),
  ];
  t.deepEqual(await onceEmpty(leftovers), []);
  t.deepEqual(await onceEmpty(spark.applications), []);
}

/** Runs the example, and kills a worker in its last job but one, which is the grid search. */
async function withKilledWorker(t, config) {
  const driver = run(t, ['env', `PAUSE_IN_JOB=${local.jobs - 1}`, ...PAUSING], config);
  await driver.prints(/^halfway/m);
  nodes[0].run('kill', '-KILL', String(matching(nodes[0], WORKER)[0].pid));
  await driver.prints(/Lost the worker/);
  driver.child.stdin.write('go\n');
  return driver;
}

const watch = (t, config) => run(t, [...RDD, 'run', 'test/e2e/managers/programs/watch.ts'], config);

test('the example runs locally, for the errors that the others must equal', async (t) => {
  const { stdout, stderr } = await start(t, PAUSING).done;
  local.errors = errorsIn(t, stdout);
  local.jobs = Number(/^(\d+) jobs$/m.exec(stderr)[1]);
});

test('Slurm: inside an allocation, the errors equal the local ones', async (t) => {
  const { node, scratch } = worker;
  const config = { slurm: { node, scratch }, minWorkers: 2 };
  const driver = run(t, ['env', 'PAUSE_IN_JOB=1', 'salloc', '--nodes=2', ...PAUSING], config);
  await driver.prints(/^halfway/m);
  t.is(slurm.ask('squeue', '-h').length, 1);
  t.deepEqual(slurm.ask('squeue', '-hs', '-o', '%N').sort(), ['host2', 'host3']);
  driver.child.stdin.write('go\n');
  await assertEqualsLocal(t, driver);
});

test('Slurm: in jobs of their own, a killed worker changes no error', async (t) => {
  const driver = await withKilledWorker(t, onSlurm());
  t.regex(await assertEqualsLocal(t, driver), /slurm-\d.*killed by SIGKILL/s);
});

test('Slurm: a queued worker joins late, and a killed driver leaves no job', async (t) => {
  const driver = watch(t, { ...onSlurm({ workers: 3 }), minWorkers: 1 });
  await driver.prints(/waiting in Slurm's queue/);
  const [, first] = await driver.prints(/^workers: (\S+ \S+)$/m);
  const jobs = (state) => slurm.ask('squeue', '-h', '-t', state, '-o', '%i %C %m');
  const running = jobs('running');
  t.regex(running.join(), /^\d+ 1 1G,\d+ 1 1G$/);

  slurm.ask('scancel', running[0].split(' ')[0]);
  const late = ['slurm-1', 'slurm-2', 'slurm-3'].find((name) => !first.includes(name));
  await driver.prints(new RegExp(`^workers: .*${late}`, 'm'));
  t.deepEqual(await onceEmpty(() => (jobs('pending').length === 1 ? [] : ['none queued'])), []);
  driver.child.kill('SIGKILL');
  await assertAllGone(t);
});

test("Slurm: a request that cannot be met fails with Slurm's reason", async (t) => {
  const { code, stderr } = await run(t, SMALL, onSlurm({ args: ['--partition=absent'] })).done;
  t.is(code, 1);
  t.regex(stderr, /invalid partition specified: absent/);
});

test('Spark: the errors equal the local ones', async (t) => {
  await assertEqualsLocal(t, run(t, SMALL, onSpark()));
});

test('Spark: the budget is half of what the overhead holds for the worker', async (t) => {
  const sizes = (more) =>
    run(t, [...RDD, 'run', 'test/e2e/managers/programs/sizes.ts'], onSpark(more)).done;
  t.like(await sizes({ memory: undefined }), { code: 0, stdout: '1 x 512 MiB, 1 x 512 MiB\n' });
  await assertAllGone(t);
  // The JVM keeps 384 MiB of the overhead.
  const args = ['--conf', 'spark.executor.memoryOverhead=1g'];
  t.like(await sizes({ args }), { code: 0, stdout: '1 x 320 MiB, 1 x 320 MiB\n' });
  await assertAllGone(t);
});

test('Spark: a killed worker changes no error', async (t) => {
  const driver = await withKilledWorker(t, onSpark());
  t.regex(await assertEqualsLocal(t, driver), /spark-\d.*Spark executor at 10\.77\.0\.2/);
});

test('Spark: the key is hidden, a lost executor comes back, and a killed driver leaves nothing', async (t) => {
  // Stands in for Node to note the key that the executor's shell hands on.
  const spy = `#!/bin/sh\necho "$RDD_DIAL_KEY" >> /tmp/keys\nexec ${worker.node} "$@"\n`;
  for (const each of nodes) {
    each.run('sh', '-c', 'printf %s "$1" > /tmp/node; chmod +x /tmp/node', 'sh', spy);
  }
  const driver = watch(t, onSpark({ node: '/tmp/node', driverPort: 7100 }));
  await driver.prints(/^workers: \S+ \S+$/m);
  const [key] = /\w{64}/.exec(nodes[0].run('cat', '/tmp/keys'));

  const [{ id }] = spark.applications();
  const api = ['environment', 'jobs', 'stages?details=true', 'allexecutors'];
  const pages = api.map((path) =>
    spark.page(`http://driver:4040/api/v1/applications/${id}/${path}`),
  );
  t.regex(pages[0], /spark\.task\.cpus/);
  const logs = nodes.map((each) => each.run('sh', '-c', 'cat /var/tmp/work/*/*/std*'));
  const submitted = descendants(driver.child.pid);
  const commands = [...submitted, ...nodes.flatMap((each) => each.processes())];
  t.false(JSON.stringify([pages, logs, commands]).includes(key));

  const guess = `const psk = Buffer.alloc(32);
    require('tls').connect({ host: 'driver', port: 7100, pskCallback: () => ({ identity: 'x', psk }) })
      .on('data', () => console.log('data')).on('secureConnect', () => process.exit(1))
      .on('error', (error) => console.log(error.code))`;
  t.regex(nodes[0].run(worker.node, '-e', guess), /^(ERR_SSL|ECONNRESET)\w*\n$/);

  nodes[0].run('kill', '-KILL', String(matching(nodes[0], EXECUTOR)[0].pid));
  await driver.prints(/^workers: \S+\nworkers: \S+ \S+$/m);
  driver.child.kill('SIGKILL');
  await assertAllGone(t);
  t.deepEqual(await onceEmpty(() => survivors(submitted)), []);
});

test('Spark: executors that cannot dial back say so', async (t) => {
  const config = onSpark({ workers: 1, driverHost: '127.0.0.1' });
  const { code, stdout } = await run(t, [...RDD, 'doctor'], { ...config, minWorkers: 1 }).done;
  t.is(code, 1);
  t.regex(stdout, /host\d cannot reach the driver at 127\.0\.0\.1.*"driverHost"/);
  await assertAllGone(t);
});
