// The columns of times that resampling groups by, and that a lag counts along.
import { DataError } from '../../rdd/internal/common.js';
import { inZone, type TimeColumn } from '../column/block.js';
import type { EncodedBlock } from '../column/encoded.js';
import { clockFloor, type Duration } from '../time/duration.js';
import { DAY, HOUR } from '../time/parse.js';
import { type ZoneOffsets, zoneOffsets } from '../time/zone.js';
import { numbersOf, withoutLast } from './columns.js';

const EARLIEST_DATE = -8.64e15;

type Inputs = Iterable<EncodedBlock>[];

/** The arguments of `addBuckets`. */
interface BucketArgs {
  position: number;
  every: Duration;
  timeZone: string | undefined;
}

/**
 * Whether a bucket is longer than an hour, and so grows or shrinks when the clocks change. A bucket
 * of an hour or less occurs twice when they go back.
 */
export const spansClockChanges = ({ unit, count }: Duration): boolean =>
  unit !== 'elapsed' || count > HOUR;

function floorAll(walls: Float64Array, every: Duration): Float64Array {
  const starts = new Float64Array(walls.length);
  for (let i = 0; i < walls.length; i++) {
    starts[i] = clockFloor(walls[i], every);
    if (!(starts[i] >= EARLIEST_DATE) && !Number.isNaN(walls[i]))
      throw new DataError(
        'resample met a time whose bucket would start before the earliest Date. Filter it out first.',
      );
  }
  return starts;
}

/** Returns the first instant at which the clock shows `wall`. A skipped time is moved forward. */
function firstInstantAt(wall: number, clock: ZoneOffsets): number {
  const [early, late] = [wall - clock(wall - DAY) * 60_000, wall - clock(wall + DAY) * 60_000];
  const shows = (instant: number): boolean => instant + clock(instant) * 60_000 === wall;
  return !shows(early) && shows(late) ? late : early;
}

function bucketsOf(given: TimeColumn, every: Duration, clock: ZoneOffsets | undefined): TimeColumn {
  const { values, offsets } = clock ? inZone(numbersOf(given).slice(), clock) : given;
  const starts = floorAll(values, every);
  if (!offsets) return { type: 'time', values: starts };
  if (!spansClockChanges(every)) return { type: 'time', values: starts, offsets };
  if (!clock) return { type: 'time', values: starts };
  const instants = starts.map((wall) => firstInstantAt(wall, clock));
  return inZone(instants, clock);
}

/**
 * Appends the start of each row's bucket. Without a zone, a bucket that spans clock changes has no
 * offset until `setBucketOffsets` gives it one.
 */
export function* addBuckets(args: BucketArgs, [blocks]: Inputs): Generator<EncodedBlock> {
  const clock = args.timeZone === undefined ? undefined : zoneOffsets(args.timeZone);
  for (const { rows, columns } of blocks) {
    const buckets = bucketsOf(columns[args.position] as TimeColumn, args.every, clock);
    yield { rows, columns: [...columns, buckets] };
  }
}

/** Gives each bucket the offset of its earliest row, whose time is the last column, and drops that. */
export function* setBucketOffsets(position: number, [blocks]: Inputs): Generator<EncodedBlock> {
  for (const block of blocks) {
    const { offsets } = block.columns.at(-1) as TimeColumn;
    const { rows, columns } = withoutLast(block);
    if (offsets) columns[position] = { ...(columns[position] as TimeColumn), offsets };
    yield { rows, columns };
  }
}

/** Appends the numbers along which a lag counts: the wall clock for days and months, and else instants. */
export function* addClocks(
  { position, isOnWallClock }: { position: number; isOnWallClock: boolean | undefined },
  [blocks]: Inputs,
): Generator<EncodedBlock> {
  for (const block of blocks) {
    const column = block.columns[position] as TimeColumn;
    const values = isOnWallClock ? column.values : numbersOf(column);
    const remainders = column.type === 'time' && column.remainders;
    const clock: TimeColumn = { type: 'time', values, ...(remainders && { remainders }) };
    yield { rows: block.rows, columns: [...block.columns, clock] };
  }
}
