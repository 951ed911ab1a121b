import { Handle, registerHandle } from '../codec/handle.js';
import { RddError } from '../errors.js';
import type { FileStatus } from '../wire/messages.js';
import { readDriverFile } from './driver-files.js';

/**
 * A file on the driver's disk that tasks can read on any host, as `Context.files` lists it. A
 * function can capture it, and it can be a record of an RDD. Only its path, size and modification
 * time are sent to the workers.
 *
 * @example
 * ```ts
 * const [file] = await sc.files('plants.csv');
 * const starts = sc.parallelize([file]).map((input) => new TextDecoder().decode(input.read(0, 4)));
 * await starts.collect(); // => ['time']
 * ```
 */
export class InputFile extends Handle {
  /** The file's absolute path on the driver. */
  readonly path: string;
  /** The file's size in bytes when it was listed. */
  readonly size: number;
  readonly #stamp: FileStatus;

  /** @internal */
  constructor(stamp: FileStatus) {
    super();
    this.path = stamp.path;
    this.size = stamp.size;
    this.#stamp = stamp;
  }

  /**
   * Reads the bytes from `start` (default 0) up to `end` (default, and at most, the file's size).
   * The call blocks, and a host that does not share the file fetches the range from the driver. It
   * throws if the file has changed since it was listed.
   */
  read(start = 0, end: number = this.size): Uint8Array {
    if (!Number.isInteger(start) || start < 0 || !(Number.isInteger(end) || end === Infinity)) {
      throw new RddError(
        `Cannot read bytes ${start} to ${end} of ${this.path}. Give whole numbers from 0.`,
      );
    }
    const first = Math.min(start, this.size);
    return readDriverFile({
      file: this.#stamp,
      start: first,
      end: Math.max(first, Math.min(end, this.size)),
    });
  }

  /** @internal */
  toWire(): FileStatus {
    return this.#stamp;
  }
}

registerHandle('file', InputFile, (wire) => new InputFile(wire as FileStatus));
