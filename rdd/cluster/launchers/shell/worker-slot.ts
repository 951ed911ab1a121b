import type { Readable, Writable } from 'node:stream';

/**
 * A POSIX `sh` on a host, which reads its commands from `input`. Every remote launcher starts its
 * worker through one.
 */
export interface Shell {
  readonly input: Writable;
  readonly output: Readable;
  /** The shell's stderr, if the connection carries it. */
  readonly errors?: Readable;
  /**
   * Resolves with a description of the cause when the shell ends or the connection is lost. Never
   * rejects.
   */
  readonly ended: Promise<string>;
  /** Closes the connection to the host, so that `ended` resolves soon. */
  destroy(): void;
}

/** What a cluster manager reserves for a worker. The host may know of tighter limits. */
export interface Grant {
  readonly cores?: number;
  /** In bytes. */
  readonly memory?: number;
  /** The number of workers that share the limits which the host reports. Default: 1. */
  readonly sharedBy?: number;
}

/**
 * Where one remote worker runs: its resources, and a way to open a shell there. The other fields
 * mean what they do in the cluster config.
 */
export interface WorkerSlot {
  readonly name: string;
  readonly cores?: number;
  /** The worker's budget in bytes. */
  readonly memory?: number;
  readonly address?: string;
  readonly node?: string;
  readonly scratch?: string;
  readonly nodeModules?: string;
  /** Present if a cluster manager places the worker, and so may keep it waiting in a queue. */
  readonly grant?: Grant;
  open(signal: AbortSignal): Promise<Shell>;
}

/** The slots of one kind of launcher, and a function that releases what they share. */
export interface SlotGroup {
  readonly slots: WorkerSlot[];
  close?(): Promise<void>;
}
