import { duration } from '../../units.js';
import { svg } from './elements.js';
import { clip, colourOf } from './format.js';
import type { PageState, Span, TaskRow } from './page-state.js';

const WIDTH = 1100;
const LABELS = 150;
const AXIS = 22;
const GAP = 10;

/** Round offsets from 0 up to `span`, at most ten of them. */
function ticks(span: number): number[] {
  const power = 10 ** Math.floor(Math.log10(span / 5));
  const step = power * ([1, 2, 5].find((factor) => span / (power * factor) < 10) ?? 10);
  return Array.from({ length: Math.ceil(span / step) }, (_, i) => i * step);
}

function describe(
  { stage, partition, attempt, outcome, start, end }: TaskRow,
  now: number,
): string {
  return `Stage ${stage}, partition ${partition}, attempt ${attempt}: ${outcome}, ${duration((end ?? now) - start)}`;
}

/** The tasks that ran during `window`: a band for each worker, and in it a lane for each core. */
export function timeline(run: PageState, window: Pick<Span, 'start' | 'end'>): SVGElement {
  const [from, to] = [window.start, window.end ?? run.now];
  const span = Math.max(1, to - from);
  const xOf = (time: number): number =>
    LABELS + (WIDTH - LABELS - 2) * Math.min(1, Math.max(0, (time - from) / span));
  const overlaps = ({ start, end }: Span): boolean => start <= to && (end ?? run.now) >= from;
  const chart = svg('svg', { role: 'img', 'aria-label': 'Task timeline' });
  const tasks = run.tasks.filter(overlaps);
  let top = AXIS;
  for (const worker of run.workers.filter(overlaps)) {
    const own = tasks.filter((task) => task.worker === worker.id);
    const lanes = own.reduce((most, { lane }) => Math.max(most, lane + 1), worker.cores);
    const lane = Math.max(4, Math.min(22, 120 / lanes));
    const band = (
      start: number,
      end: number | undefined,
      y: number,
      height: number,
    ): Record<string, number> => ({
      x: xOf(start),
      width: Math.max(1, xOf(end ?? run.now) - xOf(start)),
      y,
      height,
    });
    const group = svg(
      'g',
      { class: 'worker' },
      svg('text', { x: 0, y: top + 15 }, clip(worker.name, 20), svg('title', {}, worker.name)),
      svg('rect', { class: 'band', ...band(worker.start, worker.end, top, lanes * lane) }),
    );
    for (const task of own) {
      const box = band(task.start, task.end, top + task.lane * lane + 1, lane - 2);
      group.append(
        svg(
          'rect',
          { class: `task ${task.outcome} ${colourOf(task.stage)}`, ...box },
          svg('title', {}, describe(task, run.now)),
        ),
      );
    }
    if (worker.outcome === 'lost' && (worker.end as number) <= to) {
      const x = Math.min(xOf(worker.end as number) + 4, WIDTH - 40);
      group.append(svg('text', { class: 'loss', x, y: top + 15 }, '✕ lost'));
    }
    chart.append(group);
    top += lanes * lane + GAP;
  }
  for (const offset of ticks(span)) {
    const x = xOf(from + offset);
    chart.prepend(
      svg('line', { class: 'tick', x1: x, x2: x, y1: 2, y2: top - GAP }),
      svg(
        'text',
        { class: 'note', x: x + 4, y: 12 },
        x > WIDTH - 50 ? '' : offset === 0 ? '0' : duration(offset),
      ),
    );
  }
  chart.setAttribute('viewBox', `0 0 ${WIDTH} ${top}`);
  return chart;
}
