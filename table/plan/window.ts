// The steps that sort each series and look along it: window, withLag and dropDuplicates.
import { inspect } from 'node:util';
import { UsageError } from '../../rdd/internal/common.js';
import { columnIndex, type Field, type Schema, withField } from '../column/schema.js';
import { ascending, type SortKey } from '../exec/sort-order.js';
import { addClocks } from '../exec/times.js';
import type { Frame } from '../exec/window/frames.js';
import { type WindowFunction, windowPartition } from '../exec/window/window.js';
import type { Duration } from '../time/duration.js';
import { bindAggregate } from './aggregate.js';
import { isCached } from './compile.js';
import { checkOrdered, distanceAlong, elapsedAlong } from './distance.js';
import { byExactKeys } from './exact-keys.js';
import { bindKey } from './order.js';
import { apply, columnSet, namesOf, type Plan, positionsIn, project, stepAfter } from './plan.js';
import { settingsOf } from './settings.js';
import { shuffleByKeys, shufflePartitions } from './shuffle.js';

/** A window function whose input is a column of the schema, and the column that it makes. */
interface Bound {
  fn: WindowFunction;
  field: Field;
  text: string;
}

interface Window {
  verb: string;
  by: number[];
  orderBy: SortKey[];
  functions: Bound[];
  /** For `withLag`: whether its time column is read as the wall clock, or else as instants. */
  isOnWallClock?: boolean;
}

const RANKS = ['rowNumber', 'rank', 'denseRank'];
const AGGREGATES = ['count', 'sum', 'mean', 'stddev', 'min', 'max', 'first', 'last'];

function windowPlan(input: Plan, { verb, by, orderBy, functions, isOnWallClock }: Window): Plan {
  const vector = by.find((key) => input.schema[key].type === 'vector');
  if (vector !== undefined)
    throw new UsageError(
      `${verb} cannot tell rows apart by "${input.schema[vector].name}", which holds vectors.`,
    );
  let { schema } = input;
  const made = new Map<number, Bound>();
  for (const bound of functions) {
    const next = withField(schema, bound.field);
    schema = next.schema;
    made.set(next.target, bound);
  }
  const ordering = orderBy.map(({ position }) => position);
  return {
    ...stepAfter(input),
    schema,
    maySpill: true,
    execute({ columns }) {
      const [kept, computed] = [false, true].map((is) => columns.filter((c) => made.has(c) === is));
      const wanted = computed.map((column) => made.get(column) as Bound);
      const held = columnSet(
        kept,
        by,
        ordering,
        wanted.flatMap(({ fn }) => (fn.input < 0 ? [] : fn.input)),
      );
      const hasClock = isOnWallClock !== undefined;
      const args = {
        by: ascending(positionsIn(held, by)),
        orderBy: hasClock
          ? ascending([held.length])
          : orderBy.map((key) => ({ ...key, position: held.indexOf(key.position) })),
        functions: wanted.map(({ fn }) => ({ ...fn, input: held.indexOf(fn.input) })),
        kept: positionsIn(held, kept),
        width: held.length + Number(hasClock),
        keepsFirst: verb === 'dropDuplicates',
        memoryLimit: settingsOf(input.context).memoryLimit,
      };
      const texts = functions.map(({ text }) => text).join(', ');
      return {
        requests: [{ columns: held, filters: [] }],
        description: `${verb} by ${namesOf(input.schema, [...by, ...ordering])}${texts && `: ${texts}`}`,
        build([given]) {
          const count = by.length === 0 ? 1 : shufflePartitions(given);
          let rdd =
            given.getNumPartitions() === 1
              ? given
              : shuffleByKeys(verb, given, positionsIn(held, by), count);
          if (hasClock)
            rdd = apply(verb, rdd, addClocks, {
              position: held.indexOf(ordering[0]),
              isOnWallClock,
            });
          return project(apply(verb, rdd, windowPartition, args), [...kept, ...computed], columns);
        },
      };
    },
  };
}

function bindFrame(schema: Schema, name: string, given: unknown, orderBy: SortKey[]): Frame {
  // As in SQL, the default frame is the whole series if there is no `orderBy`.
  if (given === undefined) return { isWhole: orderBy.length === 0 };
  const { rows, span, ...rest } = Object(given);
  const isOne = Object.keys(rest).length === 0 && (rows === undefined) !== (span === undefined);
  if (isOne && rows === 'all') return { isWhole: true };
  if (isOne && Number.isSafeInteger(rows) && rows > 0) return { rows };
  if (!isOne || span === undefined)
    throw new UsageError(
      `The frame of "${name}" must be like { rows: 7 }, { span: '24h' } or { rows: 'all' }, and is ${inspect(given)}.`,
    );
  if (orderBy.length !== 1)
    throw new UsageError(
      `The span of "${name}" needs a window with one column in orderBy: its times.`,
    );
  const field = schema[orderBy[0].position];
  checkOrdered(`The span of "${name}"`, field);
  return { span: elapsedAlong(field, span, `The span of "${name}"`, false) };
}

