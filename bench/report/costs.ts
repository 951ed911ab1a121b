// The costs of more workers and of more partitions, as Markdown.
import type { Cost, PartitionCosts, Result, WorkerCosts } from '../harness/results.js';
import { estimateOf, medianCost } from './estimate.js';
import { digits, paragraphs, table } from './markdown.js';

const seconds = (value: number): string => `${digits(value)} s`;
const megabytes = (bytes: number): string => digits(bytes / 1e6);
const share = (part: number, { cpuSeconds }: Cost): string =>
  `${((100 * part) / cpuSeconds).toFixed(1)}%`;

function faultList(results: (WorkerCosts | PartitionCosts)[]): string {
  const differing = results.filter(({ faults }) => faults.length > 0);
  return differing
    .map(({ title, faults }) => `- ${title}: **answers differ**: ${faults.join('; ')}.`)
    .join('\n');
}

function workerRows({ title, inputBytes, points }: WorkerCosts): string[][] {
  return points.map(({ workers, runs }, i) => {
    const cost = medianCost(runs);
    return [
      ...(i === 0 ? [title, megabytes(inputBytes)] : ['', '']),
      String(workers),
      seconds(cost.cpuSeconds),
      share(cost.driverSeconds, cost),
      share(cost.ioSeconds, cost),
      megabytes(cost.workerBytes),
      megabytes(cost.driverBytes),
      String(runs.length),
    ];
  });
}

export function workersTable(results: Result[]): string {
  const found = results.filter((result) => result.kind === 'workers');
  if (found.length === 0) return '';
  const shares = ['in the driver', 'in I/O threads'];
  const bytes = ['MB between workers', 'MB with the driver'];
  const header = ['workload', 'input MB', 'workers', 'CPU time', ...shares, ...bytes, 'runs'];
  return paragraphs(table(header, found.flatMap(workerRows)), faultList(found));
}

export function estimatesTable(results: Result[]): string {
  const found = results.filter((result) => result.kind === 'workers');
  if (found.length === 0) return '';
  return table(
    ['workload', 'one machine', 'five: driver', 'compute', 'network', 'estimated speedup'],
    found.map((result) => {
      const { oneMachine, driver, compute, network, speedup } = estimateOf(result);
      const times = [oneMachine, driver, compute, network].map(seconds);
      return [result.title, ...times, `**${speedup.toFixed(1)}**`];
    }),
  );
}

function partitionCells({ title, few, many, atMost, faults }: PartitionCosts): string[] {
  const [low, high] = [few, many].map(({ runs }) => medianCost(runs).cpuSeconds);
  const reached = high / low <= atMost ? 'met' : '**miss**';
  return [
    title,
    `${few.partitions} / ${many.partitions}`,
    `${seconds(low)} / ${seconds(high)}`,
    `**${digits(high / low)}**`,
    `≤ ${atMost}`,
    faults.length > 0 ? '**answers differ**' : reached,
    String(few.runs.length),
  ];
}

export function partitionsTable(results: Result[]): string {
  const found = results.filter((result) => result.kind === 'partitions');
  if (found.length === 0) return '';
  const header = ['workload', 'partitions', 'CPU time', 'ratio', 'target', 'result', 'runs'];
  return paragraphs(table(header, found.map(partitionCells)), faultList(found));
}
