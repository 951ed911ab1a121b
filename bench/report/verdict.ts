import type { Measurement } from '../harness/measure.js';
import type { Comparison } from '../harness/results.js';

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export function geometricMean(values: number[]): number {
  return values.reduce((product, value) => product * value, 1) ** (1 / values.length);
}

/** The times of each run. Most workloads are a single query. */
const runsOf = ({ seconds, querySeconds }: Measurement): number[][] =>
  querySeconds ?? seconds.map((whole) => [whole]);

/** The median time of each query. */
export function queryTimes(side: Measurement): number[] {
  const runs = runsOf(side);
  return runs[0].map((_, q) => median(runs.map((run) => run[q])));
}

/** The other side's median time over ours, for each query. */
export function queryRatios({ ours, other }: Comparison): number[] {
  const mine = queryTimes(ours);
  return queryTimes(other).map((seconds, q) => seconds / mine[q]);
}

export interface Verdict {
  /** The other side's median time over ours, in geometric mean over the queries. */
  ratio: number;
  /** The lowest and highest ratio of any run of theirs to any run of ours. */
  spread: [number, number];
  outcome: 'met' | 'miss' | 'answers differ';
}

export function verdictOf(row: Comparison): Verdict {
  const { ours, other, target, faults, shortfalls = [] } = row;
  const ratios = queryRatios(row);
  const ratio = geometricMean(ratios);
  const [mine, theirs] = [ours, other].map((side) => runsOf(side).map(geometricMean));
  const reached =
    'atLeast' in target
      ? ratio >= target.atLeast && Math.min(...ratios) >= (target.eachQueryAtLeast ?? 0)
      : ratio <= target.atMost &&
        median(other.seconds) < (target.secondsBelow ?? Infinity) &&
        other.peakBytes < (target.peakBytesBelow ?? Infinity);
  const sound = reached && shortfalls.length === 0 ? 'met' : 'miss';
  return {
    ratio,
    spread: [Math.min(...theirs) / Math.max(...mine), Math.max(...theirs) / Math.min(...mine)],
    outcome: faults.length > 0 ? 'answers differ' : sound,
  };
}
