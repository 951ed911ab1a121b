// Operators compare keys as doubles or as text. That would merge two long decimals that round to
// one double, and keep a number apart from the same id read as text. These steps add or convert key
// columns so that the comparison is exact.
import { quoted, warn } from '../../rdd/internal/common.js';
import { checkedSchema, columnIndex, type Field, findColumn } from '../column/schema.js';
import { isNumeric, needsRemainderKey } from '../column/stored-type.js';
import { type KeyColumn, keyColumns } from '../exec/narrow.js';
import { selectPlan } from './narrow.js';
import { apply, columnSet, filtersFor, type Plan, stepAfter } from './plan.js';

/** The NUL keeps these names apart from those of the user's columns. */
const PREFIX = '\0remainder of ';

type MadeColumn = KeyColumn & { field: Field };

function keysPlan(input: Plan, made: MadeColumn[]): Plan {
  if (made.every(({ form }) => form === 'value')) return input;
  return {
    ...stepAfter(input),
    schema: checkedSchema(made.map(({ field }) => field)),
    execute({ columns, filters }) {
      const held = columnSet(columns.map((c) => made[c].source));
      const args = columns.map((c) => ({
        source: held.indexOf(made[c].source),
        form: made[c].form,
      }));
      return {
        requests: [
          {
            columns: held,
            filters: filtersFor(filters, (c) => (made[c].form === 'value' ? c : -1)),
          },
        ],
        description: 'exact keys',
        build: ([rdd]) => apply('keys', rdd, keyColumns, args),
      };
    },
  };
}

const unchanged = ({ schema }: Plan): MadeColumn[] =>
  schema.map((field, source) => ({ source, form: 'value', field }));

/** Appends the remainders of the columns `split`, under names made of `ids`. */
const withRemainders = (input: Plan, split: number[], ids: number[]): Plan =>
  keysPlan(input, [
    ...unchanged(input),
    ...split.map(
      (source, i): MadeColumn => ({
        source,
        form: 'remainder',
        field: { name: PREFIX + ids[i], type: 'number' },
      }),
    ),
  ]);

function withoutRemainders(plan: Plan): Plan {
  const kept = [...plan.schema.keys()].filter((c) => !plan.schema[c].name.startsWith(PREFIX));
  return kept.length < plan.schema.length ? selectPlan(plan, kept) : plan;
}

/** Whether two different values of a column may round to the same double. */
export const hasRemainders = ({ type, stored }: Field): boolean =>
  type !== 'string' && needsRemainderKey(stored);

/** Plans a step by `keys`. `step` gets, for each of them, its column and then that of any remainder. */
export function byExactKeys(
  input: Plan,
  keys: number[],
  step: (input: Plan, keys: number[][]) => Plan,
): Plan {
  const split = [...new Set(keys)].filter((key) => hasRemainders(input.schema[key]));
  const plan = withRemainders(input, split, split);
  const parts = keys.map((key) =>
    split.includes(key) ? [key, input.schema.length + split.indexOf(key)] : [key],
  );
  return withoutRemainders(step(plan, parts));
}

/** Whether a column is text only because some of its numbers are too long for a double. */
const holdsLongNumbers = ({ type, stored }: Field): boolean =>
  type === 'string' && isNumeric(stored);

/** Warns if the column that is to be ordered looks like numbers, but has the order of text. */
export function warnOfTextOrder({ context, schema }: Plan, column: number): void {
  if (!holdsLongNumbers(schema[column])) return;
  warn(
    context,
    `The column ${quoted(schema[column].name)} has numbers too long for a double, so it is ordered as text, ` +
      'with 10 before 9. To order by value, pad them with zeros in withColumn.',
  );
}

/**
 * Gives the columns `names` one type in all plans, where the difference is only that some hold long
 * numbers or no values. Numbers then become text, unless they are in a plan that `keepsNumbers`.
 */
export function withCommonKeys(
  plans: Plan[],
  names: readonly string[],
  keepsNumbers: boolean[] = [],
): Plan[] {
  const made = plans.map(unchanged);
  for (const name of names) {
    const own = plans.flatMap(({ schema }, p) => made[p][findColumn(schema, name)] ?? []);
    const typed = own.find(({ field }) => field.stored?.kind !== 'null')?.field;
    const long = own.filter(({ field }) => holdsLongNumbers(field));
    const numbers = own.filter(({ field }) => field.type === 'number');
    if (long.length > 0 && numbers.some((column) => keepsNumbers[own.indexOf(column)])) {
      for (const column of long)
        Object.assign(column, {
          form: 'number',
          field: { ...numbers[0].field, name: column.field.name },
        });
    } else {
      const asText = numbers.filter(
        ({ field }) =>
          long.length > 0 || (field.stored?.kind === 'null' && typed?.type === 'string'),
      );
      for (const column of asText) {
        const { field } = column;
        const stored = field.stored ?? { kind: 'long number', isJson: false };
        Object.assign(column, { form: 'text', field: { ...field, type: 'string', stored } });
      }
    }
  }
  return plans.map((plan, p) => keysPlan(plan, made[p]));
}

/** Plans a join on the columns `on`. `keepsNumbers` is true for a side that has every key of the result. */
export function joinByExactKeys(
  given: Plan[],
  on: readonly string[],
  keepsNumbers: boolean[],
  join: (left: Plan, right: Plan, on: string[]) => Plan,
): Plan {
  const keys = given.map(({ schema }) => on.map((name) => columnIndex(schema, name)));
  const sides = withCommonKeys(given, on, keepsNumbers);
  const isSplit = (k: number): boolean => {
    const [left, right] = sides.map(({ schema }, p) => schema[keys[p][k]]);
    const wasText = given.some(({ schema }, p) => schema[keys[p][k]].type !== left.type);
    return (
      left.type === right.type &&
      (hasRemainders(left) || hasRemainders(right) || (wasText && left.type === 'number'))
    );
  };
  const split = [...on.keys()].filter(isSplit);
  const [left, right] = sides.map((side, p) =>
    withRemainders(
      side,
      split.map((k) => keys[p][k]),
      split,
    ),
  );
  return withoutRemainders(join(left, right, [...on, ...split.map((k) => PREFIX + k)]));
}
