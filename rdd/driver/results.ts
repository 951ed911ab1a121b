import { decodeBatch } from '../codec/batch.js';
import { RddError } from '../errors.js';
import { aligned } from '../task/block.js';
import type { ResultPiece } from '../wire/messages.js';
import type { Job } from './backend.js';

/** A job's result as it arrives. It stays encoded, and so compact, until it is whole. */
export class Results {
  readonly job: Job;
  readonly #limit: number;
  readonly #attempts = new Map<number, ResultPiece[]>();
  readonly #partitions = new Map<number, ResultPiece[]>();
  #size = 0;

  constructor(job: Job, limit: number) {
    this.job = job;
    this.#limit = limit;
  }

  /** Returns the error to fail the job with, once the result is too large. */
  add(attempt: number, piece: ResultPiece): RddError | undefined {
    if (!this.#attempts.get(attempt)?.push(piece)) this.#attempts.set(attempt, [piece]);
    this.#size += piece.size;
    if (this.#size <= this.#limit) return undefined;
    return new RddError(
      `The result of ${this.job.action} would take over ${Math.ceil(this.#limit / 2 ** 20)} MB of the driver's memory. ` +
        'Use take, toLocalIterator or saveAsTextFile, or raise maxResultSize.',
    );
  }

  accept(attempt: number, partition: number): void {
    this.#partitions.set(partition, this.#attempts.get(attempt) ?? []);
    this.#attempts.delete(attempt);
  }

  /** Forgets what an attempt sent, unless it was accepted. */
  drop(attempt: number): void {
    for (const { size } of this.#attempts.get(attempt) ?? []) this.#size -= size;
    this.#attempts.delete(attempt);
  }

  decode(): unknown[][][] {
    return this.job.partitions.map((partition) => {
      const pieces = this.#partitions.get(partition) as ResultPiece[];
      this.#partitions.delete(partition);
      return pieces.flatMap(({ chunks }) => chunks.map((chunk) => decodeBatch(aligned(chunk))));
    });
  }
}
