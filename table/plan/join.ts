// The steps that match rows of two tables, or of one table with its own past.
import { UsageError } from '../../rdd/internal/common.js';
import {
  checkedSchema,
  columnIndex,
  describeType,
  type Field,
  withCommonStoredType,
  withField,
} from '../column/schema.js';
import { type JoinArgs, type JoinLayout, joinBroadcast, joinPartitions } from '../exec/join.js';
import { type AsOfArgs, joinAsOfBroadcast, joinAsOfPartitions } from '../exec/join-as-of.js';
import { addLaggedTimes } from '../exec/times.js';
import { type Duration, parseDuration } from '../time/duration.js';
import { DAY } from '../time/parse.js';
import { joined, SMALL_BYTES, strategyText } from './join-strategy.js';
import { checkSameContext, selectPlan } from './narrow.js';
import {
  apply,
  type Blocks,
  columnSet,
  filtersFor,
  namesOf,
  type Plan,
  positionsIn,
  project,
  type Request,
  stepAfter,
} from './plan.js';
import { settingsOf } from './settings.js';

/** The kinds of join. */
export const JOIN_KINDS = ['inner', 'left', 'right', 'full', 'semi', 'anti'] as const;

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
    if (own === others && !own.startsWith('vector')) continue;
    const problem = own === others ? own : `${own} on the left and ${others} on the right`;
    throw new UsageError(
      `${verb} cannot match "${name}", which holds ${problem}. Convert it with withColumn, or read it with the types option.`,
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
  const [probes, builds] = [probe, build].map(({ keys, sources }) =>
    columnSet(
      keys,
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
  const [own, others] = [left.bytes ?? UNKNOWN_BYTES, right.bytes ?? UNKNOWN_BYTES];
  return (
    others > SMALL_BYTES && own < others && (right.bytes !== undefined || 4 * own < SMALL_BYTES)
  );
}

/** Joins two tables on equal keys. */
export function joinPlan(
  left: Plan,
  right: Plan,
  on: readonly string[],
  how: JoinKind,
  suffix: string,
): Plan {
  const isFilter = how === 'semi' || how === 'anti';
  const { sides, fields } = bindSides('join', [left, right], on, isFilter ? undefined : suffix);
  // These joins take a key from the right where the left has no row.
  for (const [k, key] of how === 'right' || how === 'full' ? sides[0].keys.entries() : [])
    fields[key] = withCommonStoredType([fields[key], right.schema[sides[1].keys[k]]]);
  const schema = checkedSchema(fields);
  const isSwapped = buildsLeft(how, left, right);
  const [probe, build] = isSwapped ? sides.toReversed() : sides;
  // An inner join's keys are the left's whichever side probes, since a time's offsets may differ.
  const probeSources = probe.sources.map((source, c) =>
    how === 'inner' && isSwapped && c < left.schema.length ? undefined : source,
  );
  const kind = how === 'left' || how === 'right' ? 'outer' : how;
  const strategy =
    how === 'full'
      ? 'shuffle both sides'
      : strategyText(isSwapped ? 'the left' : 'the right', build.plan);
  return {
    context: left.context,
    schema,
    inputs: [probe.plan, build.plan],
    bytes: isFilter ? left.bytes : undefined,
    maySpill: true,
    execute(request) {
      const asked = how === 'full' ? { ...request, filters: [] } : request;
      const { layout, requests } = layOut(
        schema,
        { ...probe, sources: probeSources },
        build,
        asked,
      );
      const args: JoinArgs = { ...layout, kind, probeWidth: requests[0].columns.length };
      return {
        requests,
        description: `${how} join on ${namesOf(left.schema, sides[0].keys)}; ${strategy}`,
        build: (rdds) =>
          joined('join', rdds, build.plan, {
            args,
            shuffleKeys: [layout.probeKeys, layout.buildKeys],
            shuffled: joinPartitions,
            broadcast: how === 'full' ? undefined : joinBroadcast,
          }),
      };
    },
  };
}

function joinedAsOf(name: string, rdds: Blocks[], buildPlan: Plan, args: AsOfArgs): Blocks {
  return joined(name, rdds, buildPlan, {
    args,
    shuffleKeys: [args.probeKeys.slice(0, -1), args.buildKeys.slice(0, -1)],
    shuffled: joinAsOfPartitions,
    broadcast: joinAsOfBroadcast,
  });
}

/** Reads a distance along a column: a length of time for times, and a number for numbers. */
function distanceAlong(field: Field, given: unknown, what: string, allowsZero: boolean): Duration {
  if (field.type === 'time') return parseDuration(given, what, { allowsZero });
  if (typeof given === 'number' && (given > 0 || (allowsZero && given === 0)))
    return { unit: 'elapsed', count: given };
  throw new UsageError(
    `${what} must be a positive number, because "${field.name}" holds numbers and not times.`,
  );
}

function checkOrdered(verb: string, field: Field): void {
  if (field.type === 'time' || field.type === 'number') return;
  throw new UsageError(
    `${verb} needs a column of times or numbers, but "${field.name}" holds ${describeType(field)}. Convert it with withColumn.`,
  );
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
  const { unit, count } =
    options.tolerance === undefined
      ? { unit: 'elapsed', count: Infinity }
      : distanceAlong(time, options.tolerance, 'The tolerance of joinAsOf', true);
  if (unit === 'months')
    throw new UsageError(
      "Months differ in length. Give the tolerance of joinAsOf in days, such as '31d'.",
    );
  const tolerance = unit === 'days' ? count * DAY : count;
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
          joinedAsOf('joinAsOf', rdds, right, { ...layout, tolerance, matchesMissing: false }),
      };
    },
  };
}

