// The steps that change a table's shape or its partitions: pivot, explode, repartition and mapBatches.
import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { valuesToColumn } from '../column/rows.js';
import {
  checkedSchema,
  type DeclaredType,
  describeType,
  type Field,
  fieldsOf,
  type Schema,
} from '../column/schema.js';
import { wholeScan } from '../column/source.js';
import { isJson } from '../column/stored-type.js';
import { splitEvenly } from '../exec/partition.js';
import { explodeRows, spreadColumns } from '../exec/reshape.js';
import { type BatchFunction, mapArrowBatches } from '../formats/map-batches.js';
import { aggregatePlan, bindAggregate } from './aggregate.js';
import {
  apply,
  columnSet,
  filtersFor,
  type Plan,
  positionsIn,
  project,
  stepAfter,
} from './plan.js';
import { shuffle } from './shuffle.js';

const MOST_PARTITIONS = 100_000;

/** Groups by `keys`, with a column of the aggregate for each of some `values` of the column `key`. */
export function pivotPlan(
  input: Plan,
  keys: number[],
  key: number,
  values: readonly unknown[],
  aggregate: unknown,
): Plan {
  const field = input.schema[key];
  const fits = (value: unknown): boolean =>
    value === null ||
    (field.type === 'time'
      ? value instanceof Date
      : typeof value === field.type || field.type === 'json');
  if (!Array.isArray(values) || values.length === 0 || !values.every(fits))
    throw new UsageError(
      `pivot needs a list of the ${describeType(field)} in "${field.name}" that become columns, and got ${inspect(values)}.`,
    );
  const bound = bindAggregate(input, 'pivot', aggregate);
  const [source = -1] = bound.inputs;
  const names = values.map((value) =>
    value instanceof Date ? value.toISOString() : String(value),
  );
  const cell: Field = input.schema[source] ?? { name: '', type: 'number' };
  const schema = checkedSchema([
    ...keys.map((c) => input.schema[c]),
    ...names.map((name) => ({ ...cell, name })),
  ]);
  const held = columnSet(keys, [key], bound.inputs);
  const args = {
    kept: positionsIn(held, keys),
    key: held.indexOf(key),
    values: { rows: values.length, columns: [valuesToColumn(field, values)] },
    input: held.indexOf(source),
  };
  const spread: Plan = {
    ...stepAfter(input),
    schema,
    execute: ({ columns }) => ({
      requests: [{ columns: held, filters: [] }],
      description: `pivot ${field.name} into ${names.length} columns`,
      build: ([rdd]) =>
        project(apply('pivot', rdd, spreadColumns, args), [...schema.keys()], columns),
    }),
  };
  const aggregates = names.map((name, v) => ({
    ...bound,
    inputs: [keys.length + v],
    field: { ...bound.field, name },
    text: name,
  }));
  return aggregatePlan(spread, [...keys.keys()], aggregates);
}

/** Gives a row for each element of the lists or vectors in a column. */
export function explodePlan(input: Plan, column: number): Plan {
  const field = input.schema[column];
  const { name, type, stored } = field;
  if (type !== 'json' && type !== 'vector' && stored?.kind !== 'null')
    throw new UsageError(
      `explode needs lists, but "${name}" holds ${describeType(field)}. Read the table with nested: true.`,
    );
  const item = stored?.kind === 'list' && isJson(stored.item) ? stored.item : undefined;
  const element: Field =
    type === 'vector' ? { name, type: 'number' } : { name, type: 'json', stored: item };
  return {
    ...stepAfter(input),
    schema: checkedSchema(input.schema.with(column, element)),
    bytes: undefined,
    execute({ columns, filters }) {
      const held = columnSet(columns, [column]);
      const args = { position: held.indexOf(column), name };
      return {
        requests: [{ columns: held, filters: filtersFor(filters, (c) => (c === column ? -1 : c)) }],
        description: `explode ${name}`,
        build: ([rdd]) => project(apply('explode', rdd, explodeRows, args), held, columns),
      };
    },
  };
}

/** Deals the rows out to `count` partitions. */
export function repartitionPlan(input: Plan, count: number): Plan {
  if (!Number.isInteger(count) || count < 1 || count > MOST_PARTITIONS)
    throw new UsageError(
      `repartition takes a whole number from 1 to ${MOST_PARTITIONS}, not ${inspect(count)}.`,
    );
  return {
    ...stepAfter(input),
    execute: ({ columns }) => ({
      // A filter that skipped rows would move the others to new partitions.
      requests: [{ columns, filters: [] }],
      description: `repartition into ${count}`,
      build: ([rdd]) => shuffle(apply('repartition', rdd, splitEvenly, count), count),
    }),
  };
}

/** Hands each batch of rows to `fn` as Arrow, and reads its results as the columns `given`. */
export function mapBatchesPlan(
  input: Plan,
  fn: BatchFunction,
  given: Schema | Record<string, DeclaredType>,
): Plan {
  if (typeof fn !== 'function' || typeof given !== 'object' || given === null)
    throw new UsageError(
      "mapBatches takes a function and the columns that it returns, as in mapBatches(f, { site: 'string' }).",
    );
  const schema = fieldsOf(given);
  // A broadcast takes the snapshot of what the function captures now, and not at the action.
  const [shared, from] = [input.context.broadcast(fn), input.schema];
  return {
    ...stepAfter(input),
    schema,
    bytes: undefined,
    execute: ({ columns }) => ({
      requests: [wholeScan(input.schema)],
      description: 'mapBatches',
      build: ([rdd]) =>
        project(
          rdd.mapPartitions((blocks) => mapArrowBatches(shared.value, from, schema, blocks)),
          [...schema.keys()],
          columns,
        ),
    }),
  };
}
