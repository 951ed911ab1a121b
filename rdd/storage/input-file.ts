import { Handle, registerHandle } from '../codec/handle.js';
import { RddError } from '../errors.js';
import type { FileStatus } from '../wire/storage-messages.js';
import { readFile } from './read-file.js';

/**
 * A file that tasks can read on any host, as `Context.files` lists it. A function can capture it,
 * and it can be a record of an RDD. Only its path, size and version are sent to the workers.
 *
 * @example
 * ```ts
 * const [file] = await sc.files('plants.csv');
 * const starts = sc.parallelize([file]).map((input) => new TextDecoder().decode(input.read(0, 4)));
 * await starts.collect(); // => ['time']
 * ```
 */
export class InputFile extends Handle {
  /** The file's absolute path on the driver, or its URL without any login and query. */
  readonly path: string;
  /** The file's size in bytes when it was listed. */
  readonly size: number;
  readonly #status: FileStatus;

  /** @internal */
  constructor(status: FileStatus) {
    super();
    this.path = status.path;
    this.size = status.size;
    this.#status = status;
  }

  /** @internal The only host that has the file, for a hosts:// path. */
  get host(): string | undefined {
    return this.#status.host;
  }

  /**
   * Reads the bytes from `start` (default 0) up to `end` (default, and at most, the file's size).
   * The call blocks while the range is fetched. It throws if the file has changed since it was
   * listed. Only a task can read a hosts:// file.
   */
  read(start = 0, end: number = this.size): Uint8Array {
    return this.readAhead(start, end, undefined);
  }

  /**
   * Like `read`, for a caller that will read on to the offset `until`. What follows the range is
   * then fetched in the background.
   * @internal
   */
  readAhead(start: number, end: number, until: number | undefined): Uint8Array {
    if (!Number.isInteger(start) || start < 0 || !(Number.isInteger(end) || end === Infinity)) {
      throw new RddError(
        `Cannot read bytes ${start} to ${end} of ${this.path}. Give whole numbers from 0.`,
      );
    }
    const first = Math.min(start, this.size);
    const last = Math.max(first, Math.min(end, this.size));
    return readFile({ file: this.#status, start: first, end: last }, until);
  }

  /** @internal */
  toWire(): FileStatus {
    return this.#status;
  }
}

registerHandle('file', InputFile, (wire) => new InputFile(wire as FileStatus));
