// The steps that group rows: groupBy, distinct and resample.

import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { checkedSchema, columnIndex, describeType, type Field } from '../column/schema.js';
import {
  AGGREGATE_FUNCTIONS,
  type AggregateFunction,
  type AggregateSpec,
} from '../exec/accumulator.js';
import { isCombinable } from '../exec/accumulators.js';
import { aggregatePartition, combinePartition } from '../exec/aggregate.js';
import { addBuckets, setBucketOffsets, spansClockChanges } from '../exec/times.js';
import { parseDuration } from '../time/duration.js';
import { zoneOffsets } from '../time/zone.js';
import { byExactKeys, hasRemainders, warnOfTextOrder } from './exact-keys.js';
import {
  apply,
  type Blocks,
  columnSet,
  namesOf,
  type Plan,
  positionsIn,
  project,
  stepAfter,
} from './plan.js';
import { settingsOf } from './settings.js';
import { shuffleByKeys, shufflePartitions } from './shuffle.js';

/** An aggregate whose inputs are columns of the schema. */
interface Aggregate extends AggregateSpec {
  field: Field;
  text: string;
}

const ARITHMETIC: readonly string[] = ['sum', 'mean', 'stddev', 'median', 'quantile'];
const KEEPS_TYPE: readonly string[] = ['min', 'max', 'first', 'last'];

/** Checks one aggregate against a schema. */
export function bindAggregate(plan: Plan, name: string, given: unknown): Aggregate {
  const { schema } = plan;
  const [fn, column, ...rest] = (Array.isArray(given) ? given : []) as [
    AggregateFunction,
    string?,
    number?,
  ];
  const probability = fn === 'quantile' ? rest.shift() : undefined;
  if (
    !AGGREGATE_FUNCTIONS.includes(fn) ||
    rest.length > 0 ||
    (fn === 'quantile' &&
      !(typeof probability === 'number' && probability >= 0 && probability <= 1)) ||
    (column === undefined && fn !== 'count')
  ) {
    throw new UsageError(
      `The aggregate "${name}" must be a function and a column, such as ['sum', 'kwh'], ['quantile', 'kwh', 0.9] or ['count'], ` +
        `and is ${inspect(given)}. The functions are ${AGGREGATE_FUNCTIONS.join(', ')}.`,
    );
  }
  const inputs = column === undefined ? [] : [columnIndex(schema, column)];
  const input: Field = schema[inputs[0]] ?? { name: '', type: 'number' };
  const type = input.type === 'json' ? 'string' : input.type;
  if (
    type === 'vector' ||
    (ARITHMETIC.includes(fn) && type !== 'number' && type !== 'boolean') ||
    (input.type === 'json' && (fn === 'min' || fn === 'max'))
  ) {
    throw new UsageError(
      `The aggregate "${name}" cannot take the ${fn} of "${input.name}", which holds ${describeType(input)}. Convert it with withColumn.`,
    );
  }
  if (fn === 'min' || fn === 'max') warnOfTextOrder(plan, inputs[0]);
  return {
    function: fn,
    inputs,
    type,
    probability,
    isJson: input.type === 'json',
    hasRemainders: hasRemainders(input),
    field: KEEPS_TYPE.includes(fn)
      ? { ...input, name }
      : { name, type: fn === 'list' ? 'json' : 'number' },
    text: `${name} = ${fn}(${input.name})`,
  };
}

/** Checks the argument of `agg` against a schema. */
export function bindAggregates(plan: Plan, given: unknown): Aggregate[] {
  if (typeof given !== 'object' || given === null || Array.isArray(given)) {
    throw new UsageError(
      `agg takes an object such as { total: ['sum', 'kwh'] }, and got ${inspect(given)}.`,
    );
  }
  return Object.entries(given).map(([name, aggregate]) => bindAggregate(plan, name, aggregate));
}

