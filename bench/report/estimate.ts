// The speedup to expect on five machines, from the costs measured on one. See docs/performance.md.
import type { Cost, WorkerCosts } from '../harness/results.js';
import { median } from './verdict.js';

const [MACHINES, CORES] = [5, 2];
/** 1 Gbit/s, which each machine has to itself. */
const LINK_BYTES_PER_SECOND = 125e6;
/** The measured set-ups that stand for one machine and for five. */
export const ESTIMATE_WORKERS = [2, 8];

/** Seconds on one machine, and the three parts of the seconds on five. */
export interface Estimate {
  oneMachine: number;
  driver: number;
  compute: number;
  network: number;
  speedup: number;
}

/** The median of each figure over the runs. */
export function medianCost(runs: Cost[]): Cost {
  const cost = { ...runs[0] };
  for (const name of Object.keys(cost) as (keyof Cost)[])
    cost[name] = median(runs.map((run) => run[name]));
  return cost;
}

export function estimateOf({ points }: WorkerCosts): Estimate {
  const costOn = (count: number): Cost =>
    medianCost(points.flatMap(({ workers, runs }) => (workers === count ? runs : [])));
  const [one, five] = ESTIMATE_WORKERS.map(costOn);
  const oneMachine = one.driverSeconds + (one.cpuSeconds - one.driverSeconds) / CORES;
  const driver = five.driverSeconds;
  const compute = (five.cpuSeconds - driver) / (MACHINES * CORES);
  const network = (five.workerBytes / MACHINES + five.driverBytes) / LINK_BYTES_PER_SECOND;
  const speedup = oneMachine / (driver + compute + network);
  return { oneMachine, driver, compute, network, speedup };
}
