import { readdirSync, readFileSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import test from 'ava';
import { startLoopbackCluster } from '../../../scripts/cluster-demo/loopback.js';
import { startSsh2Server } from '../../../scripts/cluster-demo/ssh2-server.js';
import { plantRows } from '../../mllib/forecast/tables.js';
import { tempFolder } from '../../support/folder.js';
import { onceEmpty, outputOf, RDD, start, survivors } from '../../support/processes.js';

const ENGINE = import.meta.resolve('rdd-ts');

// Each step logs the partitions that it computes. The driver dies where the variable DIE_AT says.
const PROGRAM = `
  import { appendFileSync } from 'node:fs';
  import { Context } from '${ENGINE}';
  const [folder, factor] = process.argv.slice(2);
  class Scale { constructor(by) { this.by = by; } of(n) { return n * this.by; } }
  await using sc = await Context.start({ cores: 2, progress: false });
  let rdd = sc.textFile(folder + '/input.txt', 2).map(Number);
  for (let round = 0; round < 3; round++) {
    const scale = sc.broadcast(new Scale(round === 2 ? Number(factor) : 2));
    rdd = rdd.mapPartitionsWithIndex((partition, numbers) => {
      appendFileSync(folder + '/log', round + '.' + partition + ' ');
      return Array.from(numbers, (n) => scale.value.of(n));
    }).checkpoint();
    await rdd.count();
    if (process.env.DIE_AT === String(round)) process.kill(process.pid, 'SIGKILL');
  }
  const seen = sc.accumulator(0);
  const counted = rdd.map((n) => (seen.add(1), n)).checkpoint();
  console.log(await counted.sum(), seen.value);`;

const filesIn = (folder, pattern) =>
  readdirSync(folder, { recursive: true })
    .filter((name) => pattern.test(name))
    .map((name) => join(folder, name));

test('a rerun reuses the checkpoints whose code, values and input are the same', async (t) => {
  const folder = tempFolder(t);
  const [program, input, kept] = ['job.mts', 'input.txt', 'kept'].map((name) => join(folder, name));
  writeFileSync(program, PROGRAM);
  writeFileSync(input, '1\n2\n3\n4\n');
  const run = async (factor, DIE_AT = '') => {
    writeFileSync(join(folder, 'log'), '');
    const command = [...RDD, 'run', program, folder, factor, '--resume', kept];
    const { stdout } = await start(t, command, {
      env: { ...process.env, DIE_AT, FORCE_COLOR: '0' },
    }).done;
    return [
      stdout.trim(),
      readFileSync(join(folder, 'log'), 'utf8').trim().split(' ').sort().join(' '),
    ];
  };
  t.deepEqual(await run('3', '1'), ['', '0.0 0.1 1.0 1.1']);
  t.deepEqual(await run('3'), ['120 4', '2.0 2.1']);
  t.deepEqual(await run('5'), ['200 4', '2.0 2.1']);

  for (const entry of filesIn(kept, /\/0\.rddo$/)) truncateSync(entry, statSync(entry).size - 9);
  t.deepEqual(await run('3'), ['120 4', '0.0 1.0 2.0']);
  writeFileSync(input, '1\n2\n3\n5\n');
  t.deepEqual(await run('3'), ['132 4', '0.0 0.1 1.0 1.1 2.0 2.1']);
});

test('rdd compare, killed and resumed, prints the same errors and keeps what had finished', async (t) => {
  const folder = tempFolder(t);
  const [file, kept] = [join(folder, 'plants.jsonl'), join(folder, 'kept')];
  writeFileSync(file, (await plantRows(2, 40)).map((row) => JSON.stringify(row)).join('\n'));
  const flags = '--target power --series plant --methods linear,avg --window 7 --json'.split(' ');
  const compare = [...RDD, 'compare', file, ...flags];
  const errorsOf = async (...more) => {
    const { results } = JSON.parse(await outputOf(t, [...compare, ...more]));
    return results.map(({ seconds: _, ...errors }) => errors);
  };
  const entries = () =>
    statSync(kept, { throwIfNoEntry: false }) ? filesIn(kept, /\/\d+\.rddo$/) : [];
  const stamps = (paths) => paths.map((path) => statSync(path).mtimeMs);

  const killed = start(t, [...compare, '--resume', kept]);
  // A listing fails if a folder is committed meanwhile.
  const count = () =>
    Promise.resolve()
      .then(() => entries().length)
      .catch(() => 0);
  while (killed.child.exitCode === null && (await count()) < 5) await sleep(10);
  process.kill(-killed.child.pid, 'SIGKILL');
  await killed.done;
  const finished = entries();
  const before = stamps(finished);
  const whole = join(folder, 'whole');
  const [resumed, plain] = await Promise.all([
    errorsOf('--resume', kept),
    errorsOf(),
    errorsOf('--resume', whole),
  ]);
  t.deepEqual(resumed, plain);
  t.deepEqual(stamps(finished), before);
  t.true(finished.length < entries().length);
  // Work that was done again under another fingerprint would show as further checkpoints.
  t.deepEqual(readdirSync(kept), readdirSync(whole));
});

test("a driver that was suspended past its workers' patience is told so, and goes on", async (t) => {
  const folder = tempFolder(t);
  const { config, stop } = await startLoopbackCluster(folder, startSsh2Server);
  t.teardown(stop);
  const { hosts, ...rest } = JSON.parse(readFileSync(config, 'utf8'));
  writeFileSync(config, JSON.stringify({ ...rest, hosts: hosts.slice(0, 1), minWorkers: 1 }));
  const program = `
    import { once } from 'node:events';
    import { Context } from '${ENGINE}';
    const options = { cluster: process.argv[1], heartbeatTimeout: 5000, driverTimeout: 1000 };
    const sc = await Context.start(options);
    console.log('worker', String(sc.workers[0].pid));
    await once(process.stdin, 'data');
    console.log(String(await sc.range(5).sum()));
    await sc.stop();`;
  const driver = start(t, [process.execPath, '--input-type=module', '-e', program, config]);
  const [, pid] = await driver.prints(/worker (\d+)\n/);
  driver.child.kill('SIGSTOP');
  t.deepEqual(await onceEmpty(() => survivors([{ pid: Number(pid) }])), []);
  driver.child.kill('SIGCONT');
  driver.child.stdin.end('go\n');
  const { stdout, stderr } = await driver.done;
  t.regex(stderr, /the driver was asleep or blocked for \d+ s, and workers wait 1 s/);
  t.regex(stdout, /\n10\n$/);
});
