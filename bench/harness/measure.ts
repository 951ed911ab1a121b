import { cpus } from 'node:os';
import { cpuSeconds, processTree, reapedCpuSeconds, watchPeakMemory } from '../process/tree.js';
import { type ExampleInput, errorsOf } from '../workloads/example.js';
import type { Answer, Timed } from '../workloads/workload.js';
import { Contestant } from './contestant.js';
import {
  type Command,
  exampleCommand,
  type System,
  serverCommand,
  startCommand,
  versionsOf,
} from './systems.js';

export interface Effort {
  /** The most timed runs of one system. */
  repeats: number;
  /** No further run starts once the timed runs have taken this many seconds. */
  budget: number;
  /** This many runs are made whatever the budget. */
  least?: number;
}

/** The timed runs of one system on one input. */
export interface Measurement {
  system: System;
  versions: string[];
  /** 0 where the system chooses for itself. */
  partitions: number;
  seconds: number[];
  /** For each run, the time of each query, if the workload has several. */
  querySeconds?: number[][];
  /** Of the whole process tree, for each run. */
  cpuSeconds: number[];
  peakBytes: number;
  /** How many cores other processes kept busy during the runs. */
  otherLoad: number;
  /** Whether the time budget ended the repeats. */
  cutShort: boolean;
}

interface Run {
  seconds: number;
  querySeconds?: number[];
  cpuSeconds: number;
  machineCpuSeconds: number;
  peakBytes: number;
}

/** Warm-up and the choice of partitions use this share of the input. */
const TRIAL_SHARE = 0.1;
const PARTITION_COUNTS = [2, 4, 8];
/** The winner on a small input may leave partitions too large for the caches on the whole. */
const FINER = 8;
export const WARM_UP: Effort = { repeats: 3, budget: 4 };

const total = (values: number[]): number => values.reduce((sum, value) => sum + value, 0);

function machineCpuSeconds(): number {
  return total(cpus().map(({ times }) => times.user + times.nice + times.sys)) / 1000;
}

/** Watches a process tree while `work`, which gives its own seconds, goes on. */
async function watched(pid: number, work: () => Promise<number>): Promise<Run> {
  const [own, machine] = [cpuSeconds(processTree(pid)), machineCpuSeconds()];
  const peak = watchPeakMemory(pid);
  const seconds = await work();
  return {
    seconds,
    machineCpuSeconds: machineCpuSeconds() - machine,
    cpuSeconds: cpuSeconds(processTree(pid)) - own,
    peakBytes: peak(),
  };
}

async function runOnce(contestant: Contestant): Promise<Run> {
  await contestant.ask({ step: 'tidy' });
  const run = (): Promise<{ seconds: number }> => contestant.ask({ step: 'run' });
  return watched(contestant.pid, async () => (await run()).seconds);
}

/** Adds to `runs` until the effort is spent. */
export async function repeat<R extends { seconds: number }>(
  run: () => Promise<R>,
  effort: Effort,
  runs: R[] = [],
): Promise<R[]> {
  const spent = (): number => total(runs.map(({ seconds }) => seconds));
  const { repeats, budget, least = 1 } = effort;
  while (runs.length < repeats && (runs.length < least || spent() < budget)) runs.push(await run());
  return runs;
}

type Series = { runs: Run[]; partitions: number; answer: Answer };

/** Each run is a new process, timed until it prints. A first, untimed one fills the file cache. */
async function timeColdStarts(workload: Timed, system: System, effort: Effort): Promise<Series> {
  const command = startCommand(workload, system);
  let answer: Answer = {};
  const run = async (): Promise<Run> => {
    const start = performance.now();
    await using contestant = new Contestant(`first-result-${system}`, command);
    return await watched(contestant.pid, async () => {
      answer = await contestant.next();
      return (performance.now() - start) / 1000;
    });
  };
  await run();
  const runs = await repeat(run, effort);
  return { runs, partitions: 2, answer };
}

/** Times a new process until it exits. */
async function runToExit(name: string, command: Command): Promise<Run & { output: string }> {
  // A process that has exited has left /proc, and its CPU time has passed to its parent.
  const [reaped, machine] = [reapedCpuSeconds(process.pid), machineCpuSeconds()];
  const start = performance.now();
  await using contestant = new Contestant(name, command);
  const peak = watchPeakMemory(contestant.pid);
  return {
    output: await contestant.output(),
    seconds: (performance.now() - start) / 1000,
    machineCpuSeconds: machineCpuSeconds() - machine,
    cpuSeconds: reapedCpuSeconds(process.pid) - reaped,
    peakBytes: peak(),
  };
}

/** Each run is a new process. A user gets no warm-up, so there is none. */
async function timeExample(workload: Timed, scale: number, effort: Effort): Promise<Series> {
  const input = workload.input(scale) as ExampleInput;
  const command = exampleCommand(workload.program, input.args);
  const runs = await repeat(() => runToExit(workload.name, command), effort);
  return { runs, partitions: 0, answer: errorsOf(runs[runs.length - 1].output, input) };
}

