// A class may drive jobs in one method and be used by tasks in another. Its context and its RDDs
// then travel as placeholders, which fail the task that touches them.
import { SerializationError } from '../errors.js';

let touched: SerializationError | undefined;

/** Makes an object on which every operation throws `message`. */
export function placeholder(message: string): object {
  const refuse = (): never => {
    touched = new SerializationError(message);
    throw touched;
  };
  return new Proxy({}, new Proxy({}, { get: () => refuse }));
}

/** Returns, once, the error of a placeholder. The task's own code may have caught it. */
export function takePlaceholderError(): SerializationError | undefined {
  const error = touched;
  touched = undefined;
  return error;
}
