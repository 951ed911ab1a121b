// The steps that order rows and keep the first of them.

import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { adaptiveOperator } from '../../rdd/internal/operators.js';
import { valuesPerRow } from '../column/rows.js';
import { columnIndex, describeType } from '../column/schema.js';
import { countRows, limitEach, limitRows } from '../exec/narrow.js';
import { rangeBounds, sampleKeys, splitByRange } from '../exec/partition.js';
import { sortPartition, topRows } from '../exec/sort.js';
import type { SortKey } from '../exec/sort-order.js';
import { byExactKeys, warnOfTextOrder } from './exact-keys.js';
import { apply, type Blocks, columnSet, type Plan, project, stepAfter } from './plan.js';
import { settingsOf } from './settings.js';
import { shuffle, shuffleByKeys, shufflePartitions } from './shuffle.js';

/** Up to this many cells, the first rows are found without sorting the others. */
const MOST_TOP_CELLS = 200_000;

/** Reads one argument of `orderBy`. */
export function bindKey(input: Plan, given: unknown): SortKey {
  const { schema } = input;
  const [name, direction = 'asc', ...rest] = Array.isArray(given) ? given : [given];
  if ((direction !== 'asc' && direction !== 'desc') || rest.length > 0) {
    throw new UsageError(
      `orderBy takes names and pairs, such as orderBy('site', ['total', 'desc']), and got ${inspect(given)}.`,
    );
  }
  const position = columnIndex(schema, name);
  if (schema[position].type === 'vector' || schema[position].type === 'json') {
    throw new UsageError(
      `orderBy cannot order "${name}", which holds ${describeType(schema[position])}. Derive a number with withColumn.`,
    );
  }
  warnOfTextOrder(input, position);
  return { position, descending: direction === 'desc' };
}

function top(input: Blocks, keys: SortKey[], limit: number): Blocks {
  const candidates = apply('orderBy', input, topRows, { keys, limit });
  if (input.getNumPartitions() === 1) return candidates;
  return apply('orderBy', shuffleByKeys('orderBy', candidates, [], 1), topRows, { keys, limit });
}

function sorted(input: Blocks, keys: SortKey[]): Blocks {
  const args = { keys, memoryLimit: settingsOf(input.context).memoryLimit };
  if (input.getNumPartitions() <= 1) return apply('orderBy', input, sortPartition, args);
  const count = shufflePartitions(input);
  const positions = keys.map(({ position }) => position);
  const pairs = adaptiveOperator('orderBy', input.getNumPartitions(), [input], async (run) => {
    const samples = await run(apply('orderBy', input, sampleKeys, positions), { isHidden: true });
    const bounds = rangeBounds(samples, keys, count);
    return { operator: splitByRange, args: { keys, bounds }, inputs: [input] };
  });
  return apply('orderBy', shuffle(pairs, count), sortPartition, args);
}

/** Sorts the rows by the arguments of `orderBy`. */
export function orderPlan(input: Plan, given: unknown[]): Plan {
  if (given.length === 0) throw new UsageError("orderBy needs a column, such as orderBy('time').");
  const keys = given.map((key) => bindKey(input, key));
  return byExactKeys(
    input,
    keys.map(({ position }) => position),
    (plan, parts) =>
      sortPlan(
        plan,
        keys.flatMap((key, k) => parts[k].map((position) => ({ ...key, position }))),
      ),
  );
}

function sortPlan(input: Plan, keys: ReturnType<typeof bindKey>[]): Plan {
  const { schema } = input;
  const text = keys.map(
    ({ position, descending }) => schema[position].name + (descending ? ' desc' : ''),
  );
  return {
    ...stepAfter(input),
    maySpill: true,
    execute({ columns, limit }) {
      const held = columnSet(
        columns,
        keys.map(({ position }) => position),
      );
      const own = keys.map((key) => ({ ...key, position: held.indexOf(key.position) }));
      const isTop = !!limit && limit * valuesPerRow(schema) <= MOST_TOP_CELLS;
      return {
        requests: [{ columns: held, filters: [] }],
        description: `order by ${text.join(', ')}${isTop ? `, the first ${limit} only` : ''}`,
        build: ([rdd]) => project(isTop ? top(rdd, own, limit) : sorted(rdd, own), held, columns),
      };
    },
  };
}

/** Keeps the first rows. It reads one partition first, and four times as many in each further round. */
function limited(input: Blocks, limit: number): Blocks {
  const partitions = input.getNumPartitions();
  const firsts = apply('limit', input, limitRows, limit);
  if (partitions <= 1) return firsts;
  // They are stored, so that counting them and reading them is one computation.
  firsts.cache({ readOnly: true });
  const counter = apply('limit', firsts, countRows, null);
  return adaptiveOperator('limit', partitions, [firsts], async (run) => {
    const limits: number[] = [];
    for (let left = limit; left > 0 && limits.length < partitions; ) {
      const from = limits.length;
      const length = Math.min(partitions - from, Math.max(1, 3 * from));
      for (const rows of await run(counter, {
        partitions: Array.from({ length }, (_, i) => from + i),
      })) {
        limits.push(Math.min(rows, left));
        left -= Math.min(rows, left);
      }
    }
    return { operator: limitEach, args: limits, inputs: [firsts], partitions: limits.length };
  });
}

/** Keeps the first `limit` rows. */
export function limitPlan(input: Plan, limit: number): Plan {
  const { schema } = input;
  if (!Number.isSafeInteger(limit) || limit < 0) {
    throw new UsageError(`limit takes a whole number of rows, not ${inspect(limit)}.`);
  }
  return {
    ...stepAfter(input),
    bytes: Math.min(input.bytes ?? Infinity, 8 * limit * valuesPerRow(schema)),
    execute: ({ columns }) => ({
      requests: [{ columns, filters: [], limit }],
      description: `limit ${limit}`,
      build: ([rdd]) => limited(rdd, limit),
    }),
  };
}
