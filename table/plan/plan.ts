// A table is a tree of steps over its sources. An action asks the root for some columns, each step
// asks its inputs for what it needs, and the RDDs are then built from the sources up.
import type { Context, RDD } from '../../rdd/index.js';
import { applyOperator, type CustomOperator } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import type { Schema } from '../column/schema.js';
import type { ColumnFilter, ScanRequest } from '../column/source.js';
import { selectColumns } from '../exec/narrow.js';

/** The rows of one step. */
export type Blocks = RDD<EncodedBlock>;

/** What is wanted of a step. Its blocks hold exactly the requested columns. */
export interface Request extends ScanRequest {
  /** Only this many of the first rows will be used. A step may give more. */
  limit?: number;
}

/** How a step meets one request. */
export interface Execution {
  /** The request to each of the step's inputs. */
  requests: Request[];
  /** The step's line in `explain`. */
  description: string;
  /** Whether the step makes blocks with deferred columns, or can take them and hands them on. */
  deferred?: 'makes' | 'passes' | undefined;
  build(inputs: Blocks[]): Blocks;
}

/** One step of a table's plan. It is immutable. */
export interface Plan {
  readonly context: Context;
  readonly schema: Schema;
  readonly inputs: readonly Plan[];
  /** A guess of the size, from that of the sources. It does not depend on any request. */
  readonly bytes: number | undefined;
  /** A guess of the share of those bytes that its filters keep. */
  readonly selectivity?: number | undefined;
  /** Whether the step cuts its blocks differently when it spills. */
  readonly maySpill?: boolean;
  execute(request: Request): Execution;
}

/** Returns the positions in ascending order, each once. */
export const columnSet = (...lists: (readonly number[])[]): number[] =>
  [...new Set(lists.flat())].sort((a, b) => a - b);

/** Finds where blocks that hold the columns `held` have each of the columns `wanted`. */
export function positionsIn(held: readonly number[], wanted: readonly number[]): number[] {
  const positions = new Map(held.map((column, position) => [column, position]));
  return wanted.map((column) => positions.get(column) ?? -1);
}

/** Passes filters on to an input. `columnOf` gives -1 or undefined for a column that it lacks. */
export function filtersFor(
  filters: ColumnFilter[],
  columnOf: (column: number) => number | undefined,
): ColumnFilter[] {
  return filters
    .map((filter) => ({ ...filter, column: columnOf(filter.column) ?? -1 }))
    .filter(({ column }) => column >= 0);
}

/** Applies an operator of exec/ to each partition. */
export function apply<Args, Out>(
  name: string,
  input: Blocks,
  operator: CustomOperator<Args, EncodedBlock, Out>,
  args: Args,
): RDD<Out> {
  return applyOperator(name, { operator, args, inputs: [input] });
}

/** Narrows or reorders blocks that hold the columns `held` to the columns `wanted`. */
export function project(input: Blocks, held: readonly number[], wanted: readonly number[]): Blocks {
  const isSame = held.length === wanted.length && held.every((column, i) => column === wanted[i]);
  return isSame ? input : apply('select', input, selectColumns, positionsIn(held, wanted));
}

/** Lists the names of some columns, for `explain`. */
export const namesOf = (schema: Schema, columns: readonly number[]): string =>
  columns.map((column) => schema[column].name).join(', ') || 'no columns';

/** What a step inherits from its one input, unless it says otherwise. */
export function stepAfter(input: Plan): Omit<Plan, 'execute'> {
  const { context, schema, bytes, selectivity } = input;
  return { context, schema, inputs: [input], bytes, selectivity };
}
