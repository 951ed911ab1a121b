/** What a program computed. Every system gives the same fields for a workload. */
export type Answer = Record<string, number | number[]>;

/** The outcome of comparing two answers. */
export interface Review {
  /** Ways in which the answers disagree. A ratio with any of these does not count. */
  faults: string[];
  /** Conditions of the target that ours did not meet, though its answer is sound. */
  shortfalls?: string[];
  /** Figures to print beside the ratio. */
  note?: string;
}

/** Something that can be timed. */
export interface Timed<Input extends object = object> {
  name: string;
  /** The name under which every system has its program. */
  program: string;
  /**
   * How it is run. start: a new process each time. latency: two partitions. shuffle: every system
   * gets its best partition count. table: only Spark does, and the others keep their defaults.
   * example: `program` is a file of ours, which a new process runs from start to exit.
   */
  kind: 'start' | 'latency' | 'shuffle' | 'table' | 'example';
  /** Whether a run is of several queries, whose times its answer gives as `seconds`. */
  hasQueries?: boolean;
  /** The parameters of `scale` times the full input. Files are generated unless they are cached. */
  input(scale: number): Input;
  /**
   * Reads the answer from all that a process printed. A `start` workload that has this is timed
   * until it exits, in turns with the other side.
   */
  answerOf?(output: string): Answer;
}

/** Something whose answers can also be judged. */
export interface Workload<Input extends object = object, Result = Answer> extends Timed<Input> {
  /** The share of the full input on which `reference` is quick. */
  tiny: number;
  title(input: Input): string;
  /** The answer, worked out naively and without rdd-ts. */
  reference(input: Input): Result;
  review(ours: Result, other: Result, input: Input): Review;
}

/** A workload with an answer of any form. */
export type AnyWorkload = Workload<object, object>;

/** Sums differ in their last digits with the order of their terms. */
const TOLERANCE = 1e-11;

/** The fields of `other` that `ours` lacks or has otherwise. Whole numbers must match exactly. */
export function sameNumbers(ours: Answer, other: Answer, tolerance = TOLERANCE): Review {
  const faults = Object.keys(other).flatMap((name) => {
    const [mine, theirs] = [[ours[name] ?? []].flat(), [other[name]].flat()];
    if (mine.length !== theirs.length) {
      return [`${name} has ${mine.length} values against ${theirs.length}`];
    }
    const at = theirs.findIndex((value, i) => {
      const whole = Number.isSafeInteger(value) && Number.isSafeInteger(mine[i]);
      const allowed = whole ? 0 : tolerance * Math.max(1, Math.abs(value));
      return typeof mine[i] !== 'number' || !(Math.abs(mine[i] - value) <= allowed);
    });
    const place = theirs.length > 1 ? `${name}[${at}]` : name;
    return at < 0 ? [] : [`${place} is ${mine[at]} against ${theirs[at]}`];
  });
  return { faults };
}

/** `scale` times a full size, and no less than `least`. */
export function scaled(full: number, scale: number, least = 1): number {
  return Math.max(least, Math.round(full * scale));
}

/** 2,000,000 as "2 M" and 125,000 as "125 k". */
export function amount(count: number): string {
  const [unit, suffix] = count >= 1e6 ? [1e6, ' M'] : count >= 1e4 ? [1e3, ' k'] : [1, ''];
  return (count / unit).toLocaleString('en', { maximumFractionDigits: 2 }) + suffix;
}
