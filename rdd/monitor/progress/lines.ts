// The text of a stage's progress. It is loaded only once a stage has run for a while.
import { chalkStderr as chalk } from 'chalk';
import { describeCallSite } from '../../closure/call-site.js';
import type { RddNode } from '../../lineage/rdd-node.js';
import type { InputRead } from '../../wire/messages.js';
import { bytes, duration } from '../units.js';
import type { StageProgress } from './stage-progress.js';
import { shareRead, timeLeft } from './time-left.js';

const BAR_WIDTH = 10;
/** Less input than this says nothing about the work. */
const MIN_SHOWN = { bytes: 2 ** 20, rows: 1000 };

const rows = (count: number): string =>
  count.toLocaleString('en', { notation: 'compact', maximumSignificantDigits: 3 });

/** The name of the nearest RDD that has one, going back as far as the stage surely computes. */
function nameOf(last: RddNode): string | undefined {
  let node = last;
  while (node.name === undefined && (node === last || !node.storage)) {
    const parent = node.lineage?.parents.find(({ writesShuffle }) => !writesShuffle);
    if (!parent) break;
    node = parent;
  }
  return node.name;
}

function labelOf({ node, callSite }: StageProgress): string {
  const call = describeCallSite((node.writesShuffle && node.callSite) || callSite, node.operator);
  const name = nameOf(node);
  return (name ? `${call} (${name})` : call).replace(/\p{Cc}/gu, ' ');
}

/** The input that all tasks have read, and that the finished and running ones will have read. */
function inputOf(stage: StageProgress): InputRead {
  const { bytes, rows } = stage.finished;
  const total = { bytes, expectedBytes: bytes, rows, expectedRows: rows };
  for (const { sample } of stage.running()) {
    if (sample)
      for (const key of Object.keys(total) as (keyof InputRead)[]) total[key] += sample.input[key];
  }
  return total;
}

/** Whether every task that is not done has told how large its input is. */
function isInputKnown(stage: StageProgress): boolean {
  const sampled = stage.running().filter(({ sample }) => sample);
  return stage.done.size + sampled.length >= stage.size.tasks;
}

function figuresOf(stage: StageProgress, now: number): string {
  const { tasks } = stage.size;
  const figures = [`${Math.min(stage.done.size, tasks)}/${tasks} tasks`];
  const input = inputOf(stage);
  const amount = (read: number, expected: number, show: (count: number) => string): string =>
    read < expected && isInputKnown(stage) ? `${show(read)} of ${show(expected)}` : show(read);
  if (input.bytes >= MIN_SHOWN.bytes) figures.push(amount(input.bytes, input.expectedBytes, bytes));
  else if (input.rows >= MIN_SHOWN.rows)
    figures.push(`${amount(input.rows, input.expectedRows, rows)} rows`);
  const left = timeLeft(stage, now);
  if (left !== undefined)
    figures.push(`${duration(Math.max(1, Math.ceil(left / 1000)) * 1000)} left`);
  return figures.join(', ');
}

/** The share of the stage that is done: by its input while that tells, and otherwise by its tasks. */
function shareDone(stage: StageProgress): number {
  const read = shareRead(inputOf(stage));
  return isInputKnown(stage) && read < 1 ? read : Math.min(1, stage.done.size / stage.size.tasks);
}

/** Cuts text to a width. Any character that a terminal might draw wide counts as two columns. */
function clip(text: string, columns: number): string {
  let width = 0;
  let kept = '';
  for (const character of text) {
    width += character < '\u1100' ? 1 : 2;
    if (width > columns) return columns > 0 ? `${[...kept].slice(0, -1).join('')}…` : '';
    kept += character;
  }
  return text;
}

/** Describes a stage for a log, as in 'count at job.ts:7 (a.gz): 0/1 tasks, 2 MiB of 9 MiB, 7 s left'. */
export function plainLine(stage: StageProgress, now: number): string {
  return `${labelOf(stage)}: ${figuresOf(stage, now)}`;
}

/** Draws a stage as a bar and its text. It fits the columns, since a wrapped line could not be erased. */
export function barLine(stage: StageProgress, now: number, columns: number): string {
  const filled = Math.round(BAR_WIDTH * shareDone(stage));
  const bar = chalk.cyan('█'.repeat(filled)) + chalk.dim('░'.repeat(BAR_WIDTH - filled));
  const room = columns - BAR_WIDTH - 2;
  const figures = figuresOf(stage, now);
  const label = clip(labelOf(stage), room - figures.length - 2);
  return `${bar} ${label ? `${label}: ${figures}` : clip(figures, room)}`;
}
