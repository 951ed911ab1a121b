// Whole runs of the example, as Markdown.
import type { CommandRun, Result } from '../harness/results.js';
import { digits, paragraphs, table } from './markdown.js';
import { cautionsOf } from './tables.js';
import { median } from './verdict.js';

function outcomeOf({ measurement, rmse, target, faults }: CommandRun): string {
  if (faults.length > 0) return '**wrong answer**';
  if (!target) return '';
  return median(measurement.seconds) <= target.seconds && rmse <= target.rmse ? 'met' : '**miss**';
}

function cellsOf(run: CommandRun): string[] {
  const { seconds, cpuSeconds, peakBytes } = run.measurement;
  return [
    run.title,
    `${digits(median(seconds))} s`,
    `${digits(median(cpuSeconds))} s`,
    (peakBytes / 1e9).toFixed(1),
    run.rmse.toFixed(2),
    run.avgRmse.toFixed(2),
    run.target ? `≤ ${run.target.seconds} s, RMSE ≤ ${run.target.rmse}` : 'none',
    outcomeOf(run),
    String(seconds.length),
  ];
}

function notesOf({ title, faults, measurement }: CommandRun): string[] {
  const notes = [...faults, ...cautionsOf(measurement)];
  return notes.length > 0 ? [`- ${title}: ${notes.join('; ')}.`] : [];
}

export function commandsTable(results: Result[]): string {
  const runs = results.filter((result) => result.kind === 'command');
  if (runs.length === 0) return '';
  const figures = ['time', 'CPU time', 'peak GB', 'RMSE', 'RMSE of `avg`'];
  const header = ['command', ...figures, 'target', 'result', 'runs'];
  return paragraphs(table(header, runs.map(cellsOf)), runs.flatMap(notesOf).join('\n'));
}
