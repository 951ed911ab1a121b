// The steps that call a user's function on each row.
import { inspect, types } from 'node:util';
import { UsageError, warn } from '../../rdd/internal/common.js';
import {
  type OperatorSnapshot,
  snapshotOperator,
  takesSnapshots,
} from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import {
  checkedSchema,
  columnIndex,
  type Field,
  findColumn,
  isParsed,
  type Schema,
} from '../column/schema.js';
import { asyncError, computeColumn, filterRows, type RowFunction } from '../exec/row-function.js';
import { analyze } from '../expression/analyze.js';
import { comparisonsOf, selectivityOf } from '../expression/comparisons.js';
import { type Expression, renumbered } from '../expression/expression.js';
import { FunctionSource } from '../expression/function-source.js';
import { onlyNames, usesOf } from '../expression/row-uses.js';
import { isCached } from './compile.js';
import type { Execution, Request } from './plan.js';
import {
  columnSet,
  filtersFor,
  namesOf,
  type Plan,
  positionsIn,
  project,
  stepAfter,
} from './plan.js';
import { settingsOf } from './settings.js';

/** A function that has been matched to the columns of the tables whose rows it gets. */
interface BoundFunction {
  /** For each of its rows, the columns that it reads, and how the row is made of them. */
  sides: { reads: number[]; row: RowFunction }[];
  /** What it computes, if it is known to be pure. The columns count among those read. */
  expression: Expression | undefined;
  /** A guess of the share of rows for which it is truthy. */
  selectivity: number;
  /** For `explain`: whether it is compiled, or why not. */
  text: string;
}

/** Matches the names that a function reads from a parameter to columns. An unknown one is a UsageError. */
function bindRow(
  { context, schema }: Plan,
  fn: RowFunction['fn'],
  uses: ReturnType<typeof usesOf>,
): BoundFunction['sides'][0] {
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
    // If the function reads only known names, its row gets just those, spelled as it spells them.
    properties: readsAll ? schema.map(({ name }, c) => [name, c]) : [...named],
    aliases: readsAll ? [...named].filter(([name, c]) => schema[c].name !== name) : [],
    checksNames: uses.computesNames && !uses.escapes,
    parsed: reads.flatMap((column, c) => (isParsed(schema[column]) ? c : [])),
  };
  return { reads, row };
}

/** Analyses a function that gets a row of each of the `inputs`. */
export function bindFunction(verb: string, inputs: Plan[], fn: RowFunction['fn']): BoundFunction {
  if (typeof fn !== 'function') {
    throw new UsageError(
      `${verb} takes a function of a row, such as (row) => row.x > 0, and got ${inspect(fn)}.`,
    );
  }
  if (types.isAsyncFunction(fn)) throw asyncError();
  if (types.isGeneratorFunction(fn))
    throw new UsageError(`${verb} cannot take a generator. Return one value for the row.`);
  const [{ context, schema }] = inputs;
  const source = FunctionSource.of(fn, takesSnapshots(context));
  const analysis = analyze(
    source,
    inputs.map((input) => input.schema),
  );
  const time = analysis.misusedTime;
  if (time) {
    warn(
      context,
      `${verb} compares the time "${time}" with text or by ===, which does not compare times in JavaScript. ` +
        `Write row.${time} >= new Date('2024-05-01T00:00Z'), or row.${time}?.getTime() === other.getTime().`,
    );
  }
  const whole = settingsOf(context).pushdown ? analysis.expression : undefined;
  const sides = inputs.map((input, side) =>
    bindRow(input, fn, whole ? onlyNames(analysis.names[side]) : usesOf(source, side)),
  );
  const held = sides.flatMap(({ reads }, side) => reads.map((c) => c + side * schema.length));
  return {
    sides,
    expression: whole && renumbered(whole, held),
    selectivity: selectivityOf(analysis.expression),
    text: whole ? 'compiled' : `called: it ${analysis.reason ?? 'may not be compiled'}`,
  };
}

/** Keeps the rows for which `keep` is truthy. */
export function filterPlan(input: Plan, keep: RowFunction['fn']): Plan {
  const { context, schema } = input;
  const { sides, expression, selectivity, text } = bindFunction('filter', [input], keep);
  const [{ row, reads }] = sides;
  const operator = snapshotOperator(context, 'filter', filterRows, { ...row, expression });
  const comparisons = expression && filtersFor(comparisonsOf(expression), (c) => reads[c]);
  return {
    ...stepAfter(input),
    selectivity: selectivity * (input.selectivity ?? 1),
    execute({ columns, filters }) {
      const held = columnSet(columns, reads);
      const layout = { inputs: positionsIn(held, reads), outputs: positionsIn(held, columns) };
      return {
        requests: [{ columns: held, filters: comparisons ? [...comparisons, ...filters] : [] }],
        description: `filter by ${namesOf(schema, reads)} (${text})`,
        // A called function may parse its block's cells, and so needs blocks of the usual size.
        deferred: expression && 'passes',
        build: ([rdd]) => operator(rdd, layout),
      };
    },
  };
}

