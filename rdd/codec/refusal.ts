import { SerializationError } from '../errors.js';

/** Thrown where a walk meets what cannot travel. Each level adds its step as the walk unwinds. */
export class Refusal extends Error {
  /** From the outermost value, or the innermost captured variable, to the culprit. */
  path = '';
  /** The functions that lead to that variable, innermost first. */
  readonly captures: { variable: string; place: string | undefined }[] = [];
  readonly remedy: string;

  /** `problem` completes a sentence that starts with the path: "is a Promise". */
  constructor(problem: string, remedy: string) {
    super(problem);
    this.remedy = remedy;
  }

  /** The error for the user. `root` names the outermost value. */
  explain(root: string): SerializationError {
    const [inner, ...outer] = this.captures;
    const at = (place: string | undefined): string => (place ? `, captured at ${place}` : '');
    const subject = inner
      ? `${inner.variable}${at(inner.place)}${inner.place ? ',' : ''}`
      : root + this.path;
    const route = outer.map(({ variable, place }) => `\n  reached through ${variable}${at(place)}`);
    return new SerializationError(
      `${subject} cannot travel to another process: it ${this.message}. ${this.remedy}${route.join('')}`,
    );
  }
}

/** Adds a step, given as source text, to the path of a refusal on its way out. */
export function viaStep(error: unknown, step: string): unknown {
  if (error instanceof Refusal) error.path = step + error.path;
  return error;
}

/** Adds a property or an index to the path of a refusal on its way out. */
export function viaKey(error: unknown, key: PropertyKey): unknown {
  if (typeof key !== 'string') return viaStep(error, `[${String(key)}]`);
  return viaStep(error, /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${JSON.stringify(key)}]`);
}

/** Turns what a walk threw into the error for the user. */
export function explained(error: unknown, root: string): unknown {
  if (error instanceof Refusal) return error.explain(root);
  if (error instanceof RangeError && error.message.includes('call stack')) {
    return new SerializationError(
      `${root} is nested too deeply to travel to another process. Keep long chains in an array.`,
    );
  }
  return error;
}

/** "a Socket", "an Agent". */
export function withArticle(name: string): string {
  return `${/^([AEIO]|U[a-z]|RDD)/.test(name) ? 'an' : 'a'} ${name}`;
}
