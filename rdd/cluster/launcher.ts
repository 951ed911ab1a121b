import type { Readable, Writable } from 'node:stream';
import type { Resources } from './limits.js';
import type { WantedSize } from './worker-size.js';

/** A started worker process: `node worker.cjs SCRATCH`, where SCRATCH is a folder yet to be made. */
export interface WorkerLink {
  /** The worker's stdin. The worker removes its scratch folder and exits when this ends. */
  readonly input: Writable;
  /** The worker's stdout. Whatever precedes the worker's greeting is skipped by the driver. */
  readonly output: Readable;
  /**
   * Resolves with a description of the cause when the worker ends or the connection is lost. Never
   * rejects.
   */
  readonly closed: Promise<string>;
  /**
   * Ends the worker, even a frozen one, and removes its scratch folder. It settles in bounded time
   * and never rejects.
   */
  kill(): Promise<void>;
  /**
   * Resolves with the worker's task threads and memory budget, given the context's options. Default:
   * those of a worker on this machine.
   */
  size?(options: WantedSize): Promise<Resources>;
}

/** Starts one worker process on one host. The driver calls it again when that worker is lost. */
export interface Launcher {
  /** The worker's name in messages. It is unique within a cluster. */
  readonly name: string;
  /** A name or address by which peers may reach the worker, tried before those that it reports. */
  readonly address?: string;
  /** The host's own packages, for those whose native addon does not run there. */
  readonly nodeModules?: string;
  /** True on the driver's machine: every path is shared and peers connect over loopback. */
  readonly local?: boolean;
  /** Starts the worker. Rejects with the cause and the remedy if that fails. */
  launch(signal: AbortSignal): Promise<WorkerLink>;
}

/** The launchers of one context, and the settings that apply to all of its workers. */
export interface WorkerCluster {
  readonly launchers: readonly Launcher[];
  /** Starting fails with fewer workers than this. */
  readonly minWorkers: number;
  /**
   * How long start-up waits for the other workers once `minWorkers` are up; later ones join as they
   * start. By default, start-up waits until every launch has succeeded or failed.
   */
  readonly graceMs?: number;
  /** Absolute folders that are the same on the driver and on every host. */
  readonly sharedPaths: readonly string[];
  /** The TCP ports on which workers may listen for peers, first and last. Default: any. */
  readonly peerPorts?: readonly [number, number];
  /** The name node's web address for hdfs:// paths. */
  readonly webhdfs?: string | undefined;
  /** Releases what the launchers share, after their workers have ended. Never rejects. */
  close(): Promise<void>;
}
