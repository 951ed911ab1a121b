// Forecasts of a window's own latest days, made without their targets.

import type { Block } from '../../../table/blocks.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { filterRows, LABEL, numbersAt, seriesOf, TIME, targetCount } from '../history/rows.js';
import { leadOf } from '../history/step.js';
import type { HeldOutForecast, MethodForecast } from '../methods/method.js';
import { indices } from '../statistics/descriptive.js';

/** Calibration wants this many held-out forecasts (series × origins). The limits clamp the origins. */
const [SERIES_ORIGINS, MIN_ORIGINS, MAX_ORIGINS] = [24, 2, 7];
const MIN_LEAD = 3;

/** The time of each series' last row, in a sorted block. */
export const lastTimes = (block: Block): Map<string, number> =>
  new Map(seriesOf(block).map((name, row) => [name, numbersAt(block, TIME)[row]]));

/** The width of the method's own interval for one value, or NaN if it gives none. */
export const spreadAt = ({ lower, upper }: MethodForecast, at: number): number =>
  Number(upper?.[at]) - Number(lower?.[at]);

/**
 * Fits again at several earlier origins in the later half of the window, and forecasts each target up
 * to `lead` from each. `forecast` gives nothing if the method refuses so short a window.
 */
export async function refitAtEarlierOrigins(
  training: Block,
  lead: number,
  step: number,
  forecast: (training: Block, rows: Block) => Promise<MethodForecast | undefined>,
): Promise<HeldOutForecast[][]> {
  const dayOfRow = numbersAt(training, TIME).map(dayOf);
  const days = [...new Set(dayOfRow)].sort((a, b) => a - b);
  const wanted = Math.ceil(SERIES_ORIGINS / new Set(seriesOf(training)).size);
  const room = days.length >> 1;
  const origins = Math.min(room, MAX_ORIGINS, Math.max(MIN_ORIGINS, wanted));
  const reach = Math.max(MIN_LEAD, lead);
  const stride = Math.min(reach, Math.floor(room / origins));
  const results = indices(0, targetCount(training)).map((): HeldOutForecast[] => []);
  const where = (keep: (row: number) => boolean): Block => filterRows(training, keep);
  for (let i = 1; i <= origins; i++) {
    const first = days.length - i * stride;
    const [from, to] = [days[first], days[first + reach] ?? Infinity];
    const before = where((row) => dayOfRow[row] < from);
    const last = lastTimes(before);
    const rows = where(
      (row) => dayOfRow[row] >= from && dayOfRow[row] < to && last.has(seriesOf(training)[row]),
    );
    const made = rows.rows > 0 && (await forecast(before, rows));
    if (!made) continue;
    for (const [at, actual] of numbersAt(rows, LABEL).entries()) {
      const row = Math.floor(at / results.length);
      const [series, time] = [seriesOf(rows)[row], numbersAt(rows, TIME)[row]];
      const ahead = leadOf(last.get(series) as number, time, step);
      const [prediction, spread] = [made.prediction[at], spreadAt(made, at)];
      results[at % results.length].push({ series, time, lead: ahead, actual, prediction, spread });
    }
  }
  return results;
}
