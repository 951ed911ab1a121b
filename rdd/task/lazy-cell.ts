import { warnOnce } from '../common/warnings.js';
import { messageOf } from '../errors.js';

/** The functions that make a lazy value and dispose of it. */
export type LazyFunctions<T> = [
  create: () => T,
  dispose: ((value: Awaited<T>) => unknown) | undefined,
];

/** One thread's instance of a lazy value. */
export class LazyCell<T> {
  readonly #functions: LazyFunctions<T>;
  #made: { value: T } | undefined;

  constructor(functions: LazyFunctions<T>) {
    this.#functions = functions;
  }

  /** Makes the value on first use. A failure is not kept, so a retried task tries again. */
  get value(): T {
    if (this.#made) return this.#made.value;
    const [create] = this.#functions;
    const made = { value: create() };
    this.#made = made;
    if (made.value instanceof Promise) {
      made.value.catch(() => {
        if (this.#made === made) this.#made = undefined;
      });
    }
    return made.value;
  }

  /** Disposes of the value if it was made. No job is left to fail, so an error only warns. */
  async dispose(): Promise<void> {
    const [made, dispose] = [this.#made, this.#functions[1]];
    this.#made = undefined;
    if (!made || !dispose) return;
    try {
      await dispose(await made.value);
    } catch (error) {
      warnOnce(`A lazy value could not be disposed of: ${messageOf(error)}`);
    }
  }
}
