import { bytes, duration } from '../../units.js';
import { type Column, html, note, table } from './elements.js';
import { colourOf } from './format.js';
import type { ByteCounts, JobRow, MedianAndMax, PageState, Span, StageRow } from './page-state.js';

const SIZES: [string, keyof ByteCounts][] = [
  ['Shuffle read', 'shuffleRead'],
  ['Shuffle written', 'shuffleWritten'],
  ['Spilled', 'spilled'],
  ['Cached', 'cached'],
];
/**
 * A skew of at least `ratio` is highlighted, unless the largest task is below `time` (ms) or `read`
 * (bytes).
 */
const SKEW = { ratio: 3, time: 100, read: 2 ** 20 };

const sizeColumns = SIZES.map(
  ([heading, key]): Column<{ sizes: ByteCounts }> => [
    heading,
    ({ sizes }) => bytes(sizes[key]),
    'figure',
  ],
);
const badge = ({ outcome }: Pick<Span, 'outcome'>): HTMLElement =>
  html('span', { class: `badge ${outcome}` }, outcome);
const elapsed = ({ start, end }: Span, { now }: PageState): string =>
  duration((end ?? now) - start);

/** A label that may wrap, with any line of secondary text under it. */
function wrapped(label: string, secondary?: string): HTMLElement {
  const below = secondary !== undefined && html('div', { class: 'note' }, secondary);
  return html('div', { class: 'wraps' }, label, below);
}

/** Lists the stages that ran for a job. */
export function stagesOf(run: PageState, job: JobRow | undefined): StageRow[] {
  return job ? run.stages.filter(({ jobs }) => jobs.includes(job.id)) : [];
}

function progress(stages: Pick<StageRow, 'done' | 'tasks'>[]): HTMLElement {
  const value = stages.reduce((sum, { done }) => sum + done, 0);
  const max = stages.reduce((sum, { tasks }) => sum + tasks, 0);
  return html('span', {}, html('progress', { value, max: max || 1 }), ` ${value}/${max}`);
}

function skew(
  summary: MedianAndMax | undefined,
  floor: number,
  show: (value: number) => string,
): Node | string {
  if (!summary?.max) return '–';
  const ratio = summary.max / summary.median;
  const isSkewed = ratio >= SKEW.ratio && summary.max >= floor;
  const title = `median ${summary.median ? show(summary.median) : '0'}, largest ${show(summary.max)}`;
  return html(
    'span',
    { class: isSkewed ? 'skewed' : '', title },
    ratio > 999 ? '>999×' : `${ratio.toFixed(1)}×`,
  );
}

/** The totals of the whole run. */
export function totals({ totals, workers }: PageState): HTMLElement {
  const figures = [
    ['Workers', String(workers.filter(({ outcome }) => outcome !== 'lost').length)],
    ['Jobs', totals.jobs.toLocaleString('en')],
    ['Tasks done', totals.tasks.toLocaleString('en')],
    ['Failures', totals.failures.toLocaleString('en')],
    ...SIZES.map(([heading, key]) => [heading, bytes(totals[key])]),
  ];
  return html(
    'dl',
    {},
    ...figures.map(([name, value]) => html('div', {}, html('dt', {}, name), html('dd', {}, value))),
  );
}

/** The latest jobs first, each with a button that selects it. */
export function jobs(run: PageState, selected: JobRow | undefined): HTMLElement {
  if (run.jobs.length === 0) return note('No job has started yet.');
  const button = (job: JobRow): HTMLElement =>
    html(
      'button',
      { id: `job-${job.id}`, 'data-job': job.id, 'aria-pressed': String(job === selected) },
      `Job ${job.id}`,
    );
  const isWaiting = (job: JobRow): boolean =>
    job.end === undefined && !stagesOf(run, job).some(({ outcome }) => outcome === 'running');
  return table(run.jobs.toReversed(), [
    ['Job', button],
    ['Action', ({ action }) => action],
    ['Started by', ({ callSite }) => callSite],
    // Most actions add a step of their own to the RDD that the user knows.
    [
      'On',
      ({ action, graph }) => {
        const [last, before] = graph.slice(0, 2).map((position) => run.rdds[position]);
        return wrapped((last.label === action && before ? before : last).label);
      },
    ],
    ['State', (job) => badge(isWaiting(job) ? { outcome: 'waiting' } : job)],
    ['Tasks', (job) => progress(stagesOf(run, job))],
    ['Started at', ({ start }) => duration(start), 'figure'],
    ['Time', (job) => elapsed(job, run), 'figure'],
  ]);
}

