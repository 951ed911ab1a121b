import assert from 'node:assert/strict';
import { ancestry, type RddNode } from '#rdd/lineage/rdd-node.js';
import { randomStream } from '#rdd/operators/random.js';
import { type InjectedFault, SimulatedCluster } from './cluster.js';
import { expected, type RandomInt, randomProgram, shuffle, source } from './programs.js';

export interface Tally {
  faults: number;
  done: number;
  cancelled: number;
  /** Jobs that failed because one task used up its retries. */
  spent: number;
  launches: number;
}

const INJECTED_FAULTS: InjectedFault[] = ['throws', 'hangs', 'straggles'];

function seededRandomInt(seed: number): RandomInt {
  const random = randomStream(seed, 0);
  return (limit) => Math.floor(random() * limit);
}

const partitionsOf = (node: RddNode): number[] =>
  Array.from({ length: node.partitions }, (_, i) => i);

/** Kills a worker, or takes one of its blocks away with or without telling the scheduler. */
function injectLoss(cluster: SimulatedCluster, randomInt: RandomInt): void {
  const live = [...cluster.hosts].filter(([, { isUp }]) => isUp);
  if (live.length === 0) return;
  const [worker, host] = live[randomInt(live.length)];
  const kind = randomInt(4);
  if (kind < 2) {
    host.isUp = false;
    // A killed worker is noticed at once, and a frozen one only when its heartbeats stop.
    cluster.after(kind === 0 ? randomInt(5) : randomInt(300), () =>
      cluster.send({ kind: 'workerLost', worker, message: 'simulated' }),
    );
    cluster.after(randomInt(500), () => cluster.addWorker(1 + randomInt(3)));
    return;
  }
  const stored = [...host.blocks];
  if (stored.length === 0) return;
  const [key, { ref }] = stored[randomInt(stored.length)];
  host.blocks.delete(key);
  if (kind === 3) cluster.after(randomInt(20), () => cluster.send({ kind: 'evicted', block: ref }));
}

function checkAnswer(
  cluster: SimulatedCluster,
  job: number,
  node: RddNode,
  partitions: number[],
): void {
  const known = new Map<string, number>();
  for (const partition of partitions) {
    assert.equal(
      cluster.results.get(`${job}:${partition}`),
      expected(node, partition, known),
      'a wrong answer',
    );
  }
}

function checkNothingLeft(cluster: SimulatedCluster, roots: RddNode[]): void {
  assert.equal(cluster.auditor.running, 0, 'an attempt was left running');
  for (const { isUp, blocks } of cluster.hosts.values()) {
    if (isUp)
      for (const { ref } of blocks.values())
        assert.ok(cluster.auditor.keeps(ref), 'a block was orphaned');
  }
  for (const { id } of roots.flatMap((root) => ancestry(root)))
    cluster.send({ kind: 'release', owner: id });
  assert.ok(cluster.scheduler.isEmpty, 'the scheduler kept some state');
}

/** Runs overlapping jobs of a random program under random faults. Throws when a rule is broken. */
export function runSchedule(seed: number, tally: Tally): void {
  const randomInt = seededRandomInt(seed);
  const retries = [0, 3, 3, 100][randomInt(4)];
  const cluster = new SimulatedCluster(
    { retries, speculation: randomInt(2) === 0, taskTimeout: 5000 },
    randomInt,
  );
  const before = tally.faults;
  for (let left = 1 + randomInt(4); left > 0; left--) cluster.addWorker(1 + randomInt(3));
  for (let left = randomInt(7); left > 0; left--, tally.faults++)
    cluster.after(randomInt(600), () => injectLoss(cluster, randomInt));
  let faultsLeft = randomInt(4);
  cluster.injectedFault = () => {
    if (randomInt(10) > 0 || faultsLeft-- <= 0) return undefined;
    tally.faults++;
    return INJECTED_FAULTS[randomInt(3)];
  };
  const nodes = randomProgram(randomInt);
  const jobs = Array.from({ length: 1 + randomInt(6) }, (_, job) => {
    const node = nodes[nodes.length - 1 - randomInt(2)];
    const partitions = partitionsOf(node).filter(() => randomInt(5) > 0);
    const start = randomInt(300);
    const isCancelled = randomInt(8) === 0;
    cluster.after(start, () => cluster.send({ kind: 'submit', job, node, partitions }));
    if (isCancelled)
      cluster.after(start + 1 + randomInt(200), () =>
        cluster.send({ kind: 'abort', job, reason: job }),
      );
    return { node, partitions, isCancelled };
  });
  cluster.run();

  for (const [job, { node, partitions, isCancelled }] of jobs.entries()) {
    const outcome = cluster.outcomes.get(job);
    if (outcome === 'done') {
      checkAnswer(cluster, job, node, partitions);
      tally.done++;
    } else if (outcome?.kind === 'aborted') {
      assert.ok(isCancelled && outcome.reason === job, "another job's cancellation ended this one");
      tally.cancelled++;
    } else {
      assert.ok(outcome?.kind === 'task' && tally.faults > before, 'a job failed for no reason');
      assert.ok(
        outcome.tries > (outcome.fault.kind === 'timeout' ? Math.min(retries, 1) : retries),
        'it gave up early',
      );
      tally.spent++;
    }
  }
  checkNothingLeft(cluster, nodes);
  tally.launches += cluster.launches;
}

export function runSchedules(count: number): Tally {
  const tally = { faults: 0, done: 0, cancelled: 0, spent: 0, launches: 0 };
  for (let seed = 0; seed < count; seed++) {
    try {
      runSchedule(seed, tally);
    } catch (cause) {
      throw new Error(`The schedule of seed ${seed} failed: ${(cause as Error).message}`, {
        cause,
      });
    }
  }
  return tally;
}

/** One job of `tasks` tasks in two stages, during which some workers are lost. */
export function runLargeJob(workers: number, tasks: number, losses: number): SimulatedCluster {
  const cluster = new SimulatedCluster(
    { retries: 3, speculation: true, taskTimeout: 5000 },
    seededRandomInt(1),
  );
  for (let i = 0; i < workers; i++) cluster.addWorker(4);
  for (let worker = 1; worker <= losses; worker++) {
    cluster.after(10 * worker, () => {
      Object.assign(cluster.hosts.get(worker) ?? {}, { isUp: false });
      cluster.send({ kind: 'workerLost', worker, message: 'simulated' });
    });
  }
  const node = shuffle([source(tasks - 20)], 20);
  cluster.send({ kind: 'submit', job: 0, node, partitions: partitionsOf(node) });
  cluster.run();
  assert.equal(cluster.outcomes.get(0), 'done');
  checkAnswer(cluster, 0, node, partitionsOf(node));
  checkNothingLeft(cluster, [node]);
  return cluster;
}
