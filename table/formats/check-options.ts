import { inspect } from 'node:util';
import { closest } from 'fastest-levenshtein';
import { UsageError } from '../../rdd/internal/common.js';
import { DATE_ORDERS } from '../time/parse.js';
import { FORMATS, type ReadOptions } from './scan/options.js';
import { canonicalEncoding } from './text/encoding.js';

type Rule = [wanted: string, test: (value: unknown) => boolean];

const oneOf = (values: readonly unknown[]): Rule => [
  `one of ${values.map((value) => inspect(value)).join(', ')}`,
  (value) => values.includes(value),
];
const wholeFrom = (least: number): Rule => [
  `a whole number from ${least} up`,
  (value) => Number.isSafeInteger(value) && (value as number) >= least,
];
const nameOrNumber: Rule = [
  'a name, or a whole number from 1 up',
  (value) => (typeof value === 'string' ? value !== '' : wholeFrom(1)[1](value)),
];
const [, isType] = oneOf(['number', 'string', 'boolean', 'time']);

const RULES: Record<keyof ReadOptions, Rule> = {
  format: oneOf(FORMATS),
  encoding: ['a name', (value) => typeof value === 'string' && canonicalEncoding(value) !== ''],
  delimiter: [
    'one ASCII character that is no letter, digit, sign, point, quote or line end',
    (value) => typeof value === 'string' && /^[^-+."\r\n\da-zA-Z\u0080-\uffff]$/.test(value),
  ],
  decimal: oneOf(['.', ',']),
  header: oneOf([true, false]),
  skipLines: wholeFrom(0),
  skipFooter: wholeFrom(0),
  sheet: nameOrNumber,
  table: nameOrNumber,
  missing: [
    'an array of strings and numbers',
    (value) => Array.isArray(value) && value.every((v) => ['string', 'number'].includes(typeof v)),
  ],
  dateOrder: oneOf(DATE_ORDERS),
  types: [
    "'string', or an object of 'number', 'string', 'boolean' or 'time' by column name",
    (value) =>
      value === 'string' || (value instanceof Object && Object.values(value).every(isType)),
  ],
  partitions: wholeFrom(1),
  onNote: ['a function', (value) => typeof value === 'function'],
  signal: ['an AbortSignal', (value) => value instanceof AbortSignal],
};

/** Throws a UsageError for an option of `readTable` that is unknown or has a wrong value. */
export function checkReadOptions(options: ReadOptions): void {
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(RULES, name)) {
      const nearest = closest(name, Object.keys(RULES));
      throw new UsageError(`readTable has no option "${name}". Did you mean "${nearest}"?`);
    }
    const [wanted, test] = RULES[name as keyof ReadOptions];
    if (value !== undefined && !test(value)) {
      throw new UsageError(`The option ${name} must be ${wanted}, not ${inspect(value)}.`);
    }
  }
}