/** Groups blocks that hold the columns `held`. The result has the keys and then the aggregates. */
function aggregated(
  input: Blocks,
  held: number[],
  keyColumns: number[],
  given: AggregateSpec[],
): Blocks {
  const { memoryLimit, combineBytes, combineRows } = settingsOf(input.context);
  const keys = positionsIn(held, keyColumns);
  const aggregates = given.map(({ field: _, ...spec }: AggregateSpec & { field?: Field }) => ({
    ...spec,
    inputs: positionsIn(held, spec.inputs),
  }));
  const args = { keys, aggregates, memoryLimit };
  if (input.getNumPartitions() === 1) return apply('agg', input, aggregatePartition, args);
  const count = keys.length === 0 ? 1 : shufflePartitions(input);
  if (!aggregates.every(isCombinable)) {
    return apply('agg', shuffleByKeys('agg', input, keys, count), aggregatePartition, args);
  }
  const states = apply('agg', input, combinePartition, { ...args, combineBytes, combineRows });
  const leading = [...keys.keys()];
  const shuffled = shuffleByKeys('agg', states, leading, count);
  return apply('agg', shuffled, aggregatePartition, { ...args, keys: leading, isCombined: true });
}

/** Makes a step of the keys and then the aggregates, which `group` computes from the columns `held`. */
function groupingPlan(
  input: Plan,
  verb: string,
  keys: number[],
  aggregates: Aggregate[],
  group: (rdd: Blocks, held: number[]) => Blocks,
  keyFields = input.schema,
): Plan {
  const schema = checkedSchema([
    ...keys.map((key) => keyFields[key]),
    ...aggregates.map(({ field }) => field),
  ]);
  const held = columnSet(keys, ...aggregates.map(({ inputs }) => inputs));
  const texts = aggregates.map(({ text }) => text).join(', ');
  return {
    ...stepAfter(input),
    schema,
    maySpill: true,
    execute: ({ columns }) => ({
      requests: [{ columns: held, filters: [] }],
      description: texts ? `${verb}: ${texts}` : verb,
      build: ([rdd]) => project(group(rdd, held), [...schema.keys()], columns),
    }),
  };
}

/** Gives one row for each distinct combination of the keys, or just one if there are no keys. */
export function aggregatePlan(input: Plan, keys: number[], aggregates: Aggregate[]): Plan {
  const verb = `group by ${namesOf(input.schema, keys)}`;
  const bytes = keys.length === 0 ? 0 : input.bytes && input.bytes / 2;
  return byExactKeys(input, keys, (plan, parts) => {
    const group = (rdd: Blocks, held: number[]): Blocks =>
      aggregated(rdd, held, parts.flat(), aggregates);
    return { ...groupingPlan(plan, verb, parts.flat(), aggregates, group), bytes };
  });
}

/** Checks the arguments of `resample`, and returns the function that makes its plan from `agg`'s. */
export function resamplePlanner(
  input: Plan,
  text: string,
  { time, by, timeZone }: { time: number; by: number[]; timeZone: string | undefined },
): (aggregates: Aggregate[]) => Plan {
  const every = parseDuration(text, 'The step of resample');
  const field = input.schema[time];
  if (field.type !== 'time') {
    throw new UsageError(
      `resample needs a column of times, but "${field.name}" holds ${describeType(field)}. Convert it with withColumn(name, f, 'time').`,
    );
  }
  if (timeZone !== undefined && !zoneOffsets(timeZone)) {
    throw new UsageError(`There is no time zone "${timeZone}". Use a name such as Europe/Rome.`);
  }
  const lacksOffsets = timeZone === undefined && spansClockChanges(every);
  const earliest: AggregateSpec[] = lacksOffsets
    ? [{ function: 'min', inputs: [time], type: 'time' }]
    : [];
  const verb = `resample every ${text} of ${namesOf(input.schema, [time, ...by])}`;
  const planOf = (plan: Plan, keys: number[], aggregates: Aggregate[]): Plan => {
    const group = (rdd: Blocks, held: number[]): Blocks => {
      const bucket = plan.schema.length;
      const args = { position: held.indexOf(time), every, timeZone };
      const bucketed = apply('resample', rdd, addBuckets, args);
      const byTime = aggregates.map((one) =>
        one.function === 'first' || one.function === 'last'
          ? { ...one, inputs: [...one.inputs, time] }
          : one,
      );
      const all = [...byTime, ...earliest];
      const groups = aggregated(bucketed, [...held, bucket], [...keys, bucket], all);
      return lacksOffsets ? apply('resample', groups, setBucketOffsets, keys.length) : groups;
    };
    // Drop the stored type, which may not hold a bucket's start: a date has no hours, for example.
    const starts = plan.schema.with(time, { name: field.name, type: 'time' });
    return groupingPlan(plan, verb, [...keys, time], aggregates, group, starts);
  };
  return (aggregates) =>
    byExactKeys(input, by, (plan, parts) => planOf(plan, parts.flat(), aggregates));
}
