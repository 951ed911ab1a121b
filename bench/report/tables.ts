// Results as Markdown, for the terminal and for docs/performance.md.
import type { Measurement } from '../harness/measure.js';
import type { Comparison, Rates, Result, Scaling } from '../harness/results.js';
import { MEAN_TARGETS, type Target } from '../harness/rows.js';
import { amount } from '../workloads/workload.js';
import { digits, paragraphs, table } from './markdown.js';
import { queriesTable } from './queries.js';
import { geometricMean, median, queryTimes, verdictOf } from './verdict.js';

/** Above this many cores' worth of other work, a time says little. */
const BUSY = 0.25;

const gigabytes = ({ peakBytes }: Measurement): string => (peakBytes / 1e9).toFixed(1);
const time = (side: Measurement): string => `${digits(geometricMean(queryTimes(side)))} s`;
const runs = ({ seconds, cutShort }: Measurement): string =>
  `${seconds.length}${cutShort ? '†' : ''}`;

function targetText(target: Target): string {
  if ('atLeast' in target) {
    const bound = (least: number): string => `≥ ${Number(least.toPrecision(3))}`;
    const each = target.eachQueryAtLeast ? `, each query ${bound(target.eachQueryAtLeast)}` : '';
    return target.atLeast > 0 ? bound(target.atLeast) + each : 'none';
  }
  const memory = target.peakBytesBelow ? `, < ${target.peakBytesBelow / 1e9} GB` : '';
  const seconds = target.secondsBelow ? `, < ${target.secondsBelow} s` : '';
  return `≤ ${target.atMost}${seconds}${memory}`;
}

function cellsOf(row: Comparison): string[] {
  const { ratio, spread, outcome } = verdictOf(row);
  return [
    row.title,
    row.against,
    time(row.ours),
    time(row.other),
    `**${digits(ratio)}** (${spread.map(digits).join(' to ')})`,
    targetText(row.target),
    outcome !== 'met' ? `**${outcome}**` : targetText(row.target) === 'none' ? '' : outcome,
    `${gigabytes(row.ours)} / ${gigabytes(row.other)}`,
    `${runs(row.ours)} / ${runs(row.other)}`,
  ];
}

/** Reasons not to trust these times. */
export function cautionsOf(...sides: Measurement[]): string[] {
  const busy = sides.some(({ otherLoad }) => otherLoad > BUSY);
  return busy ? ['other processes were running, so the times are not reliable'] : [];
}

function notesOf(row: Comparison): string[] {
  const notes = [
    ...row.faults,
    ...(row.shortfalls ?? []),
    ...(row.note ? [row.note] : []),
    ...cautionsOf(row.ours, row.other),
  ];
  return notes.length > 0 ? [`- ${row.title}, against ${row.against}: ${notes.join('; ')}.`] : [];
}

/** Only when all its rows are there: a mean of some could hide the worst. */
function meanLine(
  rows: (Comparison & Result)[],
  { title, workloads, target, least }: (typeof MEAN_TARGETS)[0],
): string[] {
  const ids = workloads.map(({ name }) => `${name}/spark`);
  const verdicts = rows.filter(({ id }) => ids.includes(id)).map(verdictOf);
  if (verdicts.length < ids.length) return [];
  const mean = geometricMean(verdicts.map(({ ratio }) => ratio));
  const met =
    mean >= target &&
    verdicts.every(({ ratio, outcome }) => ratio >= least && outcome !== 'answers differ');
  return [
    `The geometric mean of ${title} against JVM Spark is **${digits(mean)}**. ` +
      `The target is ${target}, with none below ${least}: ${met ? 'met' : '**miss**'}.`,
  ];
}

/** One line for a row as it finishes, with the details that the table leaves out. */
export function progressLine(row: Comparison): string {
  const side = (side: Measurement): string =>
    `${time(side)} (CPU ${digits(median(side.cpuSeconds))} s` +
    `${side.partitions > 0 ? `, ${side.partitions} partitions` : ''})`;
  const { ratio, outcome } = verdictOf(row);
  const result = outcome === 'met' && targetText(row.target) === 'none' ? 'no target' : outcome;
  return `${row.title}: ${side(row.ours)}, ${row.against} ${side(row.other)}: ${digits(ratio)}, ${result}`;
}

export function comparisonTable(results: Result[]): string {
  const rows = results.filter((result) => result.kind === 'comparison');
  if (rows.length === 0) return '';
  const header = ['workload', 'against', 'rdd-ts', 'other', 'ratio (spread)', 'target', 'result'];
  const sides = rows.flatMap(({ ours, other }) => [ours, other]);
  const listed = (items: string[]): string => [...new Set(items)].join('; ');
  const dates = listed(rows.map(({ date }) => date.slice(0, 10)).sort());
  const cut = sides.some(({ cutShort }) => cutShort) ? '† The time budget cut the repeats.' : '';
  return paragraphs(
    table([...header, 'peak GB', 'runs'], rows.map(cellsOf)),
    ...MEAN_TARGETS.flatMap((mean) => meanLine(rows, mean)),
    `Peak memory and runs are ours / the other side's. ${cut}`.trim(),
    rows.flatMap(notesOf).join('\n'),
    queriesTable(rows),
    `Measured ${dates} on ${listed(rows.map(({ machine }) => machine))}.\n` +
      `Versions: ${listed(sides.flatMap(({ versions }) => versions))}.`,
  );
}

export function ratesTable({ rates }: Rates): string {
  return table(
    ['G multiply-adds a second, one core', 'precision', 'rdd-ts', 'OpenBLAS'],
    rates.map(({ title, type, ours, blas }) => [
      title,
      type,
      ours ? digits(ours / 1e9) : '',
      digits(blas / 1e9),
    ]),
  );
}

export interface ScalingPoint {
  algorithm: string;
  rows: number;
  oneCore: number;
  twoCores: number;
  speedup: number;
  /** One core on half the rows against two cores on all of them. */
  scaleup?: number;
}

export function scalingPoints({ points }: Scaling): ScalingPoint[] {
  return points.map(({ algorithm, rows, ...runs }) => {
    const half = points.find((point) => point.algorithm === algorithm && point.rows * 2 === rows);
    const [oneCore, twoCores] = [median(runs.oneCore), median(runs.twoCores)];
    const scaleup = half && median(half.oneCore) / twoCores;
    return { algorithm, rows, oneCore, twoCores, speedup: oneCore / twoCores, scaleup };
  });
}

export function scalingTable(scaling: Scaling): string {
  return table(
    ['algorithm', 'rows', 'one core', 'two cores', 'speedup', 'scaleup'],
    scalingPoints(scaling).map((point) => [
      point.algorithm,
      amount(point.rows),
      `${digits(point.oneCore)} s`,
      `${digits(point.twoCores)} s`,
      digits(point.speedup),
      point.scaleup ? digits(point.scaleup) : '',
    ]),
  );
}
