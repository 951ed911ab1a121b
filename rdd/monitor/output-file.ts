import { accessSync, constants, statSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { messageOf, RddError } from '../errors.js';
import { writeLocalFile } from '../storage/disk/atomic-write.js';

/** A file on the driver's disk that a monitor writes when its context stops. */
export class OutputFile {
  readonly path: string;
  readonly #subject: string;

  /**
   * Checks the path at the start, so that a mistake in it does not show only after a long run.
   * `subject` and `option` name the content and its option in messages.
   */
  constructor(path: string, subject: string, option: string) {
    this.path = resolve(path);
    this.#subject = subject;
    try {
      accessSync(dirname(this.path), constants.W_OK);
      if (statSync(this.path, { throwIfNoEntry: false })?.isDirectory())
        throw new Error('it is a folder');
    } catch (error) {
      throw new RddError(
        `${this.#cannotSave(error)} Give ${option} the path of a file in a folder that exists.`,
      );
    }
  }

  /** Tells whether the text was saved. A failure must not cost the program its result, so it only warns. */
  async save(text: string): Promise<boolean> {
    try {
      await writeLocalFile(this.path, [text]);
      return true;
    } catch (error) {
      process.stderr.write(`${this.#cannotSave((error as Error).cause ?? error)}\n`);
      return false;
    }
  }

  #cannotSave(cause: unknown): string {
    return `${this.#subject} cannot be saved to ${this.path}: ${messageOf(cause)}.`;
  }
}
