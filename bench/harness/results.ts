// Results are kept one to a file, so that a row can be measured again alone. Both sides of a ratio
// are in the same file, and so from the same run.
import { readFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Review } from '../workloads/workload.js';
import { replaceFile } from './folders.js';
import type { Measurement } from './measure.js';
import type { CommandTarget, Target } from './rows.js';

export interface Comparison extends Review {
  kind: 'comparison';
  title: string;
  against: string;
  target: Target;
  ours: Measurement;
  other: Measurement;
}

/** The times of the same work on one core and on two, at sizes that double. */
export interface Scaling {
  kind: 'scaling';
  points: { algorithm: string; rows: number; oneCore: number[]; twoCores: number[] }[];
}

/** Multiply-adds a second on one core. */
export interface Rates {
  kind: 'rates';
  rates: { title: string; type: string; ours?: number; blas: number }[];
}

/** What one fit cost a driver and its workers. */
export interface Cost {
  seconds: number;
  /** Of the whole process tree. */
  cpuSeconds: number;
  /** The driver's part of the CPU time. */
  driverSeconds: number;
  /** The part of the workers' main threads, which move the blocks and run no task. */
  ioSeconds: number;
  /** Sent from one worker to another. */
  workerBytes: number;
  /** Sent or received by the driver. */
  driverBytes: number;
}

/** The costs of the same fit on ever more workers. */
export interface WorkerCosts extends Review {
  kind: 'workers';
  title: string;
  inputBytes: number;
  points: { workers: number; runs: Cost[] }[];
}

/** The costs of the same fit in few partitions and in many. */
export interface PartitionCosts extends Review {
  kind: 'partitions';
  title: string;
  few: { partitions: number; runs: Cost[] };
  many: { partitions: number; runs: Cost[] };
  /** The bound on the CPU time of many divided by that of few. */
  atMost: number;
}

/** A whole run of the example, which has no other side. */
export interface CommandRun extends Review {
  kind: 'command';
  title: string;
  measurement: Measurement;
  rmse: number;
  avgRmse: number;
  target?: CommandTarget;
}

export type Finding = Comparison | Scaling | Rates | WorkerCosts | PartitionCosts | CommandRun;
export type Result = Finding & { version: number; id: string; date: string; machine: string };

const VERSION = 1;

/** Stamps a finding with the date and the machine. */
export function resultOf(id: string, finding: Finding): Result {
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  const machine = `${cpus()[0].model.trim()}, ${cpus().length} cores, ${memory}, ${type()}`;
  return { version: VERSION, id, date: new Date().toISOString(), machine, ...finding };
}

export function saveResult(folder: string, result: Result): void {
  const text = `${JSON.stringify(result, null, 2)}\n`;
  replaceFile(join(folder, `${result.id.replace('/', '.')}.json`), text);
}

/** The newest result of each id in these folders. */
export function loadResults(...folders: string[]): Result[] {
  const paths = folders.flatMap((cwd) => globSync('*.json', { cwd, absolute: true }));
  const results = paths.map((path): Result => {
    const result = JSON.parse(readFileSync(path, 'utf8'));
    if (result.version === VERSION) return result;
    throw new Error(`${path} is of version ${result.version}. Delete it and measure it again.`);
  });
  results.sort((a, b) => a.date.localeCompare(b.date));
  return [...new Map(results.map((result) => [result.id, result])).values()];
}
