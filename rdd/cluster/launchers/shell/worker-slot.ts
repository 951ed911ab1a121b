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
  /** True if a cluster manager may keep the worker waiting in a queue. */
  readonly queued?: boolean;
  open(signal: AbortSignal): Promise<Shell>;
}

/** The slots of one kind of launcher, and a function that releases what they share. */
export interface SlotGroup {
  readonly slots: WorkerSlot[];
  close?(): Promise<void>;
}

/**
 * Returns the memory budget of a worker for which a cluster manager reserves `bytes`. The other
 * half is left for the tasks' heaps.
 */
export function memoryBudgetOf(bytes: number | undefined): number | undefined {
  return bytes && Math.floor(bytes / 2);
}
