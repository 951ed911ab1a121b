// The steps that call a user's function on each row.
import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { snapshotOperator, takesSnapshots } from '../../rdd/internal/operators.js';
import { columnIndex, type Field, findColumn, withField } from '../column/schema.js';
import { computeColumn, filterRows, isParsed, type RowFunction } from '../exec/row-function.js';
import { comparisonsOf } from './comparisons.js';
import { FunctionSource } from './function-source.js';
import { columnSet, filtersFor, namesOf, type Plan, positionsIn, stepAfter } from './plan.js';
import { usesOf } from './row-uses.js';
import { settingsOf } from './settings.js';

/** Matches the names that a function uses to the input's columns. An unknown one is a UsageError. */
function bind(
  verb: string,
  { context, schema }: Plan,
  fn: RowFunction['fn'],
): { row: RowFunction; reads: number[]; source: FunctionSource | undefined } {
  if (typeof fn !== 'function') {
    throw new UsageError(
      `${verb} takes a function of a row, such as (row) => row.x > 0, and got ${inspect(fn)}.`,
    );
  }
  const source = FunctionSource.of(fn, takesSnapshots(context));
  const uses = usesOf(source);
  const found = [...uses.names, ...uses.optionalNames].flatMap((name): [string, number][] => {
    const isInherited = name in Object.prototype;
    const isRequired = uses.names.has(name) && !uses.allowsUnknown && !isInherited;
    const column = isRequired ? columnIndex(schema, name) : findColumn(schema, name);
    return column < 0 || (isInherited && schema[column].name !== name) ? [] : [[name, column]];
  });
  const readsAll = uses.readsAll || !settingsOf(context).pushdown;
  const reads = readsAll ? [...schema.keys()] : columnSet(found.map(([, column]) => column));
  const named = new Map(found.map(([name, column]) => [name, reads.indexOf(column)]));
  const row: RowFunction = {
    fn,
    // A row that nothing else sees can simply have the names as the function spells them.
    properties: readsAll ? schema.map(({ name }, c) => [name, c]) : [...named],
    aliases: readsAll ? [...named].filter(([name, c]) => schema[c].name !== name) : [],
    checksNames: uses.computesNames && !uses.escapes,
    parsed: reads.flatMap((column, c) => (isParsed(schema[column]) ? c : [])),
  };
  return { row, reads, source };
}

/** Keeps the rows for which `keep` is truthy. */
export function filterPlan(input: Plan, keep: RowFunction['fn']): Plan {
  const { context, schema } = input;
  const { row, reads, source } = bind('filter', input, keep);
  const operator = snapshotOperator(context, 'filter', filterRows, row);
  const comparisons = comparisonsOf(source, schema).filter(
    ({ column }) => !isParsed(schema[column]),
  );
  const isPure = source?.syntax.isPure === true;
  return {
    ...stepAfter(input),
    execute({ columns, filters }) {
      const held = columnSet(columns, reads);
      const layout = { inputs: positionsIn(held, reads), outputs: positionsIn(held, columns) };
      return {
        requests: [{ columns: held, filters: isPure ? [...comparisons, ...filters] : [] }],
        description: `filter by ${namesOf(schema, reads)}`,
        build: ([rdd]) => operator(rdd, layout),
      };
    },
  };
}

/** Adds or replaces a column. The function runs even if nothing reads it, for it may fail or count. */
export function withColumnPlan(input: Plan, field: Field, compute: RowFunction['fn']): Plan {
  const { schema, target } = withField(input.schema, field);
  const { row, reads, source } = bind('withColumn', input, compute);
  const operator = snapshotOperator(input.context, 'withColumn', computeColumn, { ...row, field });
  const isPure = source?.syntax.isPure === true;
  const sourceOf = (column: number): number => (column === target ? -1 : column);
  return {
    ...stepAfter(input),
    schema,
    execute({ columns, filters, limit }) {
      const held = columnSet(
        columns.filter((column) => column !== target),
        reads,
      );
      const layout = {
        inputs: positionsIn(held, reads),
        outputs: positionsIn(held, columns.map(sourceOf)),
      };
      return {
        requests: [
          isPure
            ? { columns: held, filters: filtersFor(filters, sourceOf), limit }
            : { columns: held, filters: [] },
        ],
        description: `withColumn ${field.name} from ${namesOf(input.schema, reads)}`,
        build: ([rdd]) => operator(rdd, layout),
      };
    },
  };
}
