import type { Readable, Writable } from 'node:stream';

/** A POSIX `sh` on a host that reads its commands from `input`. Every launcher comes down to one. */
export interface Shell {
  readonly input: Writable;
  readonly output: Readable;
  /** Its stderr, where the way to the host carries that. */
  readonly errors?: Readable;
  /** Resolves with the cause in words once the shell or the way to it is gone. Never rejects. */
  readonly ended: Promise<string>;
  /** Drops the way to the host, so that `ended` resolves soon. */
  destroy(): void;
}

/** Where one worker runs, and how to get a shell there. */
export interface Place {
  readonly name: string;
  readonly cores?: number;
  /** The worker's budget in bytes. */
  readonly memory?: number;
  readonly address?: string;
  readonly node?: string;
  readonly scratch?: string;
  /** True if a cluster manager may keep the worker waiting for its turn. */
  readonly queued?: boolean;
  open(signal: AbortSignal): Promise<Shell>;
}

/** The places of one kind, with whatever they share. */
export interface Places {
  readonly places: Place[];
  close?(): Promise<void>;
}

/** The budget of a worker for which a manager reserves `bytes`. The rest is for the tasks' heaps. */
export function budgetWithin(bytes: number | undefined): number | undefined {
  return bytes && Math.floor(bytes / 2);
}
