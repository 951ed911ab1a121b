import { decodeBatch } from '../codec/batch.js';
import { RddError } from '../errors.js';
import type { ResultPiece } from '../wire/messages.js';
import type { Job } from './backend.js';

/**
 * Gathers a job's result as it arrives. The pieces stay encoded, and therefore compact, until the
 * job ends.
 */
export class JobResults {
  readonly job: Job;
  readonly #limit: number;
  readonly #attempts = new Map<number, ResultPiece[]>();
  readonly #partitions = new Map<number, ResultPiece[]>();
  #size = 0;

  constructor(job: Job, limit: number) {
    this.job = job;
    this.#limit = limit;
  }

  /**
   * Stores a piece from an attempt. Returns the error to fail the job with if the result is now too
   * large.
   */
  add(attempt: number, piece: ResultPiece): RddError | undefined {
    if (!this.#attempts.get(attempt)?.push(piece)) this.#attempts.set(attempt, [piece]);
    this.#size += piece.size;
    if (this.#size <= this.#limit) return undefined;
    return new RddError(
      `The result of ${this.job.action} would take over ${Math.ceil(this.#limit / 2 ** 20)} MB of the driver's memory. ` +
        'Use take, toLocalIterator or saveAsTextFile, or raise maxResultSize.',
    );
  }

  /** Makes this attempt's pieces the result of its partition. */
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
      return pieces.flatMap(({ chunks }) => chunks.map((chunk) => decodeBatch(chunk)));
    });
  }
}