async function timeWarmRuns(
  workload: Timed,
  system: System,
  scale: number,
  effort: Effort,
): Promise<Series> {
  const trial = workload.input(Math.min(scale, 1) * TRIAL_SHARE);
  const whole = workload.input(scale);
  await using contestant = new Contestant(`${workload.name}-${system}`, serverCommand(system));
  const run = async (): Promise<Run> => {
    const whole = await runOnce(contestant);
    if (!workload.hasQueries) return whole;
    const { seconds } = await contestant.ask<{ seconds: number[] }>({ step: 'answer' });
    return { ...whole, querySeconds: seconds };
  };
  const load = (input: object, partitions: number): Promise<unknown> =>
    contestant.ask({ step: 'load', program: workload.program, input, partitions });

  const tuned = workload.kind === 'shuffle' || (workload.kind === 'table' && system === 'spark');
  let partitions = tuned || workload.kind === 'latency' ? PARTITION_COUNTS[0] : 0;
  await load(trial, partitions);
  await repeat(run, WARM_UP);
  let fastest = Number.POSITIVE_INFINITY;
  for (const count of tuned ? PARTITION_COUNTS : []) {
    await load(trial, count);
    const { seconds } = await run();
    if (seconds < fastest) [fastest, partitions] = [seconds, count];
  }

  await load(whole, partitions);
  let first = await run();
  let answer = await contestant.ask<Answer>({ step: 'answer' });
  if (workload.kind === 'shuffle' && first.seconds < effort.budget) {
    await load(whole, partitions * FINER);
    const finer = await run();
    if (finer.seconds < first.seconds) {
      [first, partitions] = [finer, partitions * FINER];
      answer = await contestant.ask<Answer>({ step: 'answer' });
    } else await load(whole, partitions);
  }
  return { runs: await repeat(run, effort, [first]), partitions, answer };
}

export interface Measured {
  measurement: Measurement;
  answer: Answer;
}

function summarise(system: System, { runs, partitions, answer }: Series, effort: Effort): Measured {
  const seconds = runs.map((run) => run.seconds);
  const others = total(runs.map((run) => run.machineCpuSeconds - run.cpuSeconds));
  const measurement = {
    system,
    versions: versionsOf(system),
    partitions,
    seconds,
    querySeconds: runs[0].querySeconds && runs.map((run) => run.querySeconds ?? []),
    cpuSeconds: runs.map((run) => run.cpuSeconds),
    peakBytes: Math.max(...runs.map((run) => run.peakBytes)),
    // CPU time comes in ticks of 10 ms, which would swamp the figure for very short runs.
    otherLoad: others / Math.max(1, total(seconds)),
    cutShort: runs.length < effort.repeats,
  };
  return { measurement, answer };
}

/** Starts a system, warms it up, times it on `scale` times the workload's input and stops it. */
export async function measure(
  workload: Timed,
  system: System,
  scale: number,
  effort: Effort,
): Promise<Measured> {
  let series: Series;
  if (workload.kind === 'start') series = await timeColdStarts(workload, system, effort);
  else if (workload.kind === 'example') series = await timeExample(workload, scale, effort);
  else series = await timeWarmRuns(workload, system, scale, effort);
  return summarise(system, series, effort);
}

/** Times two whole programs in alternation. A first, untimed run of each gives its answer. */
export async function measureStartsInTurns(
  workload: Timed,
  systems: [System, System],
  effort: Effort,
): Promise<Measured[]> {
  const sides: (Series & { run(): Promise<Run> })[] = [];
  for (const system of systems) {
    const command = startCommand(workload, system);
    const run = (): ReturnType<typeof runToExit> =>
      runToExit(`${workload.name}-${system}`, command);
    const { output } = await run();
    sides.push({ run, runs: [], partitions: 0, answer: workload.answerOf?.(output) ?? {} });
  }
  // The runs are short and vary much, so there are more of them.
  for (let turn = 0; turn < 4 * effort.repeats; turn++)
    for (const { run, runs } of sides) runs.push(await run());
  return sides.map((side, i) => summarise(systems[i], side, effort));
}

/**
 * Times two set-ups of ours in alternation. Their ratio is near its target, and a shared machine's
 * speed drifts by more than that gap between one series of runs and the next.
 */
export async function measureInTurns(
  workload: Timed,
  systems: [System, System],
  scale: number,
  effort: Effort,
): Promise<Measured[]> {
  const start = (system: System): Contestant =>
    new Contestant(`${workload.name}-${system}`, serverCommand(system));
  const input = workload.input(scale);
  await using one = start(systems[0]);
  await using other = start(systems[1]);
  const sides: (Series & { contestant: Contestant })[] = [];
  for (const contestant of [one, other]) {
    await contestant.ask({ step: 'load', program: workload.program, input, partitions: 0 });
    await repeat(() => runOnce(contestant), WARM_UP);
    const answer = await contestant.ask<Answer>({ step: 'answer' });
    sides.push({ contestant, runs: [], partitions: 0, answer });
  }
  for (let turn = 0; turn < 2 * effort.repeats; turn++)
    for (const { contestant, runs } of sides) runs.push(await runOnce(contestant));
  return sides.map((side, i) => summarise(systems[i], side, effort));
}
