// The steps that match rows of two tables.
import { UsageError } from '../../rdd/internal/common.js';
import {
  checkedSchema,
  checkSameUnit,
  columnIndex,
  describeType,
  type Field,
  withCommonStoredType,
} from '../column/schema.js';
import { type JoinArgs, type JoinCondition, type JoinLayout, joinBroadcast } from '../exec/join.js';
import { joinAsOfBroadcast, joinAsOfPartitions } from '../exec/join-as-of.js';
import { joinPartitions } from '../exec/join-spill.js';
import type { PairFunction, RowFunction } from '../exec/row-function.js';
import { checkOrdered, elapsedAlong } from './distance.js';
import { joinByExactKeys } from './exact-keys.js';
import { bindFunction } from './functions.js';
import { joined, SMALL_BYTES, strategyText } from './join-strategy.js';
import { checkSameContext, selectPlan } from './narrow.js';
import { columnSet, filtersFor, namesOf, type Plan, positionsIn, type Request } from './plan.js';
import { settingsOf } from './settings.js';

/** The kinds of join. */
export const JOIN_KINDS = ['inner', 'left', 'right', 'full', 'semi', 'anti', 'cross'] as const;

/** Which rows a join keeps. */
export type JoinKind = (typeof JOIN_KINDS)[number];

/** A side of unknown size counts as this large when the smaller side is chosen. */
const UNKNOWN_BYTES = 4 * SMALL_BYTES;

/** One table of a join. */
interface Side {
  plan: Plan;
  keys: number[];
  /** For each column of the result, its column in this table, if it has one. */
  sources: (number | undefined)[];
  /** The columns that the join's condition reads. */
  reads?: number[];
}

/** Matches the keys, and lists the result's columns: the left's, then the right's other ones. */
function bindSides(
  verb: string,
  [left, right]: Plan[],
  names: readonly string[],
  suffix: string | undefined,
): { sides: [Side, Side]; fields: Field[] } {
  checkSameContext(verb, left, right);
  const [leftKeys, rightKeys] = [left, right].map(({ schema }) =>
    names.map((name) => columnIndex(schema, name)),
  );
  for (const [k, name] of names.entries()) {
    const [own, others] = [
      describeType(left.schema[leftKeys[k]]),
      describeType(right.schema[rightKeys[k]]),
    ];
    checkSameUnit([left.schema[leftKeys[k]], right.schema[rightKeys[k]]]);
    if (own === others && !own.startsWith('vector')) continue;
    const problem = own === others ? own : `${own} on the left and ${others} on the right`;
    throw new UsageError(
      `${verb} cannot match "${name.replace(KEY_COPY, '')}", which holds ${problem}. ` +
        'Convert it with withColumn, or read it with the types option.',
    );
  }
  const added =
    suffix === undefined ? [] : [...right.schema.keys()].filter((c) => !rightKeys.includes(c));
  const taken = new Set(left.schema.map(({ name }) => name));
  const fields = added.map((c) => {
    const field = right.schema[c];
    return taken.has(field.name) ? { ...field, name: field.name + suffix } : field;
  });
  const rightSources = left.schema.map(
    (_, c): number | undefined => rightKeys[leftKeys.indexOf(c)],
  );
  return {
    fields: [...left.schema, ...fields],
    sides: [
      { plan: left, keys: leftKeys, sources: [...left.schema.keys()] },
      { plan: right, keys: rightKeys, sources: [...rightSources, ...added] },
    ],
  };
}

/**
 * Lays out a join for a request. Only the probing side may skip rows, since the size of the other
 * decides the order of the result.
 */
