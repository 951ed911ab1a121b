import type { Node } from '../scheduler/lineage.js';
import type { Parcel } from './parcel.js';

export interface Job {
  /** The action's name, for progress and errors. */
  action: string;
  node: Node;
  partitions: readonly number[];
  signal: AbortSignal | undefined;
  /** True for the engine's own passes, such as sampling, which accumulators must not notice. */
  isHidden?: boolean;
}

/** A running worker. */
export interface WorkerInfo {
  readonly name: string;
  /** Its task threads. */
  readonly cores: number;
  /** Its process id on its own host. */
  readonly pid: number;
}

export interface PeerRoute {
  from: string;
  to: string;
  direct: boolean;
}

/** What runs a context's jobs: a fleet of workers, or the calling thread. */
export interface Backend {
  readonly workers: WorkerInfo[];
  /** Snapshots a value. `name` stands for it in the error when it cannot travel. */
  pack(value: unknown, name: string): Parcel;
  /** Resolves to the batches of each of the job's partitions. */
  run(job: Job): Promise<unknown[][][]>;
  /** Frees a node's stored partitions. */
  release(node: Node): void;
  probePeers(): Promise<PeerRoute[]>;
  stop(): Promise<void>;
}
