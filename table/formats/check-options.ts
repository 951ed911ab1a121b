import { checkOptions, option, type Rule, UsageError } from '../../rdd/internal/common.js';
import { DATE_ORDERS } from '../time/parse.js';
import { CSV_RULES, FORMATS, type ReadOptions } from './scan/options.js';
import { canonicalEncoding } from './text/encoding.js';

const isName = (value: unknown): boolean => typeof value === 'string' && value !== '';
const nameOrNumber = option.custom(
  'a name, or a whole number from 1 up',
  (value) => isName(value) || option.integer({ min: 1 }).accepts(value),
);
const isScalarType = option.choice(['number', 'string', 'boolean', 'time']).accepts;
const isType = (value: unknown): boolean =>
  isScalarType(value) ||
  value === 'json' ||
  option.integer({ min: 0 }).accepts((value as { vector?: number } | null)?.vector);
const isRecordOf = (value: unknown, test: (value: unknown) => boolean): boolean =>
  value instanceof Object && !Array.isArray(value) && Object.values(value).every(test);
const isFieldList = (value: unknown): boolean =>
  Array.isArray(value) && value.every((field) => typeof field?.name === 'string');

const RULES: Record<keyof ReadOptions, Rule<unknown>> = {
  ...CSV_RULES,
  format: option.choice(FORMATS),
  encoding: option.custom(
    'a name',
    (value) => typeof value === 'string' && canonicalEncoding(value) !== '',
  ),
  decimal: option.custom("'.' or ','", (value) => value === '.' || value === ','),
  skipLines: option.integer({ min: 0 }),
  skipFooter: option.integer({ min: 0 }),
  sheet: nameOrNumber,
  table: nameOrNumber,
  missing: option.custom(
    'an array of strings and numbers',
    (value) => Array.isArray(value) && value.every((v) => ['string', 'number'].includes(typeof v)),
  ),
  dateOrder: option.choice(DATE_ORDERS),
  types: option.custom(
    "'string', or an object of 'number', 'string', 'boolean' or 'time' by column name",
    (value) => value === 'string' || isRecordOf(value, isType),
  ),
  strict: option.boolean(),
  schema: option.custom(
    "an object of 'number', 'string', 'boolean', 'time', 'json' or { vector: size } by column name, " +
      "or a table's schema",
    (value) =>
      (isRecordOf(value, isType) || isFieldList(value)) && Object.keys(value as object).length > 0,
  ),
  badRows: option.custom(
    "'fail', 'skip', or a folder such as 'rejects/'",
    (value) => typeof value === 'string' && /^(fail|skip)$|[/\\]/.test(value),
  ),
  mergeSchema: option.boolean(),
  fileColumn: option.column(),
  nested: option.boolean(),
  partitions: option.integer({ min: 1 }),
  onNote: option.custom('a function', (value) => typeof value === 'function'),
  signal: option.signal(),
};

/** Throws a UsageError for an option of `readTable` that is unknown or has a wrong value. */
export function checkReadOptions(options: ReadOptions): void {
  checkOptions('readTable', options, RULES);
  if (options.schema && options.types)
    throw new UsageError('schema gives the type of every column. Leave out types.');
}
