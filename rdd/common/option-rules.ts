import { inspect } from 'node:util';
import { distance } from 'fastest-levenshtein';
import { UsageError } from './input-errors.js';

/** A function or class was given an option that it lacks, or a value that it cannot take. */
export class OptionError extends UsageError {
  override name = 'OptionError';
}

/** The type of the flag that sets an option. The flag of an `object` takes JSON. */
export type OptionType = 'number' | 'string' | 'boolean' | 'list' | 'object';

/** What one option accepts. It may be left out, unless `required`. */
export class Rule<Value> {
  constructor(
    readonly type: OptionType,
    readonly expects: string,
    readonly accepts: (value: unknown) => boolean,
    readonly fallback?: Value,
    readonly isRequired = false,
  ) {}

  /** The same rule with a default. */
  or(fallback: NonNullable<Value>): Rule<NonNullable<Value>> {
    return new Rule(this.type, this.expects, this.accepts, fallback);
  }

  /** The same rule for an option that must be given. */
  required(): Rule<NonNullable<Value>> {
    return new Rule<NonNullable<Value>>(this.type, this.expects, this.accepts, undefined, true);
  }
}

/** The rule of each option, by the name of the option. */
export type Rules = Readonly<Record<string, Rule<unknown>>>;

/** The options after checking, with their defaults filled in. */
export type Checked<Of extends Rules> = {
  readonly [Name in keyof Of]: Of[Name] extends Rule<infer Value> ? Value : never;
};

/** The range of a number. `min` and `max` are inclusive; `above` and `below` are exclusive. */
interface Bounds {
  min?: number;
  max?: number;
  above?: number;
  below?: number;
}

function bounded(
  noun: string,
  isOne: (value: unknown) => boolean,
  { min = -Infinity, max = Infinity, above = -Infinity, below = Infinity }: Bounds,
): Rule<number | undefined> {
  const limits = Object.entries({ 'of at least': min, above, 'up to': max, below })
    .filter(([, limit]) => Number.isFinite(limit))
    .map(([words, limit]) => ` ${words} ${limit}`);
  const inside = (x: number): boolean => x >= min && x <= max && x > above && x < below;
  return new Rule('number', noun + limits.join(' and'), (x) => isOne(x) && inside(x as number));
}

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';

/** The rules that options are built from. */
export const option = {
  integer: (bounds: Bounds = {}): Rule<number | undefined> =>
    bounded('a whole number', Number.isSafeInteger, bounds),
  number: (bounds: Bounds = {}): Rule<number | undefined> =>
    bounded('a number', Number.isFinite, bounds),
  boolean: (): Rule<boolean | undefined> =>
    new Rule('boolean', 'true or false', (value) => typeof value === 'boolean'),
  choice: <const Choice extends string>(choices: readonly Choice[]): Rule<Choice | undefined> =>
    new Rule('string', `one of ${choices.join(', ')}`, (value) =>
      choices.includes(value as Choice),
    ),
  column: (): Rule<string | undefined> => new Rule('string', 'a column name', isName),
  columns: (): Rule<readonly string[] | undefined> =>
    new Rule(
      'list',
      'a list of one or more column names',
      (value) => Array.isArray(value) && value.length > 0 && value.every(isName),
    ),
  signal: (): Rule<AbortSignal | undefined> =>
    new Rule(
      'object',
      'an AbortSignal',
      (value) => typeof (value as AbortSignal | null)?.throwIfAborted === 'function',
    ),
  /** For an option whose value is checked where it is used. */
  any: <Value>(): Rule<Value | undefined> => new Rule('object', 'anything', () => true),
  /** `expects` completes "must be ...". */
  custom: <Value>(expects: string, accepts: (value: unknown) => boolean): Rule<Value | undefined> =>
    new Rule('object', expects, accepts),
};

const show = (value: unknown): string =>
  inspect(value, { depth: 1, maxArrayLength: 5, maxStringLength: 60, breakLength: Infinity });

function unknownOption(owner: string, name: string, names: string[]): OptionError {
  const gap = (known: string): number => distance(known.toLowerCase(), name.toLowerCase());
  const nearest = names.toSorted((a, b) => gap(a) - gap(b))[0];
  const hint = nearest && gap(nearest) <= name.length / 2 ? ` Did you mean ${nearest}?` : '';
  return new OptionError(
    `${owner} has no option ${show(name)}.${hint} Its options are ${names.join(', ')}.`,
  );
}

/** A function, an object that holds one, or an instance of a class. A copy would lose its code. */
const hasCode = (item: unknown): boolean =>
  typeof item === 'function' ||
  (Object.prototype.toString.call(item) === '[object Object]' &&
    (Object.getPrototypeOf(item) !== Object.prototype ||
      Object.values(Object(item)).some(hasCode)));

/** Copies a list deeply, so that the caller cannot change it later. One with code keeps its items. */
const copyOf = (list: unknown[]): unknown[] =>
  list.some(hasCode) ? [...list] : structuredClone(list);

/** Returns a frozen copy of the options with defaults filled in, or throws an OptionError. */
export function checkOptions<Of extends Rules>(
  owner: string,
  given: unknown,
  rules: Of,
): Checked<Of> {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw new OptionError(`${owner} takes an object of options, and got ${show(given)}.`);
  }
  for (const name of Object.keys(given)) {
    if (!Object.hasOwn(rules, name)) throw unknownOption(owner, name, Object.keys(rules));
  }
  const checked: Record<string, unknown> = {};
  for (const [name, rule] of Object.entries(rules)) {
    const value = (given as Record<string, unknown>)[name];
    if (value === undefined) {
      if (rule.isRequired) throw new OptionError(`${owner} needs ${name}: ${rule.expects}.`);
      checked[name] = rule.fallback;
    } else if (rule.accepts(value)) {
      checked[name] = Array.isArray(value) ? copyOf(value) : value;
    } else {
      throw new OptionError(`${owner}: ${name} must be ${rule.expects}, and is ${show(value)}.`);
    }
  }
  return Object.freeze(checked) as Checked<Of>;
}
