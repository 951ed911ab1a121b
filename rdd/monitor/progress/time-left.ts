import type { InputRead } from '../../wire/messages.js';
import type { RunningTask, StageProgress } from './stage-progress.js';

const sum = (values: number[]): number => values.reduce((a, b) => a + b, 0);

/** The share of the expected input that has been read. It is NaN if none is expected. */
export function shareRead({ bytes, expectedBytes, rows, expectedRows }: InputRead): number {
  return expectedRows > 0 ? rows / expectedRows : bytes / expectedBytes;
}

/**
 * The time that a task takes in all if it reads on at its rate so far. A task that has read all its
 * input may yet compute for long, so that says nothing.
 */
function projectedTime({ attempt, sample }: RunningTask): number | undefined {
  if (!sample) return undefined;
  const share = shareRead(sample.input);
  return share > 0 && share < 1 ? (sample.at - attempt.startedAt) / share : undefined;
}

/**
 * Estimates the milliseconds until a stage ends, if it keeps its present slots. It is undefined
 * while there is nothing to estimate from.
 */
export function timeLeft(stage: StageProgress, now: number): number | undefined {
  const { finished, size, done } = stage;
  const running = stage.running();
  const projected = running.map(projectedTime);
  const known = projected.filter((time) => time !== undefined);
  if (running.length === 0 || finished.tasks + known.length === 0) return undefined;
  const mean = (finished.time + sum(known)) / (finished.tasks + known.length);
  const elapsed = running.map(({ attempt }) => now - attempt.startedAt);
  const isOverdue = (i: number): boolean => projected[i] === undefined && elapsed[i] >= mean;
  const queued = Math.max(0, size.tasks - done.size - running.length);
  // One of the last tasks has outlasted the others, and may take any time.
  if (queued === 0 && running.some((_, i) => isOverdue(i))) return undefined;
  // An overdue task is given as long again as it is late, so that a stuck stage never looks nearly done.
  const totals = projected.map((time, i) => time ?? (isOverdue(i) ? 2 * elapsed[i] - mean : mean));
  const typical = (finished.time + sum(totals)) / (finished.tasks + totals.length);
  const rests = totals.map((total, i) => Math.max(0, total - elapsed[i]));
  const longest = rests.reduce((a, b) => Math.max(a, b), queued > 0 ? typical : 0);
  return Math.max(longest, (sum(rests) + queued * typical) / running.length);
}
