// Finds what limits a process's cores and memory. Node's own figures are not enough: they miss the
// limits of parent cgroups, a cluster manager's grant and, in Node 20, the CPU quota.
import { spawnSync } from 'node:child_process';
import { readFileSync, statSync } from 'node:fs';
import { availableParallelism, hostname, totalmem } from 'node:os';
import { join } from 'node:path';

/** A number of cores and of bytes. */
export interface Resources {
  cores: number;
  memory: number;
}

/** One bound on a process: that of its machine, of a cgroup or of a cluster manager. */
export interface Limit extends Partial<Resources> {
  /** Processes that must share this limit report the same id. */
  id: string;
}

/** Where limits are read from, and Node's own figures. */
export interface System extends Resources {
  /** The folder that holds /proc and /sys. */
  root: string;
  env: NodeJS.ProcessEnv;
}

const MIB = 2 ** 20;
const SCONTROL_MS = 10_000;

/** Returns nothing for a missing file: other systems have none, and Linux only some. */
function read(...path: string[]): string {
  try {
    return readFileSync(join(...path), 'utf8').trim();
  } catch {
    return '';
  }
}

/** The smallest positive number. No limit is written as `max`, as -1, as 0 or not at all. */
function least(...values: (string | number | undefined)[]): number | undefined {
  const numbers = values.map(Number).filter((value) => value > 0 && Number.isFinite(value));
  return numbers.length > 0 ? Math.min(...numbers) : undefined;
}

/** Expands the kernel's notation: `0-2,8` is 0, 1, 2 and 8. */
function cpusIn(list: string): number[] {
  return [...list.matchAll(/(\d+)(?:-(\d+))?/g)].flatMap(([, first, last = first]) =>
    Array.from({ length: +last - +first + 1 }, (_, i) => +first + i),
  );
}

/** For each mounted hierarchy, the folders from its top down to this process's cgroup. */
function cgroupFolders(root: string): string[][] {
  const groups = [...read(root, 'proc/self/cgroup').matchAll(/^\d+:([^:]*):(.*)$/gm)];
  const mounts = read(root, 'proc/self/mountinfo').matchAll(
    /^\S+ \S+ \S+ (\S+) (\S+) .* - cgroup(2?) \S+ (\S+)$/gm,
  );
  const namesIn = (path: string): string[] => path.split('/').filter(Boolean);
  const unescaped = (path: string): string =>
    path.replace(/\\(\d{3})/g, (_, octal) => String.fromCharCode(Number.parseInt(octal, 8)));
  return [...mounts].map(([, mountRoot, mountPoint, isVersion2, options]) => {
    const controller = isVersion2 ? '' : /(?:^|,)(cpu|memory)(?:,|$)/.exec(options)?.[1];
    const group = groups.find(([, names]) => names.split(',').some((name) => name === controller));
    if (!group) return [];
    // A container's mount starts at its own cgroup, and may not hold this process's at all.
    const [path, top] = [namesIn(group[2]), namesIn(unescaped(mountRoot))];
    const below = path.slice(top.length);
    if (top.some((name, i) => name !== path[i]) || below.includes('..')) return [];
    return Array.from({ length: below.length + 1 }, (_, depth) =>
      join(root, unescaped(mountPoint), ...below.slice(0, depth)),
    );
  });
}

function cgroupLimit(folder: string, isOwn: boolean, machine: string): Limit[] {
  const file = (name: string): string => read(folder, name);
  const [quota, period] = (
    file('cpu.max') || `${file('cpu.cfs_quota_us')} ${file('cpu.cfs_period_us')}`
  ).split(' ');
  const cores = least(Math.ceil(Number(quota) / Number(period)));
  const version1 = file('memory.limit_in_bytes');
  // Version 1 also tells of the ancestors that lie outside the mount.
  const statistics = version1 && isOwn ? file('memory.stat') : '';
  const inherited = /^hierarchical_memory_limit (\d+)/m.exec(statistics)?.[1];
  const memory = least(file('memory.max'), file('memory.high'), version1, inherited);
  // A cgroup's path differs between containers, but its inode does not.
  const stats = (cores || memory) && statSync(folder, { throwIfNoEntry: false });
  return stats ? [{ id: `${machine} cgroup ${stats.dev}:${stats.ino}`, cores, memory }] : [];
}

