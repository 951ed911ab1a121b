import type { Payload } from '../lineage/payload.js';
import type { CallSite, RddNode } from '../lineage/rdd-node.js';
import type { JobGroup } from '../monitor/events.js';
import type { Hosts } from '../storage/store.js';
import type { FileAccess, FileStatus } from '../wire/storage-messages.js';

/** A request to compute some partitions of a node and bring their records to the driver. */
export interface Job {
  /** The action's name, for progress and errors. */
  action: string;
  node: RddNode;
  partitions: readonly number[];
  signal: AbortSignal | undefined;
  /** True for the engine's own passes, such as sampling, which accumulators must not count. */
  isHidden?: boolean;
  callSite?: CallSite;
  group?: JobGroup;
}

/** Describes a running worker, as `Context.workers` lists it. */
export interface WorkerInfo {
  /** The name that messages and the job page use for it. */
  readonly name: string;
  /** The number of its task threads. */
  readonly cores: number;
  /** Its process id on its own host. */
  readonly pid: number;
}

/** Whether one worker reaches another directly, or only through the driver. */
export interface PeerRoute {
  from: string;
  to: string;
  direct: boolean;
}

/** Runs a context's jobs, either on workers or in the calling thread. */
export interface Backend {
  readonly workers: WorkerInfo[];
  /** The hosts that a hosts:// path refers to. The calling thread has none. */
  readonly hosts?: Hosts;
  /**
   * Takes a snapshot of a value. `name` identifies the value in the error if it cannot be
   * serialised.
   */
  pack(value: unknown, name: string): Payload;
  /** Adds the definitions of the codecs and package settings that the next job would get. */
  addDefinitions?(): void;
  /** Resolves to the batches of each of the job's partitions. */
  run(job: Job): Promise<unknown[][][]>;
  /** Frees a node's stored partitions. */
  release(node: RddNode): void;
  /** Tests the link between each ordered pair of workers. */
  probePeers(): Promise<PeerRoute[]>;
  /** Has the worker on a host read a file's first byte. */
  probeFile?(host: string, file: FileStatus): Promise<FileAccess>;
  /** Rejects every running job with `reason`. */
  cancelAll(reason: unknown): void;
  /** With `disposes`, the task threads first dispose of their lazy values. */
  stop(disposes?: boolean): Promise<void>;
}
