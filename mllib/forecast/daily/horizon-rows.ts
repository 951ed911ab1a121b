// Makes the rows to forecast: each series' next steps after its last reading.
import { DataError, quoted } from '../../../rdd/internal/common.js';
import { type Block, type Column, rowsPerBlock } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { DAY, weekdayOf } from '../../feature/encoding/calendar.js';
import type { History } from '../history/history.js';
import { type Horizon, horizonEnd, MAX_STEPS, type Schedule } from '../history/horizon.js';
import { KEY_SEPARATOR, seriesText } from '../history/rows.js';
import { addSteps } from '../history/step.js';
import { instantOn, MINUTE, offsetAt, type ZoneRules } from '../history/zone-rules.js';

const PARTITION_ROWS = 250_000;
const LAST_TIME = Date.UTC(10_000, 0);
const UTC: ZoneRules = [{ since: -Infinity, offset: 0 }];

/** Where one series' rows start, and how they go on. */
export interface Continuation extends Schedule {
  name: string;
  last: number;
  /** The reading from which the steps are counted. */
  anchor: number;
  /** The wall clock at which the horizon ends. */
  end: number;
}

/** Steps under a day are elapsed time. Longer ones keep the time of day across a change of clock. */
function nextInstants(
  { last, anchor, step, end, daysOff }: Continuation,
  zone: ZoneRules,
): number[] {
  const instants: number[] = [];
  const behind = Math.round((last - anchor) / step);
  for (let i = 1; ; i++) {
    const wall = addSteps(anchor, behind + i, step);
    // An earlier anchor may lie at a slightly later time of day than the last reading.
    if (wall > end + (behind > 0 ? DAY / 2 : 0)) return instants;
    if (daysOff.includes(weekdayOf(wall))) continue;
    instants.push(step < DAY ? instantOn(zone, last) + i * step : instantOn(zone, wall));
  }
}

/** The blocks of one series' rows: the time, and the series' keys, which have these types. */
export function* continuationBlocks(
  series: Continuation,
  { zone, isZoned }: { zone: ZoneRules; isZoned: boolean },
  keyTypes: Field['type'][],
): Generator<Block> {
  const all = nextInstants(series, zone);
  for (let first = 0; first < all.length; first += rowsPerBlock(2)) {
    const instants = Float64Array.from(all.slice(first, first + rowsPerBlock(2)));
    const offsets = instants.map((instant) => offsetAt(zone, instant));
    const values = instants.map((instant, row) => instant + offsets[row] * MINUTE);
    const columns: Column[] = [{ type: 'time', values, ...(isZoned && { offsets }) }];
    for (const [k, type] of keyTypes.entries()) {
      const key = series.name.split(KEY_SEPARATOR)[k];
      if (type === 'string' || type === 'json')
        columns.push({ type: 'string', values: Array.from(values, () => key || null) });
      else if (type !== 'vector')
        columns.push({ type, values: values.map(() => Number(key || NaN)) });
    }
    yield { rows: values.length, columns };
  }
}

/** The table of the rows that a horizon asks for. */
export function horizonRows(history: History, horizon: Horizon): Table {
  const { table, census, columns, layout, isZoned } = history;
  const zone = layout.zone?.length ? layout.zone : UTC;
  let rows = 0;
  const series = [...census].map(([name, own]): Continuation => {
    const { last, anchor = last, step, daysOff } = own;
    if (Number.isNaN(step))
      throw new DataError(
        'No series has two readings, so its step is unknown. Give the rows to forecast.',
      );
    const end = horizonEnd(last, horizon, own);
    const steps = addSteps(last, 1, step) > end ? 0 : Math.round((end - last) / step);
    if (!(steps >= 1 && steps <= MAX_STEPS && end < LAST_TIME)) {
      throw new DataError(
        `The series ${name && `${quoted(seriesText(name))} `}has a reading every ${step / MINUTE} minutes, so the horizon ` +
          `holds ${steps} steps. Choose one that holds from 1 to ${MAX_STEPS}, and ends before the year 10000.`,
      );
    }
    rows += steps;
    return { name, last, anchor, step, daysOff, end };
  });
  const types = layout.series.map(({ type }) => type);
  return Table.fromBlocks(
    table.context
      .parallelize(series, Math.ceil(rows / PARTITION_ROWS))
      .flatMap((one) => continuationBlocks(one, { zone, isZoned }, types)),
    [{ name: columns.time, type: 'time' }, ...layout.series],
  );
}
