import type { Readable, Writable } from 'node:stream';

/** A started worker process: `node worker.cjs SCRATCH`, where SCRATCH is a folder yet to be made. */
export interface WorkerLink {
  /** The worker's stdin. The worker removes its scratch folder and exits when this ends. */
  readonly input: Writable;
  /** The worker's stdout. Whatever precedes the worker's greeting is skipped by the driver. */
  readonly output: Readable;
  /** Resolves when the worker or the way to it is gone, with the cause in words. Never rejects. */
  readonly closed: Promise<string>;
  /** Ends the worker, also a frozen one, and removes its scratch folder. Bounded; never rejects. */
  kill(): Promise<void>;
}

/** A place where one worker can run. It is launched again after its worker is lost. */
export interface Launcher {
  /** How messages name this place. Unique within a fleet. */
  readonly name: string;
  /** Task threads. The worker counts its host's cores when this is left out. */
  readonly cores?: number;
  /** The worker's memory budget in bytes. It takes a share of its host's when this is left out. */
  readonly memory?: number;
  /** A name or address by which peers may reach the worker, tried before those that it reports. */
  readonly address?: string;
  /** True on the driver's machine: every path is shared and peers connect over loopback. */
  readonly local?: boolean;
  /** Rejects, with the cause and the remedy, when no worker can be started. */
  launch(signal: AbortSignal): Promise<WorkerLink>;
}

/** All the places of one context. */
export interface Fleet {
  readonly launchers: readonly Launcher[];
  /** Starting fails with fewer workers than this. */
  readonly minWorkers: number;
  /**
   * Starting waits this long for the rest once `minWorkers` are up; later ones join when they
   * come. When it is left out, starting waits until every launch has succeeded or failed.
   */
  readonly graceMs?: number;
  /** Absolute folders that are the same on the driver and on every host. */
  readonly sharedPaths: readonly string[];
  /** The TCP ports on which workers may listen for peers, first and last. Default: any. */
  readonly peerPorts?: readonly [number, number];
  /** Releases what the launchers share, after their workers have ended. Never rejects. */
  close(): Promise<void>;
}
