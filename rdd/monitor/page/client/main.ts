// Runs in the browser. It draws the state that is embedded in the page, then each one that arrives.

import { duration } from '../../units.js';
import { html, note } from './elements.js';
import { embed } from './embed.js';
import { lineage } from './lineage.js';
import type { PageState } from './page-state.js';
import * as tables from './tables.js';
import { timeline } from './timeline.js';
import { usage } from './usage.js';

const SECTIONS = [
  'jobs',
  'stages',
  'timeline',
  'workers',
  'usage',
  'cache',
  'logs',
  'failures',
  'lineage',
];
const main = document.querySelector('main') as HTMLElement;
const embedded = document.getElementById('run') as HTMLElement;
let run: PageState = JSON.parse(embedded.textContent ?? '');
let connection = location.protocol === 'file:' ? 'saved' : 'live';
/** The job that the user has selected. While this is undefined, the page follows the latest job. */
let chosenJob: number | undefined;
let showsWholeRun = false;

/** Leaves unchanged content alone, so that a stack can be selected and copied while jobs run. */
function put(selector: string, content: Node | string): void {
  const holder = main.querySelector(selector) as HTMLElement;
  const fresh = typeof content === 'string' ? new Text(content) : content;
  if (!holder.firstChild?.isEqualNode(fresh)) holder.replaceChildren(fresh);
}

function section(id: string, heading: string, content: Node): void {
  put(`#${id} h2`, heading);
  put(`#${id} > div`, content);
}

function draw(): void {
  const focused = document.activeElement?.id;
  const job = run.jobs.find(({ id }) => id === chosenJob) ?? run.jobs.at(-1);
  const stages = tables.stagesOf(run, job);
  const of = job ? ` of job ${job.id}` : '';
  const latest = (kept: number, all: number): string => (kept < all ? ` (the last ${kept})` : '');
  const state = run.hasEnded ? 'ended' : connection;
  document.title = `${run.program} · rdd-ts`;
  put('h1', run.program);
  put('#state', html('span', { class: `badge ${state}` }, state));
  put('#clock', `${new Date(run.startedAt).toLocaleString()} · ${duration(run.now)}`);
  put('#totals', tables.totals(run));
  section('jobs', `Jobs${latest(run.jobs.length, run.totals.jobs)}`, tables.jobs(run, job));
  section('stages', `Stages${of}`, tables.stages(run, stages));
  section(
    'lineage',
    `Lineage${of}`,
    job
      ? lineage(
          job.graph.map((position) => run.rdds[position]),
          stages,
        )
      : note('No job has started yet.'),
  );
  const window = job && !showsWholeRun ? job : { start: run.tasks[0]?.start ?? 0 };
  section(
    'timeline',
    `Tasks${window === job ? ` during job ${job.id}` : latest(run.tasks.length, run.totals.tasks)}`,
    timeline(run, window),
  );
  section('workers', 'Workers', tables.workers(run));
  section('usage', 'CPU and memory', usage(run));
  section('cache', run.hasEnded ? 'Cached at the end' : 'Cached now', tables.cache(run));
  section('logs', `Task logs${of}`, tables.logs(run, stages));
  section(
    'failures',
    `Failures${latest(run.failures.length, run.totals.failures)}`,
    tables.failures(run),
  );
  main.querySelector('#whole')?.setAttribute('aria-pressed', String(showsWholeRun));
  main.querySelector('#follow')?.setAttribute('aria-pressed', String(chosenJob === undefined));
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

/** The page holds its own code, so with the latest state put in it is a complete file. */
function save(): void {
  embedded.textContent = embed(run);
  const copy = document.documentElement.cloneNode(true) as HTMLElement;
  copy.querySelector('main')?.replaceChildren();
  const href = URL.createObjectURL(
    new Blob([`<!doctype html>\n${copy.outerHTML}`], { type: 'text/html' }),
  );
  html('a', { href, download: 'rdd-run.html' }).click();
}

function button(id: string, label: string, act: () => void): HTMLElement {
  const element = html('button', { id }, label);
  element.addEventListener('click', () => {
    act();
    draw();
  });
  return element;
}

function chooseJob({ target }: Event): void {
  const { job } = (target as HTMLElement).dataset;
  if (job === undefined) return;
  chosenJob = Number(job);
  draw();
}

function listen(): void {
  const events = new EventSource(`events${location.search}`);
  events.onmessage = ({ data }) => {
    run = JSON.parse(data);
    connection = 'live';
    if (run.hasEnded) events.close();
    draw();
  };
  events.onerror = () => {
    connection = 'disconnected';
    draw();
  };
}

main.append(
  html(
    'header',
    {},
    html('h1', {}),
    html('span', { id: 'state' }),
    html('span', { id: 'clock', class: 'note' }),
    button('save', 'Save page', save),
  ),
  html('div', { id: 'totals' }),
  ...SECTIONS.map((id) => html('section', { id }, html('h2', {}), html('div', {}))),
);
main.querySelector('#jobs h2')?.after(
  button('follow', 'Follow latest', () => {
    chosenJob = undefined;
  }),
);
main.querySelector('#timeline h2')?.after(
  button('whole', 'Whole run', () => {
    showsWholeRun = !showsWholeRun;
  }),
);
// A redraw between press and release would swallow a click, so the press counts too.
main.addEventListener('pointerdown', chooseJob);
main.addEventListener('click', chooseJob);
draw();
if (connection === 'live' && !run.hasEnded) listen();
