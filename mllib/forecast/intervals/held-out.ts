// Forecasts of a window's own latest days, made without their targets.

import { type Block, takeRows } from '../../../table/blocks.js';
import { DAY, dayOf } from '../../feature/encoding/calendar.js';
import { LABEL, numbersAt, rowsWhere, seriesOf, TIME } from '../history/rows.js';
import type { MethodForecast } from '../methods/fit-and-forecast.js';

/** One entry for each held-out row. `actual`, `prediction` and `spread` are row-major over targets. */
export interface HeldOutRows {
  series: string[];
  times: Float64Array;
  daysAhead: Float64Array;
  actual: Float64Array;
  prediction: Float64Array;
  spread?: Float64Array;
}

/** The series times the origins that calibration aims at, within these limits on the origins. */
const [SERIES_ORIGINS, MIN_ORIGINS, MAX_ORIGINS] = [24, 2, 7];
const MIN_DAYS_FORECAST = 3;

/** How many days after a series' last reading a time lies. It is 1 up to 24 hours, and before. */
export const daysAfter = (last: number, time: number): number =>
  Math.max(1, Math.ceil((time - last) / DAY) || 1);

/** The time of each series' last row. */
export function lastTimes(block: Block): Map<string, number> {
  const [times, names] = [numbersAt(block, TIME), seriesOf(block)];
  const last = new Map<string, number>();
  for (const [row, name] of names.entries()) {
    if (!((last.get(name) as number) > times[row])) last.set(name, times[row]);
  }
  return last;
}

/** The width of the method's own interval for each value, if it gives one. */
export function spreadOf({ columns }: MethodForecast): Float64Array | undefined {
  const lower = columns.get('lower');
  return lower && columns.get('upper')?.map((upper, i) => upper - lower[i]);
}

/**
 * Fits again at several earlier origins in the later half of the window, and forecasts up to
 * `daysAhead` days from each. `forecast` gives nothing if the method refuses so short a window.
 */
export async function refitAtEarlierOrigins(
  training: Block,
  daysAhead: number,
  forecast: (training: Block, rows: Block) => Promise<MethodForecast | undefined>,
): Promise<HeldOutRows[]> {
  const dayOfRow = numbersAt(training, TIME).map(dayOf);
  const days = [...new Set(dayOfRow)].sort((a, b) => a - b);
  const wanted = Math.ceil(SERIES_ORIGINS / new Set(seriesOf(training)).size);
  const room = days.length >> 1;
  const origins = Math.min(room, MAX_ORIGINS, Math.max(MIN_ORIGINS, wanted));
  const reach = Math.max(MIN_DAYS_FORECAST, daysAhead);
  const stride = Math.min(reach, Math.floor(room / origins));
  const results: HeldOutRows[] = [];
  for (let i = 1; i <= origins; i++) {
    const first = days.length - i * stride;
    const end = Math.max(days[first] + reach, days[first + stride - 1] + 1);
    const within = (from: number, to: number): Block =>
      takeRows(
        training,
        rowsWhere(training, (row) => dayOfRow[row] >= from && dayOfRow[row] < to),
      );
    const [before, after] = [within(-Infinity, days[first]), within(days[first], end)];
    const last = lastTimes(before);
    const rows = takeRows(
      after,
      rowsWhere(after, (row) => last.has(seriesOf(after)[row])),
    );
    const made = rows.rows > 0 && (await forecast(before, rows));
    if (!made) continue;
    const [series, times] = [seriesOf(rows), numbersAt(rows, TIME)];
    results.push({
      series,
      times,
      daysAhead: times.map((time, row) => daysAfter(last.get(series[row]) as number, time)),
      actual: numbersAt(rows, LABEL),
      prediction: made.prediction,
      spread: spreadOf(made),
    });
  }
  return results;
}
