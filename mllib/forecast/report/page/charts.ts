import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { DAY, dayOf, HOUR } from '../../../feature/encoding/calendar.js';
import { dateText } from '../../history/calendar.js';
import { METHOD_NAMES } from '../../methods/method.js';
import type { BacktestRanking, ScoredTrial } from '../../scoring/results.js';
import { addLists, pooledRmse } from '../../scoring/score.js';
import { indices } from '../../statistics/descriptive.js';
import { html, Markup } from './markup.js';

const DAYS_SHOWN = 6;
/** A method has the same colour in every chart. One of the user's own is grey. */
const COLORS = Plot.scale({ color: { type: 'categorical', domain: METHOD_NAMES } });

const colorOf = (method: string): string => COLORS.apply(method) ?? '#555555';

/** A number for an axis, short enough for the margin: 2.6M for 2,600,000. */
export const tickText = (value: number): string =>
  Math.abs(value) < 1e-3 && value !== 0
    ? value.toExponential(2).replace(/\.?0*e/, 'e')
    : value.toLocaleString('en', {
        notation: Math.abs(value) < 1e4 ? 'standard' : 'compact',
        maximumSignificantDigits: 7,
      });

/** Draws a chart as inline SVG, with a description for those who cannot see it. */
export function draw(description: string, options: Plot.PlotOptions): Markup {
  const { document } = parseHTML('<html></html>');
  const frame = { width: 900, marginLeft: 75, marginBottom: 38, style: { fontSize: '12px' } };
  const svg = Plot.plot({ document, ...frame, ...options });
  return html`<div class="chart" role="img" aria-label="${description}">${new Markup(svg.outerHTML)}</div>`;
}

function legend(trials: ScoredTrial[], ...first: Markup[]): Markup {
  const keys = trials.map(
    ({ trial: { method } }) =>
      html`<li><i style="background:${colorOf(method)}"></i>${method}</li>`,
  );
  return html`<ul class="legend">${first}${keys}</ul>`;
}

/** Some test days of one series, spread evenly over the calendar. */
export function forecastChart(trials: ScoredTrial[], target: string): Markup {
  const traces = trials[0].scores.map(({ trace }) => trace);
  const days = [...traces.keys()].filter((day) => traces[day].times.length > 0);
  if (days.length === 0) return html`<p>This series has no targets on the test days.</p>`;
  const count = Math.min(DAYS_SHOWN, days.length);
  const shown = indices(0, count).map((i) => days[Math.floor(((i + 0.5) * days.length) / count)]);
  const points = ({ scores }: ScoredTrial, kind: 'actual' | 'forecast') =>
    shown.flatMap((day) =>
      scores[day].trace.times.map((wall, i) => ({
        date: dateText(dayOf(wall)),
        hour: (wall - dayOf(wall) * DAY) / HOUR,
        value: scores[day].trace[kind][i],
      })),
    );
  const place = { fx: 'date', x: 'hour', y: 'value' };
  const chart = draw('Forecast and actual values on some test days', {
    height: 300,
    marginTop: 45,
    fx: { label: null, type: 'band' },
    x: { label: 'hour', domain: [0, 24], ticks: [0, 6, 12, 18] },
    y: { label: target, grid: true, tickFormat: tickText },
    marks: [
      ...trials.map((entry) =>
        Plot.line(points(entry, 'forecast'), { ...place, stroke: colorOf(entry.trial.method) }),
      ),
      Plot.dot(points(trials[0], 'actual'), { ...place, fill: 'currentColor', r: 2 }),
    ],
  });
  return html`${legend(trials, html`<li><i class="actual"></i>actual</li>`)}${chart}`;
}

/** Each method's RMSE by the hour of the day. */
export function hourChart(trials: ScoredTrial[]): Markup {
  const marks = trials.flatMap(({ trial, scores }) => {
    const points = addLists(scores, 'byHour').map((sums, hour) => [hour, pooledRmse(sums, 0)]);
    const color = colorOf(trial.method);
    return [Plot.line(points, { stroke: color }), Plot.dot(points, { fill: color, r: 2 })];
  });
  const chart = draw('The error of each method by the hour of the day', {
    height: 300,
    x: { label: 'hour', domain: [0, 23] },
    y: { label: 'RMSE', grid: true, zero: true, tickFormat: tickText },
    marks,
  });
  return html`${legend(trials)}${chart}`;
}

/** Demšar's diagram: a bar joins each largest group of methods that the test cannot tell apart. */
export function rankChart({ methods, criticalDifference }: BacktestRanking): Markup {
  const ranks = methods.map(({ meanRank }) => meanRank);
  const reach = ranks.map((rank) =>
    ranks.findLastIndex((other) => other - rank <= criticalDifference),
  );
  const bars = reach
    .flatMap((last, first) => (last > first && last !== reach[first - 1] ? [[first, last]] : []))
    .map(([first, last], i) => ({
      x1: ranks[first] - 0.03,
      x2: ranks[last] + 0.03,
      y: (i + 1) / 2,
    }));
  const half = Math.ceil(methods.length / 2);
  const top = bars.length / 2 + 1;
  const marks = methods.flatMap(({ method, meanRank }, i) => {
    const [edge, y] = i < half ? [1, top + i] : [methods.length, top + methods.length - 1 - i];
    const path = [
      [meanRank, 0],
      [meanRank, y],
      [edge, y],
    ];
    return [
      Plot.line(path, { stroke: colorOf(method) }),
      Plot.text([[edge, y]], {
        text: () => `${method} ${meanRank.toFixed(2)}`,
        textAnchor: i < half ? 'end' : 'start',
        dx: i < half ? -6 : 6,
      }),
    ];
  });
  return draw('Mean ranks, with bars joining methods that do not differ significantly', {
    height: 60 + 22 * (top + half - 1),
    marginTop: 45,
    marginBottom: 15,
    marginLeft: 190,
    marginRight: 190,
    x: {
      label: 'mean rank',
      labelAnchor: 'center',
      labelArrow: false,
      axis: 'top',
      line: true,
      domain: [1, methods.length],
      ticks: ranks.map((_, i) => i + 1),
      tickFormat: 'd',
    },
    y: { axis: null, domain: [top + half - 1, 0] },
    marks: [...marks, Plot.ruleY(bars, { x1: 'x1', x2: 'x2', y: 'y', strokeWidth: 4 })],
  });
}

/** A bar for the learned scale of each feature, the largest first. */
export function scaleChart(scales: { name: string; scale: number }[]): Markup {
  const sorted = scales.toSorted((a, b) => b.scale - a.scale);
  const label = (i: number): string => sorted[i].name.replace(/^(.{27}).{2,}$/su, '$1…');
  return draw('The scale learned for each feature', {
    height: 50 + 20 * sorted.length,
    marginLeft: 190,
    x: { label: 'mean scale', grid: true },
    y: { label: null, type: 'band', tickFormat: label },
    marks: [Plot.barX(sorted, { x: 'scale', y: (_, i) => i, fill: colorOf('local-gp') })],
  });
}