function bindFunction(plan: Plan, name: string, given: unknown, orderBy: SortKey[]): Bound {
  const { schema } = plan;
  const [kind, ...rest] = Array.isArray(given) ? given : [];
  const [column, last, ...more] = typeof rest[0] === 'object' ? [undefined, ...rest] : rest;
  const text = `${name} = ${kind}(${column ?? ''})`;
  if (RANKS.includes(kind) && rest.length === 0)
    return { fn: { name: kind, input: -1 }, field: { name, type: 'number' }, text };
  const offset = last ?? 1;
  if (
    /^(lag|lead)$/.test(kind) &&
    Number.isSafeInteger(offset) &&
    offset >= 0 &&
    more.length === 0
  ) {
    const input = columnIndex(schema, column);
    return { fn: { name: kind, input, offset }, field: { ...schema[input], name }, text };
  }
  if (AGGREGATES.includes(kind) && more.length === 0) {
    const { inputs, field } = bindAggregate(plan, name, [kind, column]);
    const frame = bindFrame(schema, name, last, orderBy);
    return { fn: { name: kind, input: inputs[0] ?? -1, frame }, field, text };
  }
  throw new UsageError(
    `The window's column "${name}" must be like ['rowNumber'], ['lag', 'kwh', 1] with a whole number of rows, or ` +
      `['mean', 'kwh', { rows: 7 }], and is ${inspect(given)}. The functions are ${[...RANKS, 'lag', 'lead', ...AGGREGATES].join(', ')}.`,
  );
}

/** Checks the options of `window`, and returns the function that makes its plan from those of `with`. */
export function windowPlanner(
  input: Plan,
  by: number[],
  order: readonly unknown[],
): (columns: unknown) => Plan {
  const keys = order.map((key) => bindKey(input, key));
  return (columns) => {
    if (typeof columns !== 'object' || columns === null || Array.isArray(columns))
      throw new UsageError(
        `with takes an object such as { n: ['rowNumber'] }, and got ${inspect(columns)}.`,
      );
    const functions = Object.entries(columns).map(([name, given]) =>
      bindFunction(input, name, given, keys),
    );
    return byExactKeys(input, [...by, ...keys.map(({ position }) => position)], (plan, parts) => {
      const orderBy = keys.flatMap((key, k) =>
        parts[by.length + k].map((position) => ({ ...key, position })),
      );
      return windowPlan(plan, {
        verb: 'window',
        by: parts.slice(0, by.length).flat(),
        orderBy,
        functions,
      });
    });
  };
}

/** Keeps the first row of each distinct combination of the keys. */
export const dropDuplicatesPlan = (input: Plan, keys: number[]): Plan =>
  byExactKeys(input, keys, (plan, parts) =>
    windowPlan(plan, { verb: 'dropDuplicates', by: parts.flat(), orderBy: [], functions: [] }),
  );

interface Lag {
  column: number;
  distance: unknown;
  time: number;
  by: number[];
}

const lags = new WeakMap<Plan, Window>();

/** Adds the value that `column` had exactly `distance` earlier. Adjacent lags of one series share a sort. */
export const lagPlan = (input: Plan, name: string, lag: Lag): Plan =>
  byExactKeys(input, lag.by, (plan, parts) =>
    sharedLagPlan(plan, name, { ...lag, by: parts.flat() }),
  );

function sharedLagPlan(input: Plan, name: string, { column, distance, time, by }: Lag): Plan {
  checkOrdered('withLag', input.schema[time]);
  const lag: Duration = distanceAlong(input.schema[time], distance, 'The lag of withLag', false);
  const bound: Bound = {
    fn: { name: 'lagByTime', input: column, distance: lag },
    field: { ...input.schema[column], name },
    text: `${name} = ${input.schema[column].name} ${distance} earlier`,
  };
  const own: Window = {
    verb: 'withLag',
    by,
    orderBy: ascending([time]),
    functions: [bound],
    isOnWallClock: lag.unit !== 'elapsed',
  };
  const seriesOf = ({ functions: _, ...series }: Window): string => JSON.stringify(series);
  const before = isCached(input) ? undefined : lags.get(input);
  const reads = [column, time, ...by].map((c) => input.schema[c].name);
  const joins =
    before &&
    seriesOf(before) === seriesOf(own) &&
    !before.functions.some(({ field }) => reads.includes(field.name));
  const window = joins ? { ...own, functions: [...before.functions, bound] } : own;
  const plan = windowPlan(joins ? input.inputs[0] : input, window);
  lags.set(plan, window);
  return plan;
}
