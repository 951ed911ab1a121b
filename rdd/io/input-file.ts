import { Handle, registerHandle } from '../closure/handle.js';
import { RddError } from '../errors.js';
import { type FileStamp, readFile } from './host-files.js';

/** A file of the driver's that tasks can read on any host. It can be captured or be a record. */
export class InputFile extends Handle {
  /** Absolute, on the driver. */
  readonly path: string;
  /** In bytes. */
  readonly size: number;
  readonly #stamp: FileStamp;

  /** @internal */
  constructor(stamp: FileStamp) {
    super();
    this.path = stamp.path;
    this.size = stamp.size;
    this.#stamp = stamp;
  }

  /** The bytes from `start` up to `end` or the file's end. Throws if the file has changed. */
  read(start = 0, end: number = this.size): Uint8Array {
    if (!Number.isInteger(start) || start < 0 || !(Number.isInteger(end) || end === Infinity)) {
      throw new RddError(
        `Cannot read bytes ${start} to ${end} of ${this.path}. Give whole numbers from 0.`,
      );
    }
    const first = Math.min(start, this.size);
    return readFile({
      file: this.#stamp,
      start: first,
      end: Math.max(first, Math.min(end, this.size)),
    });
  }

  /** @internal */
  toWire(): FileStamp {
    return this.#stamp;
  }
}

registerHandle('file', InputFile, (wire) => new InputFile(wire as FileStamp));
