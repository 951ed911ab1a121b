// Results are kept one to a file, so that a row can be measured again alone. Both sides of a ratio
// are in the same file, and so from the same run.
import { readFileSync } from 'node:fs';
import { cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { globSync } from 'tinyglobby';
import type { Review } from '../workloads/workload.js';
import { replaceFile } from './folders.js';
import type { Measurement } from './measure.js';
import type { Target } from './rows.js';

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

export type Finding = Comparison | Scaling | Rates;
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