/** A job's stages, parents first. */
export function stages(run: PageState, rows: StageRow[]): HTMLElement {
  if (rows.length === 0) return note('No stages to show.');
  return table(
    rows.toSorted((a, b) => a.node - b.node),
    [
      ['Stage', ({ id }) => html('span', { class: `key ${colourOf(id)}` }, String(id))],
      [
        'Makes',
        ({ label, runs, callSite }) =>
          wrapped(runs > 1 ? `${label}, run ${runs}` : label, callSite),
      ],
      ['State', badge],
      ['Tasks', (stage) => progress([stage])],
      ['Failed', ({ failed }) => String(failed || '–'), 'figure'],
      ['Time', (stage) => (stage.hasStarted ? elapsed(stage, run) : '–'), 'figure'],
      ['Rows in', ({ rows }) => rows.in.toLocaleString('en'), 'figure'],
      ['Rows out', ({ rows }) => rows.out.toLocaleString('en'), 'figure'],
      ...sizeColumns,
      ['Time skew', ({ time }) => skew(time, SKEW.time, duration), 'figure'],
      ['Data skew', ({ read }) => skew(read, SKEW.read, bytes), 'figure'],
    ],
  );
}

/** Every worker that has joined, lost ones too. */
export function workers(run: PageState): HTMLElement {
  return table(run.workers, [
    ['Worker', ({ name }) => name],
    ['State', (worker) => html('span', { title: worker.cause ?? '' }, badge(worker))],
    ['Cores', ({ cores }) => String(cores), 'figure'],
    ['Budget', ({ memory }) => bytes(memory), 'figure'],
    ['Tasks done', ({ tasks }) => String(tasks), 'figure'],
    ...sizeColumns,
  ]);
}

/** The persisted RDDs that the workers hold now, or held when the context stopped. */
export function cache(run: PageState): HTMLElement {
  if (run.cache.length === 0) return note('Nothing is cached.');
  return table(run.cache, [
    ['RDD', ({ label }) => wrapped(label)],
    ['Made by', ({ callSite }) => callSite],
    ['Level', ({ level }) => level],
    ['Partitions', ({ stored, partitions }) => progress([{ done: stored, tasks: partitions }])],
    ['In memory', ({ memory }) => bytes(memory), 'figure'],
    ['On disk', ({ disk }) => bytes(disk), 'figure'],
  ]);
}

function entry(title: string, at: number, text: string): HTMLElement {
  return html(
    'li',
    {},
    html('strong', {}, title),
    html('span', { class: 'note' }, ` at ${duration(at)}`),
    html('pre', {}, text),
  );
}

/** What the tasks of these stages printed, the latest task first. */
export function logs(run: PageState, rows: StageRow[]): HTMLElement {
  const own = run.logs.filter(({ stage }) => rows.some(({ id }) => id === stage));
  if (own.length === 0) return note('No output to show.');
  const items = own.map(({ title, at, text, isCut }) =>
    entry(title, at, isCut ? `…${text}` : text),
  );
  return html('ul', {}, ...items.reverse());
}

/** The latest failures first. */
export function failures(run: PageState): HTMLElement {
  if (run.failures.length === 0) return note('Nothing has failed.');
  const items = run.failures
    .toReversed()
    .map(({ at, title, message, stack }) =>
      entry(title, at, stack?.includes(message) ? stack : `${message}\n${stack ?? ''}`),
    );
  return html('ul', {}, ...items);
}