/** Asks Slurm for a job's MiB on its smallest node. A job that `srun` made has no variable for it. */
function askSlurmForMemory(env: NodeJS.ProcessEnv): number | undefined {
  const query = ['--details', 'show', 'job', String(env.SLURM_JOB_ID)];
  const { stdout } = spawnSync('scontrol', query, { env, encoding: 'utf8', timeout: SCONTROL_MS });
  const nodes = (stdout ?? '').matchAll(/^ +Nodes=\S+ CPU_IDs=\S* Mem=(\d+)/gm);
  return least(...[...nodes].map(([, mib]) => mib));
}

/** Slurm's grant on this node, which a cgroup need not enforce. `whole` is the machine's size. */
function slurmLimit(env: NodeJS.ProcessEnv, whole: Resources): Limit[] {
  const cores = least(env.SLURM_CPUS_ON_NODE);
  // The shell of `salloc` has the job's variables too, but may run on a login node.
  if (!env.SLURMD_NODENAME || !cores) return [];
  const mib =
    least(env.SLURM_MEM_PER_NODE, Number(env.SLURM_MEM_PER_CPU) * cores) ?? askSlurmForMemory(env);
  // Where Slurm does not count memory, the other jobs on the node still need their part of it.
  const memory = mib ? mib * MIB : (whole.memory * cores) / whole.cores;
  return [{ id: `slurm ${env.SLURM_JOB_ID} ${env.SLURMD_NODENAME}`, cores, memory }];
}

/** What a Spark executor has for its worker, as spark-app.py passes it on. */
function sparkLimit({ RDD_SPARK_CORES, RDD_SPARK_MIB }: NodeJS.ProcessEnv): Limit[] {
  const memory = least(Number(RDD_SPARK_MIB) * MIB);
  return memory ? [{ id: 'spark', cores: least(RDD_SPARK_CORES), memory }] : [];
}

function thisSystem(): System {
  return { root: '/', env: process.env, cores: availableParallelism(), memory: totalmem() };
}

/** Returns every limit on this process. Together they bound both its cores and its memory. */
export function readLimits({ root, env, cores, memory }: System = thisSystem()): Limit[] {
  const machine = read(root, 'proc/sys/kernel/random/boot_id') || hostname();
  const online = new Set(cpusIn(read(root, 'sys/devices/system/cpu/online')));
  const affinity = /^Cpus_allowed_list:\s*(.*)/m.exec(read(root, 'proc/self/status'))?.[1] ?? '';
  // Later releases of Node count a quota in, which other processes on these CPUs need not share.
  const allowed = Math.max(cores, cpusIn(affinity).filter((cpu) => online.has(cpu)).length);
  const whole = { cores: Math.max(allowed, online.size), memory };
  return [
    { id: machine, ...whole },
    { id: `${machine} cpus ${affinity}`, cores: allowed },
    ...cgroupFolders(root).flatMap((folders) =>
      folders.flatMap((folder) => cgroupLimit(folder, folder === folders.at(-1), machine)),
    ),
    ...slurmLimit(env, whole),
    ...sparkLimit(env),
  ];
}

/**
 * Returns one process's part of the tightest limits. `sharers` gives the number of processes among
 * which a limit is divided.
 */
export function shareOf(limits: Limit[], sharers: (limit: Limit) => number = () => 1): Resources {
  const tightest = (kind: keyof Resources): number =>
    Math.floor(Math.min(...limits.map((limit) => (limit[kind] ?? Infinity) / sharers(limit))));
  return { cores: Math.max(1, tightest('cores')), memory: tightest('memory') };
}
