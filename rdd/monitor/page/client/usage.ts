import { bytes, duration } from '../../units.js';
import { type Column, html, svg, table } from './elements.js';
import type { PageState, UsagePoint, WorkerRow } from './page-state.js';

const CHART = { width: 380, height: 44 };

interface Measure {
  name: string;
  of(point: UsagePoint): number;
  /** What the worker was given, which is drawn as a dashed line. */
  limit(worker: WorkerRow): number;
  /** The limit is left out of the chart if it is over this many times the peak. */
  headroom: number;
  show(value: number): string;
}

const MEASURES: Measure[] = [
  {
    name: 'CPU',
    of: ([, cores]) => cores,
    limit: ({ cores }) => cores,
    headroom: Infinity,
    show: (cores) => `${cores.toFixed(1)} cores`,
  },
  {
    name: 'Memory',
    of: ([, , memory]) => memory,
    limit: ({ memory }) => memory,
    headroom: 4,
    show: bytes,
  },
];

const peakOf = (worker: WorkerRow, measure: Measure): number =>
  Math.max(0, ...worker.usage.map(measure.of));

/** The value at the top of every worker's chart. A limit far above all use would flatten the curves. */
function topOf(workers: WorkerRow[], measure: Measure): number {
  const peak = Math.max(0, ...workers.map((worker) => peakOf(worker, measure)));
  const limit = Math.max(0, ...workers.map(measure.limit));
  return 1.1 * (limit > measure.headroom * peak ? peak : Math.max(peak, limit));
}

/** Draws a measure as steps, from 0 to `top` and over the whole run, so that workers can be compared. */
function chart(worker: WorkerRow, measure: Measure, top: number, now: number): HTMLElement {
  const { width, height } = CHART;
  const values = worker.usage.map(measure.of);
  const limit = measure.limit(worker);
  const xOf = (time: number): string => ((width * time) / now).toFixed(1);
  const yOf = (value: number): string => (height * (1 - value / (top || 1))).toFixed(1);
  const steps = worker.usage.map(([end], i) => `V${yOf(values[i])}H${xOf(end)}`).join('');
  return html(
    'div',
    { class: 'usage' },
    svg(
      'svg',
      { ...CHART, role: 'img', 'aria-label': `${measure.name} of ${worker.name} over time` },
      svg('rect', { ...CHART, class: 'band' }),
      svg('path', { class: 'area', d: `M${xOf(worker.start)} ${height}${steps}V${height}` }),
      limit < top && svg('path', { class: 'limit', d: `M0 ${yOf(limit)}H${width}` }),
    ),
    values.length > 0 &&
      html(
        'div',
        {},
        html('div', {}, measure.show(values[values.length - 1])),
        html('div', { class: 'note' }, `peak ${measure.show(peakOf(worker, measure))}`),
      ),
  );
}

/** Each worker's CPU and resident memory since the context started. */
export function usage({ workers, now }: PageState): HTMLElement {
  return table(workers, [
    ['Worker', ({ name, outcome }) => (outcome === 'lost' ? `${name} (lost)` : name)],
    ...MEASURES.map((measure): Column<WorkerRow> => {
      const top = topOf(workers, measure);
      return [
        `${measure.name} over ${duration(now)}`,
        (worker) => chart(worker, measure, top, now),
      ];
    }),
  ]);
}
