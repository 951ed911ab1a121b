import { DataError, UsageError } from '../../../rdd/internal/common.js';
import type { Block } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';

/** The positions of a table's time and series columns. A column that was not named is at -1. */
export interface SeriesColumns {
  time: number;
  series: number;
  timeName: string;
}

/** Finds the time and series columns, and refuses those of the wrong type. */
export function findSeriesColumns(
  table: Table,
  timeCol?: string,
  seriesCol?: string,
): SeriesColumns {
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

/** The wall-clock times of a block's rows. It refuses a missing time. */
export function timesAt(
  block: Block,
  { time, timeName }: Omit<SeriesColumns, 'series'>,
): Float64Array {
  const times = block.columns[time].values as Float64Array;
  if (times.includes(Number.NaN)) {
    throw new DataError(`The column "${timeName}" has missing times. Filter those rows out.`);
  }
  return times;
}

/** The name of a row's series. It is '' where the name or the whole column is missing. */
export function seriesAt(block: Block, { series }: SeriesColumns, row: number): string {
  return series < 0 ? '' : String(block.columns[series].values[row] ?? '');
}
