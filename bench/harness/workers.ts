// What a fit costs as its work is spread out. Two cores cannot show the speed of many machines,
// but they can show the CPU time and the bytes that those machines would have to share.
import { loopbackBytes, mainThreadBytes } from '../process/traffic.js';
import {
  cpuSeconds,
  mainThreadSeconds,
  ownCpuSeconds,
  processTree,
  runningScript,
} from '../process/tree.js';
import type { MatrixFile } from '../workloads/files.js';
import { type Answer, sameNumbers, type Workload } from '../workloads/workload.js';
import { Contestant } from './contestant.js';
import { type Effort, repeat, WARM_UP } from './measure.js';
import type { Cost, PartitionCosts, WorkerCosts } from './results.js';
import { workersCommand } from './systems.js';

const WORKER_COUNTS = [2, 4, 8, 16];
/** Enough for the most workers to have one each. */
const PARTITIONS = 16;
const [FEW_PARTITIONS, MANY_PARTITIONS] = [4, 64];
/** The most CPU time that many partitions may take, as a multiple of that of few. */
const MOST_PARTITION_COST = 1.4;
/** The centres of k-means are sums, whose last digits depend on the order of their terms. */
const TOLERANCE = 1e-9;

/** The running totals of a driver and its workers. */
function countersOf(driver: number): Omit<Cost, 'seconds'> {
  const tree = processTree(driver);
  return {
    cpuSeconds: cpuSeconds(tree),
    driverSeconds: ownCpuSeconds(driver),
    ioSeconds: mainThreadSeconds(runningScript(tree, 'worker.cjs')),
    workerBytes: loopbackBytes(driver),
    driverBytes: mainThreadBytes(driver),
  };
}

async function costOfRun(driver: Contestant): Promise<Cost> {
  await driver.ask({ step: 'tidy' });
  const before = countersOf(driver.pid);
  const { seconds } = await driver.ask<{ seconds: number }>({ step: 'run' });
  const after = countersOf(driver.pid);
  for (const name of Object.keys(after) as (keyof typeof after)[]) after[name] -= before[name];
  return { seconds, ...after };
}

/** Caches the input and warms up on all of it, since each worker compiles the code for itself. */
async function prepare(
  driver: Contestant,
  { program }: Workload,
  input: object,
  partitions: number,
): Promise<Answer> {
  await driver.ask({ step: 'load', program, input, partitions });
  await repeat(() => costOfRun(driver), WARM_UP);
  return driver.ask({ step: 'answer' });
}

function differences(answer: Answer, first: Answer, setUp: string): string[] {
  return sameNumbers(answer, first, TOLERANCE).faults.map((fault) => `with ${setUp}, ${fault}`);
}

/** The cost of one fit on ever more one-core workers. */
export async function workerCosts(
  workload: Workload<MatrixFile>,
  scale: number,
  effort: Effort,
  counts = WORKER_COUNTS,
): Promise<WorkerCosts> {
  const input = workload.input(scale);
  const points: WorkerCosts['points'] = [];
  const faults: string[] = [];
  let first: Answer | undefined;
  for (const workers of counts) {
    console.error(`Measuring ${workload.name} on ${workers} workers`);
    await using driver = new Contestant(`${workload.name}-workers`, workersCommand(workers));
    const answer = await prepare(driver, workload, input, PARTITIONS);
    first ??= answer;
    faults.push(...differences(answer, first, `${workers} workers`));
    points.push({ workers, runs: await repeat(() => costOfRun(driver), effort) });
  }
  const inputBytes = Float64Array.BYTES_PER_ELEMENT * input.rows * input.width;
  return { kind: 'workers', title: workload.title(input), inputBytes, points, faults };
}

/** The cost of one fit on two workers, in few partitions and in many. The runs alternate. */
export async function partitionCosts(
  workload: Workload<MatrixFile>,
  scale: number,
  effort: Effort,
): Promise<PartitionCosts> {
  console.error(`Measuring ${workload.name} in few partitions and in many`);
  const input = workload.input(scale);
  await using coarse = new Contestant(`${workload.name}-few-partitions`, workersCommand(2));
  await using fine = new Contestant(`${workload.name}-many-partitions`, workersCommand(2));
  const first = await prepare(coarse, workload, input, FEW_PARTITIONS);
  const answer = await prepare(fine, workload, input, MANY_PARTITIONS);
  const [few, many]: Cost[][] = [[], []];
  for (let turn = 0; turn < effort.repeats; turn++) {
    few.push(await costOfRun(coarse));
    many.push(await costOfRun(fine));
  }
  return {
    kind: 'partitions',
    title: workload.title(input),
    few: { partitions: FEW_PARTITIONS, runs: few },
    many: { partitions: MANY_PARTITIONS, runs: many },
    atMost: MOST_PARTITION_COST,
    faults: differences(answer, first, `${MANY_PARTITIONS} partitions`),
  };
}
