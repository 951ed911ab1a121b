// The steps that move no row between partitions and call no function of the user's.
import type { Context } from '../../rdd/index.js';
import { UsageError } from '../../rdd/internal/common.js';
import {
  checkedSchema,
  describeType,
  findColumn,
  type Schema,
  withCommonStoredType,
} from '../column/schema.js';
import { type ColumnFilter, type Source, wholeScan } from '../column/source.js';
import { unpivotRows } from '../exec/narrow.js';
import {
  apply,
  type Blocks,
  columnSet,
  filtersFor,
  namesOf,
  type Plan,
  positionsIn,
  project,
  stepAfter,
} from './plan.js';
import { settingsOf } from './settings.js';

function filterText(schema: Schema, filter: ColumnFilter): string {
  const { name, type } = schema[filter.column];
  const text = (value: number | string): string =>
    typeof value === 'string'
      ? JSON.stringify(value)
      : (type === 'time' && new Date(value).toJSON()) || String(value);
  const bound = 'values' in filter ? `(${filter.values.map(text).join(', ')})` : text(filter.value);
  return `${name} ${filter.operator} ${bound}${filter.orMissing ? ' or missing' : ''}`;
}

/** Reads a source. */
export function scanPlan(context: Context, source: Source): Plan {
  const schema = checkedSchema(source.schema);
  return {
    context,
    schema,
    inputs: [],
    bytes: source.bytes,
    execute({ columns, filters }) {
      const asked = settingsOf(context).pushdown ? { columns, filters } : wholeScan(schema);
      const skips = filters.map((filter) => filterText(schema, filter)).join(' and ');
      return {
        requests: [],
        description: `scan ${source.label ?? 'an RDD'}: ${namesOf(schema, asked.columns)}${skips && `; skipping by ${skips}`}`,
        deferred: source.defers ? 'makes' : undefined,
        build: () => project(source.scan(asked), asked.columns, columns),
      };
    },
  };
}

/** Reads an RDD of blocks that hold every column. */
export function rddPlan(blocks: Blocks, schema: Schema, bytes?: number): Plan {
  const scan: Source['scan'] = ({ columns }) => project(blocks, [...schema.keys()], columns);
  return scanPlan(blocks.context, { schema, bytes, scan });
}

/** Keeps the input's columns at these positions, under these names. */
export function selectPlan(input: Plan, sources: number[], names?: string[]): Plan {
  const schema = checkedSchema(
    sources.map((source, c) => ({
      ...input.schema[source],
      name: names?.[c] ?? input.schema[source].name,
    })),
  );
  return {
    ...stepAfter(input),
    schema,
    execute({ columns, filters, limit }) {
      const wanted = columns.map((column) => sources[column]);
      const held = columnSet(wanted);
      return {
        requests: [
          { columns: held, filters: filtersFor(filters, (column) => sources[column]), limit },
        ],
        description: `select ${namesOf(schema, columns)}`,
        deferred: 'passes',
        build: ([rdd]) => project(rdd, held, wanted),
      };
    },
  };
}

/** Throws unless another table can be combined with this one. */
export function checkSameContext(verb: string, plan: Plan, other: Plan): void {
  if (plan.context === other.context) return;
  throw new UsageError(`${verb} got tables of different contexts. Make both with the same one.`);
}

/** Puts the columns of `other` in the order of `first`. */
function aligned(first: Plan, other: Plan): Plan {
  checkSameContext('union', first, other);
  const sources = first.schema.map(({ name }) => findColumn(other.schema, name));
  const absent = first.schema.find((_, c) => sources[c] < 0 || sources.indexOf(sources[c]) < c);
  const odd = absent ?? other.schema.find((_, c) => !sources.includes(c));
  if (odd) {
    throw new UsageError(
      `union needs the same columns, but only one table has "${odd.name}". Drop it, or add it to the other.`,
    );
  }
  for (const [c, field] of first.schema.entries()) {
    const [own, others] = [describeType(field), describeType(other.schema[sources[c]])];
    if (own === others) continue;
    throw new UsageError(
      `union needs the same types, but "${field.name}" holds ${own} in one table and ${others} in the other. Convert one with withColumn.`,
    );
  }
  return sources.every((source, c) => source === c) ? other : selectPlan(other, sources);
}

/** Gives the rows of each input in turn. Columns are matched by name. */
export function unionPlan(first: Plan, others: Plan[]): Plan {
  const inputs = [first, ...others.map((other) => aligned(first, other))];
  const bytes = inputs.reduce((sum, input) => sum + (input.bytes ?? Number.NaN), 0);
  return {
    context: first.context,
    schema: checkedSchema(
      first.schema.map((_, c) => withCommonStoredType(inputs.map(({ schema }) => schema[c]))),
    ),
    inputs,
    bytes: Number.isNaN(bytes) ? undefined : bytes,
    execute: (request) => ({
      requests: inputs.map(() => request),
      description: 'union',
      build: (rdds) => first.context.union(rdds),
    }),
  };
}

/** Turns the columns `stacked` into rows of a name and a value. */
export function unpivotPlan(input: Plan, stacked: number[], name: string, value: string): Plan {
  const fields = stacked.map((column) => input.schema[column]);
  if (fields.length === 0)
    throw new UsageError('unpivot needs at least one column to turn into rows.');
  const odd = fields.find((field) => describeType(field) !== describeType(fields[0]));
  if (odd) {
    throw new UsageError(
      `unpivot needs columns of one type, but "${fields[0].name}" holds ${describeType(fields[0])} ` +
        `and "${odd.name}" holds ${describeType(odd)}. Convert one, or leave it out.`,
    );
  }
  const isStacked = new Set(stacked);
  const kept = [...input.schema.keys()].filter((column) => !isStacked.has(column));
  const schema = checkedSchema([
    ...kept.map((column) => input.schema[column]),
    { name, type: 'string' },
    { ...withCommonStoredType(fields), name: value },
  ]);
  return {
    ...stepAfter(input),
    schema,
    bytes: input.bytes && input.bytes * (1 + kept.length),
    execute({ columns, filters }) {
      const repeated = columns
        .filter((column) => column < kept.length)
        .map((column) => kept[column]);
      const wantsValues = columns.includes(kept.length + 1);
      const held = columnSet(repeated, wantsValues ? stacked : []);
      const args = {
        kept: positionsIn(held, repeated),
        names: fields.map((field) => field.name),
        values: wantsValues ? positionsIn(held, stacked) : undefined,
        wantsNames: columns.includes(kept.length),
      };
      return {
        requests: [{ columns: held, filters: filtersFor(filters, (column) => kept[column]) }],
        description: `unpivot ${fields.length} columns into ${name} and ${value}`,
        build: ([rdd]) => apply('unpivot', rdd, unpivotRows, args),
      };
    },
  };
}
