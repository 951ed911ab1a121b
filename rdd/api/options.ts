import { getHeapStatistics } from 'node:v8';
import type { ClusterConfig } from '../cluster/config.js';
import { checkOptions, option } from '../common/option-rules.js';
import type { ContextSettings } from '../driver/settings.js';
import { RddError } from '../errors.js';
import { absolutePath, checkWritable } from '../storage/paths.js';
import { previewValue } from '../task/preview-value.js';
import { checkFunction, checkWhole, MAX_PARTITIONS } from './checks.js';
import { resolveEnv } from './env-option.js';

/**
 * The options of `Context.start`. A size is a number of bytes, or text such as '512m' or '16g'.
 * Times are in milliseconds.
 */
export interface ContextOptions {
  /** The number of worker processes on this machine, from 1 to 256. Default: 1. */
  workers?: number;
  /**
   * The number of task threads in each worker, from 1 to 1,024. Default: its share of the cores
   * that its host grants, and at most one for each 128 MiB of its budget.
   */
  cores?: number;
  /**
   * The number of partitions of sources and shuffles that are given none. Without it, a source gets
   * the cores of all workers, and a shuffle as many as its largest parent.
   */
  defaultParallelism?: number;
  /** A cluster's config file, or its content. Default: the variable RDD_CLUSTER, else this machine. */
  cluster?: string | ClusterConfig;
  /**
   * Each worker's memory budget, beyond which operators spill and the cache evicts. Default: half
   * its share of the memory that its host, its cgroups and a cluster manager grant.
   */
  memory?: number | string;
  /** How often a failed task is run again, at least 0. Default: 3. */
  retries?: number;
  /** Whether to show progress on stderr. Default: true. */
  progress?: boolean;
  /** Whether to serve the job page. A path also saves the page there on `stop()`. Default: RDD_UI. */
  ui?: boolean | string;
  /**
   * A file, such as 'job.cpuprofile', to which `stop()` writes the merged CPU profile of all task
   * threads. Default: RDD_PROFILE.
   */
  profile?: string;
  /** The most memory that one action's result may take on the driver. Default: 2g, or 60% of its heap. */
  maxResultSize?: number | string;
  /**
   * The time after which a task counts as stuck and is stopped. `Infinity` turns this off. Default:
   * one hour.
   */
  taskTimeout?: number;
  /** The silence after which a worker counts as lost, from 100 to 86,400,000. Default: 10,000. */
  heartbeatTimeout?: number;
  /**
   * How long a worker on another host waits for a silent driver before it exits, at least 1,000.
   * Default: the variable RDD_DRIVER_TIMEOUT, else 12 times `heartbeatTimeout`.
   */
  driverTimeout?: number;
  /**
   * A folder, on any store, that keeps checkpoints and the finished fits of `backtest` and `forecast`.
   * A rerun reuses those whose code, captured values and input are the same. Default: RDD_RESUME.
   */
  resume?: string;
  /** Whether a task that is far slower than its stage's others gets a second copy. Default: true. */
  speculation?: boolean;
  /**
   * Environment variables for tasks on every host: the names of the driver's, or an object of
   * values. They travel over the worker's channel, and appear on no command line. Default: none.
   */
  env?: readonly string[] | Readonly<Record<string, string | undefined>>;
  /**
   * Runs once in each task thread, before its first task and again after a relaunch, for example to
   * configure a package. It may be async, and does not run on the driver. Default: nothing.
   */
  setup?: () => unknown;
}

/** The last argument of every action. */
export interface ActionOptions {
  /** Cancels the job. The action then rejects with the signal's reason. */
  signal?: AbortSignal;
}

function checkSize(name: string, size: unknown): number {
  const [, digits, unit] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(String(size)) ?? [];
  const bytes = Math.floor(
    Number(digits) * 1024 ** (unit ? 'kmgt'.indexOf(unit.toLowerCase()) + 1 : 0),
  );
  if (bytes >= 1024) return bytes;
  throw new RddError(
    `${name} must be a size of at least 1k, such as '512m' or '16g', but is ${previewValue(size)}.`,
  );
}