function layOut(
  fields: readonly Field[],
  probe: Side,
  build: Side,
  { columns, filters }: Request,
): { layout: JoinLayout; requests: [probe: Request, build: Request] } {
  const [probes, builds] = [probe, build].map(({ keys, sources, reads = [] }) =>
    columnSet(
      keys,
      reads,
      columns.flatMap((column) => sources[column] ?? []),
    ),
  );
  const at = (held: number[], column: number | undefined): number | undefined =>
    column === undefined ? undefined : held.indexOf(column);
  return {
    requests: [
      { columns: probes, filters: filtersFor(filters, (column) => probe.sources[column]) },
      { columns: builds, filters: [] },
    ],
    layout: {
      probeKeys: positionsIn(probes, probe.keys),
      buildKeys: positionsIn(builds, build.keys),
      buildFields: builds.map((column) => build.plan.schema[column]),
      output: columns.map((column) => ({
        field: fields[column],
        probe: at(probes, probe.sources[column]),
        build: at(builds, build.sources[column]),
      })),
      memoryLimit: settingsOf(probe.plan.context).memoryLimit,
    },
  };
}

function buildsLeft(how: JoinKind, left: Plan, right: Plan): boolean {
  if (how !== 'inner') return how === 'right';
  // Selectivity is only a guess, so it is ignored if the left side is known to be small anyway.
  const [own, others] = [left, right].map(
    ({ bytes = UNKNOWN_BYTES, selectivity = 1 }) =>
      bytes * ((left.bytes ?? Infinity) > SMALL_BYTES ? selectivity : 1),
  );
  return (
    others > SMALL_BYTES && own < others && (right.bytes !== undefined || 4 * own < SMALL_BYTES)
  );
}

/** What `Table.join` was given, with its keys as lists. */
export interface JoinSpec {
  leftOn: readonly string[];
  rightOn: readonly string[];
  how: JoinKind;
  suffix: string;
  where: RowFunction['fn'] | undefined;
}

/** The NUL keeps these names apart from those of the user's columns. */
const KEY_COPY = '\0key ';

/** Joins two tables. Keys of one name become one column, and those of different names both stay. */
export function joinPlan(left: Plan, right: Plan, { leftOn, rightOn, ...spec }: JoinSpec): Plan {
  const { where } = spec;
  const how = spec.how === 'cross' ? 'inner' : spec.how;
  const keys = [
    leftOn.map((name) => columnIndex(left.schema, name)),
    rightOn.map((name) => columnIndex(right.schema, name)),
  ];
  const on = leftOn.map((name, k) =>
    name === rightOn[k] ? name : `${KEY_COPY}${name} = ${rightOn[k]}`,
  );
  const copies = on.filter((name) => name.startsWith(KEY_COPY));
  const sides = [left, right].map((side, s) => {
    const sources = [...side.schema.keys(), ...copies.map((name) => keys[s][on.indexOf(name)])];
    return copies.length > 0
      ? selectPlan(side, sources, [...side.schema.map(({ name }) => name), ...copies])
      : side;
  });
  // Each side's own columns stay first in all the plans that are made of it.
  const bound = where && bindFunction('where', [left, right], where);
  const condition = bound && {
    text: bound.text,
    reads: bound.sides.map(({ reads }) => reads),
    test: left.context.broadcast<PairFunction>({
      fn: where,
      rows: bound.sides.map(({ row }) => row),
      expression: bound.expression,
    }),
  };
  const hasAllKeys = [how !== 'right' && how !== 'full', how === 'right' || how === 'inner'];
  const plan = joinByExactKeys(sides, on, hasAllKeys, (l, r, names) =>
    hashJoinPlan(l, r, names, how, spec.suffix, condition),
  );
  const kept = [...plan.schema.keys()].filter((c) => !copies.includes(plan.schema[c].name));
  return copies.length > 0 ? selectPlan(plan, kept) : plan;
}

