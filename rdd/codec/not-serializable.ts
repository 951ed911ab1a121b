import { SerializationError } from '../errors.js';

/**
 * Thrown inside the encoder for a value that cannot be serialised. Each level of the recursion
 * prepends its step to `path`, and `toSerializationError` makes the public error.
 */
export class NotSerializable extends Error {
  /**
   * The path to the offending value from the outermost value, or from the innermost captured
   * variable.
   */
  path = '';
  /** The captured variables that lead to the offending value, innermost first. */
  readonly captures: { variable: string; fileAndLine: string | undefined }[] = [];
  remedy: string;

  /** `problem` completes a sentence that starts with the path: "is a Promise". */
  constructor(problem: string, remedy: string) {
    super(problem);
    this.remedy = remedy;
  }

  /** Builds the error that the user sees. `root` names the outermost value. */
  explain(root: string): SerializationError {
    const [inner, ...outer] = this.captures;
    const at = (fileAndLine: string | undefined): string =>
      fileAndLine ? `, captured at ${fileAndLine}` : '';
    const subject = inner
      ? `${inner.variable}${at(inner.fileAndLine)}${inner.fileAndLine ? ',' : ''}`
      : root + this.path;
    const route = outer.map(
      ({ variable, fileAndLine }) => `\n  reached through ${variable}${at(fileAndLine)}`,
    );
    return new SerializationError(
      `${subject} cannot travel to another process: it ${this.message}. ${this.remedy}${route.join('')}`,
    );
  }
}

/**
 * Prepends a step, given as source text, to the path of a NotSerializable error. Returns `error`
 * for rethrowing.
 */
export function prependStep(error: unknown, step: string): unknown {
  if (error instanceof NotSerializable) error.path = step + error.path;
  return error;
}

/**
 * Prepends a property name or an index to the path of a NotSerializable error. Returns `error` for
 * rethrowing.
 */
export function prependKey(error: unknown, key: PropertyKey): unknown {
  if (typeof key !== 'string') return prependStep(error, `[${String(key)}]`);
  return prependStep(
    error,
    /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`,
  );
}

/**
 * Converts a NotSerializable error or a stack overflow to a SerializationError, and returns other
 * errors unchanged.
 */
export function toSerializationError(error: unknown, root: string): unknown {
  if (error instanceof NotSerializable) return error.explain(root);
  if (error instanceof RangeError && error.message.includes('call stack')) {
    return new SerializationError(
      `${root} is nested too deeply to travel to another process. Keep long chains in an array.`,
    );
  }
  return error;
}

/** Puts the indefinite article before a class name, as in "a Socket" and "an Agent". */
export function withArticle(name: string): string {
  return `${/^([AEIO]|U[a-z]|RDD)/.test(name) ? 'an' : 'a'} ${name}`;
}