/** One call of `withColumn`. */
interface Assignment {
  input: Plan;
  field: Field;
  target: number;
  reads: number[];
  isPure: boolean;
  text: string;
  operator: OperatorSnapshot<{ inputs: number[]; target: number }, EncodedBlock, EncodedBlock>;
  /**
   * Cleared when another call follows, since a long chain would otherwise keep a schema per call.
   */
  schema: Schema | undefined;
}

const assignments = new WeakMap<Plan, Assignment>();

/** Lists, in order, the adjacent calls of `withColumn` that end in `last` and follow no cached table. */
function chainOf(last: Assignment): Assignment[] {
  const chain = [last];
  for (let own: Assignment | undefined = last; own && !isCached(own.input); ) {
    own = assignments.get(own.input);
    if (own) chain.push(own);
  }
  return chain.reverse();
}

function schemaAfter(chain: Assignment[]): Schema {
  const schema = [...chain[0].input.schema];
  for (const { target, field } of chain) schema[target] = field;
  return schema;
}

/** Runs a chain as one step, so that its cost to the driver grows with its calls plus its columns. */
function executeChain(chain: Assignment[], { columns, filters, limit }: Request): Execution {
  const needed = new Set(columns);
  for (const { target, reads } of chain.toReversed()) {
    needed.delete(target);
    for (const column of reads) needed.add(column);
  }
  const held = columnSet([...needed]);
  const targets = new Set(chain.map(({ target }) => target));
  const sourceOf = (column: number): number => (targets.has(column) ? -1 : column);
  return {
    requests: [
      chain.every(({ isPure }) => isPure)
        ? { columns: held, filters: filtersFor(filters, sourceOf), limit }
        : { columns: held, filters: [] },
    ],
    description: `withColumn ${chain.map(({ text }) => text).join('; ')}`,
    build([input]) {
      const positions = new Map(held.map((column, position) => [column, position]));
      const last = chain.reduce((rdd, { operator, reads, target }) => {
        const inputs = reads.map((column) => positions.get(column) as number);
        if (!positions.has(target)) positions.set(target, positions.size);
        return operator(rdd, { inputs, target: positions.get(target) as number });
      }, input);
      return project(last, [...positions.keys()], columns);
    },
  };
}

/** Adds or replaces a column. The function runs even if nothing reads it, for it may fail or count. */
export function withColumnPlan(input: Plan, given: Field, compute: RowFunction['fn']): Plan {
  const { context, schema: before, bytes, selectivity } = input;
  const [field] = checkedSchema([given]);
  const { sides, expression, text } = bindFunction('withColumn', [input], compute);
  const [{ row, reads }] = sides;
  const exact = before.findIndex(({ name }) => name === field.name);
  // A function that reads the column `Price` as `price` means that column by the name too.
  const [, respelled] =
    [...row.properties, ...row.aliases].find(([name]) => name === field.name) ?? [];
  const target = exact >= 0 ? exact : respelled === undefined ? before.length : reads[respelled];
  const own: Assignment = {
    input,
    field,
    target,
    reads,
    isPure: expression !== undefined,
    text: `${field.name} from ${namesOf(before, reads)} (${text})`,
    operator: snapshotOperator(context, 'withColumn', computeColumn, { ...row, expression, field }),
    schema: before.toSpliced(target, 1, field),
  };
  const previous = assignments.get(input);
  if (previous) previous.schema = undefined;
  return planOf(own, { context, bytes, selectivity });
}

/** This is a separate function so that its closures keep no schema alive. */
function planOf(own: Assignment, inherited: Pick<Plan, 'context' | 'bytes' | 'selectivity'>): Plan {
  const plan: Plan = {
    ...inherited,
    get schema() {
      own.schema ??= schemaAfter(chainOf(own));
      return own.schema;
    },
    get inputs() {
      return [chainOf(own)[0].input];
    },
    execute: (request) => executeChain(chainOf(own), request),
  };
  assignments.set(plan, own);
  return plan;
}

/**
 * Throws if a function of `table.rdd` reads a name that matches a column only loosely. Those rows are
 * plain objects, in which it would be undefined.
 */
export function checkSpelling({ context, schema }: Plan, fn: unknown): void {
  const source =
    typeof fn === 'function' ? FunctionSource.of(fn, takesSnapshots(context)) : undefined;
  const { names, allowsUnknown } = usesOf(source);
  for (const name of allowsUnknown ? [] : names) {
    const actual = schema[findColumn(schema, name)]?.name ?? name;
    if (actual === name || names.has(actual)) continue;
    throw new UsageError(
      `The rows of table.rdd have "${actual}", and not "${name}". Spell it exactly.`,
    );
  }
}