function hashJoinPlan(
  left: Plan,
  right: Plan,
  on: readonly string[],
  how: Exclude<JoinKind, 'cross'>,
  suffix: string,
  condition: { test: JoinCondition['test']; reads: number[][]; text: string } | undefined,
): Plan {
  const isFilter = how === 'semi' || how === 'anti';
  const { sides, fields } = bindSides('join', [left, right], on, isFilter ? undefined : suffix);
  // These joins take a key from the right where the left has no row.
  for (const [k, key] of how === 'right' || how === 'full' ? sides[0].keys.entries() : [])
    fields[key] = withCommonStoredType([fields[key], right.schema[sides[1].keys[k]]]);
  const schema = checkedSchema(fields);
  const isSwapped = buildsLeft(how, left, right);
  for (const [s, side] of sides.entries()) side.reads = condition?.reads[s];
  const [probe, build] = isSwapped ? sides.toReversed() : sides;
  // An inner join's keys are the left's whichever side probes, since a time's offsets may differ.
  const probeSources = probe.sources.map((source, c) =>
    how === 'inner' && isSwapped && c < left.schema.length ? undefined : source,
  );
  const kind = how === 'left' || how === 'right' ? 'outer' : how;
  // These joins cannot swap their sides, so a small probing side filters a large build side instead.
  const filtersBuild =
    how !== 'inner' &&
    how !== 'full' &&
    (build.plan.bytes ?? 0) > Math.max(UNKNOWN_BYTES, 1.5 * (probe.plan.bytes ?? UNKNOWN_BYTES));
  const broadcasts = how !== 'full' && !filtersBuild;
  const dropsProbes = how === 'inner' || how === 'semi';
  const strategy = broadcasts
    ? strategyText(isSwapped ? 'the left' : 'the right', build.plan)
    : 'shuffle both sides';
  return {
    context: left.context,
    schema,
    inputs: [probe.plan, build.plan],
    bytes: isFilter ? left.bytes : undefined,
    selectivity: isFilter ? left.selectivity : undefined,
    maySpill: true,
    execute(request) {
      const asked = how === 'full' ? { ...request, filters: [] } : request;
      const { layout, requests } = layOut(
        schema,
        { ...probe, sources: probeSources },
        build,
        asked,
      );
      const held = isSwapped ? requests.toReversed() : requests;
      const args: JoinArgs = {
        ...layout,
        kind,
        probeWidth: requests[0].columns.length,
        condition: condition && {
          test: condition.test,
          isSwapped,
          inputs: condition.reads.map((reads, s) => positionsIn(held[s].columns, reads)),
        },
      };
      return {
        requests,
        description:
          `${how} join on ${namesOf(left.schema, sides[0].keys).replaceAll(KEY_COPY, '')}` +
          `${condition ? ` and a condition (${condition.text})` : ''}; ${strategy}`,
        deferred: 'passes',
        build: (rdds) =>
          joined('join', rdds, build.plan, {
            args,
            shuffleKeys: [layout.probeKeys, layout.buildKeys],
            shuffled: joinPartitions,
            broadcast: broadcasts ? joinBroadcast : undefined,
            filtered: filtersBuild ? 'build' : dropsProbes ? 'probe' : undefined,
          }),
      };
    },
  };
}

/** Adds to each left row the right's latest row that is not after it. */
export function joinAsOfPlan(
  left: Plan,
  right: Plan,
  options: { on: string; by: readonly string[]; tolerance: unknown; suffix: string },
): Plan {
  const { sides, fields } = bindSides(
    'joinAsOf',
    [left, right],
    [...options.by, options.on],
    options.suffix,
  );
  const schema = checkedSchema(fields);
  const time = left.schema[sides[0].keys[options.by.length]];
  checkOrdered('joinAsOf', time);
  const tolerance =
    options.tolerance === undefined
      ? Infinity
      : elapsedAlong(time, options.tolerance, 'The tolerance of joinAsOf', true);
  return {
    context: left.context,
    schema,
    inputs: [left, right],
    bytes: left.bytes,
    maySpill: true,
    execute(request) {
      const { layout, requests } = layOut(schema, ...sides, request);
      return {
        requests,
        description: `as-of join on ${namesOf(left.schema, sides[0].keys)}; ${strategyText('the right', right)}`,
        build: (rdds) =>
          joined('joinAsOf', rdds, right, {
            args: { ...layout, tolerance },
            shuffleKeys: [layout.probeKeys.slice(0, -1), layout.buildKeys.slice(0, -1)],
            shuffled: joinAsOfPartitions,
            broadcast: joinAsOfBroadcast,
          }),
      };
    },
  };
}
