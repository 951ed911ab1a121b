// Makes the rows to forecast: each series' next steps after its last reading.
import { DataError, quoted } from '../../../rdd/internal/common.js';
import { type Block, type Column, rowsPerBlock } from '../../../table/blocks.js';
import { type Field, type Schema, Table } from '../../../table/index.js';
import { DAY } from '../../feature/encoding/calendar.js';
import type { Census } from '../fleet/census.js';
import type { DatedRows, History } from '../history/history.js';
import type { Horizon } from '../history/horizon.js';
import { applyCalendar, seriesNames } from '../history/layout.js';
import { FIRST_FEATURE, LABEL } from '../history/rows.js';
import { instantOn, MINUTE, offsetAt, type ZoneRules } from '../history/zone-rules.js';
import { stepOf } from '../series/series.js';
import { median } from '../series/statistics.js';
import { emptyColumn } from './future.js';

const MAX_STEPS = 1_000_000;
const PARTITION_ROWS = 250_000;
const MONTH = 30.44 * DAY;
const UTC: ZoneRules = [{ since: -Infinity, offset: 0 }];

/** Where one series' rows start, and how they go on. */
export interface Continuation {
  name: string;
  last: number;
  step: number;
}

/** The time so many months later. A month's last day stays the last. */
function addMonths(time: number, months: number): number {
  const date = new Date(time);
  const [year, month, day] = [date.getUTCFullYear(), date.getUTCMonth(), date.getUTCDate()];
  const daysIn = (later: number): number =>
    new Date(Date.UTC(year, month + later + 1, 0)).getUTCDate();
  const wanted = day === daysIn(0) ? daysIn(months) : Math.min(day, daysIn(months));
  return date.setUTCFullYear(year, month + months, wanted);
}

/** Steps under a day are elapsed time. Longer ones keep the time of day across a change of clock. */
function nextInstants({ last, step }: Continuation, horizon: Horizon, zone: ZoneRules): number[] {
  const months = Math.round(step / MONTH);
  const isMonthly =
    months > 0 && Math.abs(step - months * MONTH) < 2.5 * DAY && step % (7 * DAY) > 0;
  const end = horizon.months ? addMonths(last, horizon.months) : last + horizon.length;
  const instants: number[] = [];
  for (let i = 1; ; i++) {
    const wall = isMonthly ? addMonths(last, i * months) : last + i * step;
    if (wall > end) return instants;
    instants.push(step < DAY ? instantOn(zone, last) + i * step : instantOn(zone, wall));
  }
}

/** The blocks of one series' rows: the time, and the series if the table has that column. */
export function* continuationBlocks(
  series: Continuation,
  horizon: Horizon,
  { zone = UTC, isZoned }: { zone?: ZoneRules; isZoned: boolean },
  seriesType: Field['type'] | undefined,
): Generator<Block> {
  const all = nextInstants(series, horizon, zone);
  for (let first = 0; first < all.length; first += rowsPerBlock(2)) {
    const instants = Float64Array.from(all.slice(first, first + rowsPerBlock(2)));
    const offsets = instants.map((instant) => offsetAt(zone, instant));
    const values = instants.map((instant, row) => instant + offsets[row] * MINUTE);
    const columns: Column[] = [{ type: 'time', values, ...(isZoned && { offsets }) }];
    if (seriesType === 'string' || seriesType === 'json') {
      columns.push({ type: 'string', values: Array.from(values, () => series.name || null) });
    } else if (seriesType !== undefined && seriesType !== 'vector') {
      columns.push({
        type: seriesType,
        values: values.map(() => Number(series.name || Number.NaN)),
      });
    }
    yield { rows: values.length, columns };
  }
}

/** The table of the rows that a horizon asks for. */
export function horizonRows(
  { table, roles }: DatedRows,
  { calendar: { zone }, isZoned }: History,
  census: Census,
  horizon: Horizon,
): Table {
  const { length } = horizon;
  const steps = [...census.values()].map(({ latest }) => stepOf(latest));
  const usual = median(steps);
  if (Number.isNaN(usual)) {
    throw new DataError(
      'No series has two readings, so its step is unknown. Give the rows to forecast.',
    );
  }
  const series = [...census].map(([name, { latest }], i): Continuation => {
    const step = steps[i] || usual;
    if (step > length || length / step > MAX_STEPS) {
      throw new DataError(
        `The series ${name && `${quoted(name)} `}has a reading every ${step / MINUTE} minutes, so the horizon ` +
          `holds ${Math.floor(length / step)} steps. Choose one that holds from 1 to ${MAX_STEPS}.`,
      );
    }
    return { name, last: latest[latest.length - 1], step };
  });
  const rows = series.reduce((sum, { step }) => sum + length / step, 0);
  const field = roles.series === undefined ? undefined : table.schema[roles.series];
  const time = roles.timeParts.length === 1 ? table.schema[roles.timeParts[0]].name : 'time';
  const type = field?.type;
  return Table.fromBlocks(
    table.context
      .parallelize(series, Math.ceil(rows / PARTITION_ROWS))
      .flatMap((one) => continuationBlocks(one, horizon, { zone, isZoned }, type)),
    [{ name: time, type: 'time' }, ...(field ? [field] : [])],
  );
}

/** A block of `horizonRows` in the history's layout, with every feature of the user's missing. */
export function toHistoryLayout(
  { rows, columns: [time, series] }: Block,
  schema: Schema,
  features: number,
  calendar: History['calendar'],
): Block {
  const own = features - +calendar.addsHour - +(calendar.holidays !== undefined);
  const names = series ? seriesNames(series) : new Array(rows).fill('');
  const empty = schema
    .toSpliced(FIRST_FEATURE + own, features - own)
    .slice(LABEL)
    .map((field) => emptyColumn(field, rows));
  const columns: Column[] = [time, { type: 'string', values: names }, ...empty];
  return applyCalendar({ rows, columns }, own, calendar);
}