/** Adds the value that `column` had exactly `distance` earlier in the same series. */
export function lagPlan(
  input: Plan,
  name: string,
  { column, distance, time, by }: { column: number; distance: unknown; time: number; by: number[] },
): Plan {
  for (const key of by) {
    if (input.schema[key].type !== 'vector') continue;
    throw new UsageError(
      `withLag cannot tell series apart by "${input.schema[key].name}", which holds vectors.`,
    );
  }
  checkOrdered('withLag', input.schema[time]);
  const lag = distanceAlong(input.schema[time], distance, 'The lag of withLag', false);
  const { schema, target } = withField(input.schema, { ...input.schema[column], name });
  const past = selectPlan(input, columnSet(by, [time, column]));
  const key = input.schema.length;
  return {
    ...stepAfter(input),
    schema,
    maySpill: true,
    execute({ columns }) {
      // Both sides read one RDD, so that the shuffles before it run once.
      const held = columnSet(
        columns.filter((c) => c !== target),
        by,
        [time, column],
      );
      const [probes, builds] = [
        [...held, key],
        [...columnSet(by, [column]), key],
      ];
      const args: AsOfArgs = {
        probeKeys: positionsIn(probes, [...by, key]),
        buildKeys: positionsIn(builds, [...by, key]),
        buildFields: builds.map((c) => input.schema[c] ?? { name: '', type: 'number' }),
        output: columns.map((c) => ({
          field: schema[c],
          ...(c === target ? { build: builds.indexOf(column) } : { probe: probes.indexOf(c) }),
        })),
        memoryLimit: settingsOf(input.context).memoryLimit,
        tolerance: 0,
        matchesMissing: true,
      };
      const timed = (rdd: Blocks, count: number): Blocks =>
        apply('withLag', rdd, addLaggedTimes, {
          position: held.indexOf(time),
          lag: { ...lag, count },
        });
      return {
        requests: [{ columns: held, filters: [] }],
        description: `withLag ${name}: ${input.schema[column].name} ${distance} earlier by ${namesOf(input.schema, [time, ...by])}`,
        build: ([rdd]) =>
          joinedAsOf(
            'withLag',
            [timed(rdd, lag.count), project(timed(rdd, 0), probes, builds)],
            past,
            args,
          ),
      };
    },
  };
}