function checkBoolean(name: string, value: unknown): boolean {
  if (typeof value === 'boolean') return value;
  throw new RddError(`${name} must be true or false, but is ${previewValue(value)}.`);
}

function parseUiVariable(text: string | undefined): boolean | string {
  if (!text || text === '0' || text === 'false') return false;
  return text === '1' || text === 'true' || text;
}

function driverTimeoutOf({ driverTimeout }: ContextOptions, heartbeatTimeout: number): number {
  if (driverTimeout !== undefined) return checkWhole('driverTimeout', driverTimeout, 1000);
  const text = process.env.RDD_DRIVER_TIMEOUT;
  return text ? checkWhole('RDD_DRIVER_TIMEOUT', Number(text), 1000) : 12 * heartbeatTimeout;
}

function checkPath(name: string, noun: string, path: unknown): string | undefined {
  if (path === undefined || (typeof path === 'string' && path !== '')) return path;
  throw new RddError(`${name} must be the path of a ${noun}, but is ${previewValue(path)}.`);
}

function resumeFolderOf(options: ContextOptions): string | undefined {
  const { resume = process.env.RDD_RESUME || undefined } = options;
  checkPath('resume', 'folder', resume);
  if (resume === undefined) return undefined;
  checkWritable(resume);
  return absolutePath(resume);
}

/**
 * Checks a context's options, and fills in the defaults and the environment variables.
 * @internal
 */
export function resolveSettings(options: ContextOptions): ContextSettings {
  const { workers, cores, cluster, memory, maxResultSize, taskTimeout = 3_600_000 } = options;
  if (cluster !== undefined && workers !== undefined) {
    throw new RddError(
      'Give either workers, for this machine, or cluster, which lists its own hosts.',
    );
  }
  const { profile = process.env.RDD_PROFILE || undefined } = options;
  const ui = options.ui ?? parseUiVariable(process.env.RDD_UI);
  const heartbeatTimeout = checkWhole(
    'heartbeatTimeout',
    options.heartbeatTimeout ?? 10_000,
    100,
    86_400_000,
  );
  const settings: ContextSettings = {
    workers: checkWhole('workers', workers ?? 1, 1, 256),
    cores: cores === undefined ? undefined : checkWhole('cores', cores, 1, 1024),
    defaultParallelism:
      options.defaultParallelism === undefined
        ? undefined
        : checkWhole('defaultParallelism', options.defaultParallelism, 1, MAX_PARTITIONS),
    cluster: cluster ?? (process.env.RDD_CLUSTER || undefined),
    memory: memory === undefined ? undefined : checkSize('memory', memory),
    retries: checkWhole('retries', options.retries ?? 3, 0),
    progress: checkBoolean('progress', options.progress ?? true),
    ui: typeof ui === 'string' ? ui : checkBoolean('ui', ui),
    profile: checkPath('profile', 'file', profile),
    maxResultSize:
      maxResultSize === undefined
        ? Math.min(2 ** 31, 0.6 * getHeapStatistics().heap_size_limit)
        : checkSize('maxResultSize', maxResultSize),
    taskTimeout: taskTimeout === Infinity ? Infinity : checkWhole('taskTimeout', taskTimeout, 1),
    heartbeatTimeout,
    driverTimeout: driverTimeoutOf(options, heartbeatTimeout),
    resume: resumeFolderOf(options),
    speculation: checkBoolean('speculation', options.speculation ?? true),
    env: resolveEnv(options.env ?? []),
    setup: options.setup === undefined ? undefined : checkFunction('setup', options.setup),
  };
  const unknown = Object.keys(options).find((name) => !(name in settings));
  if (unknown === undefined) return settings;
  throw new RddError(
    `Context.start has no option ${unknown}. Its options are ${Object.keys(settings).join(', ')}.`,
  );
}

/** Returns an action's signal, and refuses any other option. */
export const signalOf = (action: string, options: ActionOptions = {}): AbortSignal | undefined =>
  checkOptions(action, options, { signal: option.signal() }).signal;
