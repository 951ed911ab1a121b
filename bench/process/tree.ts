// Memory and CPU time of a process and everything that it started, read from Linux's /proc.
import { readdirSync, readFileSync } from 'node:fs';

/** /proc counts CPU time in these, whatever the kernel's own tick. */
const TICKS_PER_SECOND = 100;

/** A process may end between two reads, and then has nothing to report. */
function readOrEmpty(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}

/** The fields of /proc/PID/stat after the name, which may itself hold spaces and brackets. */
function statOf(pid: number, thread?: number): number[] {
  const stat = readOrEmpty(`/proc/${pid}${thread ? `/task/${thread}` : ''}/stat`);
  return stat
    .slice(stat.lastIndexOf(')') + 2)
    .split(' ')
    .map(Number);
}

/** These processes and all their descendants. */
export function processTree(...roots: number[]): number[] {
  const children = new Map<number, number[]>();
  for (const pid of readdirSync('/proc').map(Number).filter(Number.isInteger)) {
    const parent = statOf(pid)[1];
    children.set(parent, [...(children.get(parent) ?? []), pid]);
  }
  const tree = new Set(roots);
  for (const pid of tree) for (const child of children.get(pid) ?? []) tree.add(child);
  return [...tree];
}

/** The sum of the resident sets, in bytes. A page that several of them share counts in each. */
export function residentBytes(pids: number[]): number {
  let bytes = 0;
  for (const pid of pids) {
    bytes += 1024 * Number(/^VmRSS:\s*(\d+)/m.exec(readOrEmpty(`/proc/${pid}/status`))?.[1] ?? 0);
  }
  return bytes;
}

/** Those of these processes that Node started on a script of this name. */
export function runningScript(pids: number[], name: string): number[] {
  return pids.filter((pid) => readOrEmpty(`/proc/${pid}/cmdline`).includes(`/${name}\0`));
}

const secondsOf = (ticks: number[]): number =>
  ticks.reduce((sum, count) => sum + count, 0) / TICKS_PER_SECOND;

/** User and system time so far, with that of the children which they have already reaped. */
export function cpuSeconds(pids: number[]): number {
  return secondsOf(pids.flatMap((pid) => statOf(pid).slice(11, 15)));
}

/** The time of all of one process's threads, without any child's. */
export function ownCpuSeconds(pid: number): number {
  return secondsOf(statOf(pid).slice(11, 13));
}

/** The time of the children that a process has reaped, with that of their own reaped children. */
export function reapedCpuSeconds(pid: number): number {
  return secondsOf(statOf(pid).slice(13, 15));
}

/** The time of these processes' main threads alone. */
export function mainThreadSeconds(pids: number[]): number {
  return secondsOf(pids.flatMap((pid) => statOf(pid, pid).slice(11, 13)));
}

const SAMPLE_MS = 50;
/** Listing every process costs more than reading a few, so the tree is refreshed less often. */
const SAMPLES_PER_LISTING = 10;

/**
 * Samples the resident memory of these processes and their descendants 20 times a second, while
 * this thread's event loop is free. The returned function stops and gives the peak in bytes.
 */
export function watchPeakMemory(...roots: number[]): () => number {
  let tree = processTree(...roots);
  let peak = residentBytes(tree);
  let samples = 0;
  const timer = setInterval(() => {
    if (++samples % SAMPLES_PER_LISTING === 0) tree = processTree(...roots);
    peak = Math.max(peak, residentBytes(tree));
  }, SAMPLE_MS).unref();
  return () => {
    clearInterval(timer);
    return Math.max(peak, residentBytes(processTree(...roots)));
  };
}
