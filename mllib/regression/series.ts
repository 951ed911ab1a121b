import type { Block } from '../table/block.js';
import { DataError, UsageError } from '../table/errors.js';
import type { Table } from '../table/table.js';

export const DAY = 86_400_000;

/** Where a table says when each row is, and of which series. -1 for a column that is not named. */
export interface SeriesPlace {
  time: number;
  series: number;
  timeName: string;
}

export function seriesPlace(table: Table, timeCol?: string, seriesCol?: string): SeriesPlace {
  const [time, series] = [timeCol, seriesCol].map((name) =>
    name === undefined ? -1 : table.indexOf(name),
  );
  if (time >= 0 && table.schema[time].type !== 'time') {
    throw new UsageError(
      `timeCol must name a column of times, and "${timeCol}" holds ${table.schema[time].type}s.`,
    );
  }
  if (table.schema[series]?.type === 'vector') {
    throw new UsageError(
      `seriesCol must name a column of names or numbers, not the vector "${seriesCol}".`,
    );
  }
  return { time, series, timeName: timeCol ?? '' };
}

/** The rows' wall-clock times, refused if any is missing. */
export function timesAt(
  block: Block,
  { time, timeName }: Omit<SeriesPlace, 'series'>,
): Float64Array {
  const times = block.columns[time].values as Float64Array;
  if (times.includes(Number.NaN)) {
    throw new DataError(`The column "${timeName}" has missing times. Filter those rows out.`);
  }
  return times;
}

export function seriesAt(block: Block, { series }: SeriesPlace, row: number): string {
  return series < 0 ? '' : String(block.columns[series].values[row] ?? '');
}

/** The rows 0 to `count` - 1, grouped by their keys in order of appearance. */
export function rowsByKey<Key>(count: number, keyOf: (row: number) => Key): [Key, number[]][] {
  const members = new Map<Key, number[]>();
  for (let row = 0; row < count; row++) {
    const key = keyOf(row);
    const rows = members.get(key);
    if (rows) rows.push(row);
    else members.set(key, [row]);
  }
  return [...members];
}
