// The page of a daily forecast: each series' recent readings, its forecast and its band.
import * as Plot from '@observablehq/plot';
import { seriesText } from '../../history/rows.js';
import { stepOf } from '../../history/step.js';
import { draw, tickText } from './charts.js';
import { html, type Markup } from './markup.js';
import { pageOf, warningsOf } from './page.js';

const COLOR = '#2456c9';
/** A line breaks where more than this many steps are missing. */
const MAX_STEPS_JOINED = 3;
/** A chart has about this many pixels across, so more readings than this are thinned. */
const MAX_READINGS = 2000;

/** The first target of one series. Each point starts with its wall-clock time. */
export interface SeriesTrace {
  series: string;
  /** The time and the value; and the time, the forecast and the band's two ends. */
  readings: number[][];
  forecasts: number[][];
}

/** Everything that the page shows. */
export interface ForecastPage {
  target: string;
  coverage: number;
  notes: readonly string[];
  /** The number of series that were forecast, which may be more than are shown. */
  series: number;
  /** For each series shown, a trace from each of its windows. */
  traces: SeriesTrace[][];
}

/** The points in time order, with one of no value in each long gap. */
function withBreaks(points: number[][]): number[][] {
  const sorted = points.toSorted(([a], [b]) => a - b);
  const longest = MAX_STEPS_JOINED * stepOf(sorted.map(([time]) => time));
  return sorted.flatMap((point, i) =>
    sorted[i + 1]?.[0] - point[0] > longest ? [point, [point[0] + 1]] : [point],
  );
}

/** Keeps the least and the greatest reading of each stretch, so that spikes stay in view. */
function thinned(readings: number[][]): number[][] {
  const size = Math.ceil((2 * readings.length) / MAX_READINGS);
  if (size <= 2) return readings;
  return Array.from({ length: Math.ceil(readings.length / size) }, (_, i) => {
    const stretch = readings.slice(i * size, (i + 1) * size).sort((a, b) => a[1] - b[1]);
    return [stretch[0], stretch[stretch.length - 1]];
  }).flat();
}

function seriesSection(traces: SeriesTrace[], target: string): Markup {
  const series = seriesText(traces[0].series);
  const readings = withBreaks(thinned(traces.flatMap((trace) => trace.readings)));
  const forecasts = withBreaks(traces.flatMap((trace) => trace.forecasts));
  const heading = series === '' ? html`` : html`<h2>${series}</h2>`;
  if (forecasts.every(([, value]) => !Number.isFinite(value))) {
    return html`${heading}<p>This series has no forecast.</p>`;
  }
  const x = ([time]: number[]): Date => new Date(time);
  const at = (i: number) => (point: number[]) => point[i];
  const chart = draw(`The recent readings and the forecast of ${series || target}`, {
    height: 240,
    x: { type: 'utc', label: null },
    y: { label: target, grid: true, tickFormat: tickText },
    marks: [
      Plot.areaY(forecasts, { x, y1: at(2), y2: at(3), fill: COLOR, fillOpacity: 0.2 }),
      Plot.line(readings, { x, y: at(1), strokeWidth: 1 }),
      Plot.line(forecasts, { x, y: at(1), stroke: COLOR, strokeLinecap: 'round' }),
    ],
  });
  return html`${heading}${chart}`;
}

/** The whole page of a forecast. */
export function renderForecastPage(page: ForecastPage): string {
  const { target, coverage, notes, series, traces } = page;
  const percent = Number((100 * coverage).toPrecision(6));
  const part =
    traces.length < series
      ? ` Of ${series} series, ${traces.length} are shown, those with warnings first.`
      : '';
  return pageOf(
    `Forecast of ${target}`,
    html`<p>The readings are black and the forecast is blue. The band should hold ${percent}% of the actual values.${part}</p>
${warningsOf(notes)}
${traces.map((own) => seriesSection(own, target))}`,
  );
}
