import type { Comparison } from '../harness/results.js';

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export interface Verdict {
  /** The other side's median time over ours. */
  ratio: number;
  /** The lowest and highest ratio of any run of theirs to any run of ours. */
  spread: [number, number];
  outcome: 'met' | 'miss' | 'answers differ';
}

export function verdictOf({ ours, other, target, faults, shortfalls = [] }: Comparison): Verdict {
  const ratio = median(other.seconds) / median(ours.seconds);
  const reached =
    'atLeast' in target
      ? ratio >= target.atLeast
      : ratio <= target.atMost &&
        median(other.seconds) < (target.secondsBelow ?? Infinity) &&
        other.peakBytes < (target.peakBytesBelow ?? Infinity);
  const sound = reached && shortfalls.length === 0 ? 'met' : 'miss';
  return {
    ratio,
    spread: [
      Math.min(...other.seconds) / Math.max(...ours.seconds),
      Math.max(...other.seconds) / Math.min(...ours.seconds),
    ],
    outcome: faults.length > 0 ? 'answers differ' : sound,
  };
}
