import { createRequire } from 'node:module';
import { sumOf } from './descriptive.js';

// It is loaded on first use, since every program that imports mllib would wait for it.
const jStat = (): typeof import('jstat').default => createRequire(import.meta.url)('jstat');

/** The level of the tests, as in the paper. */
export const ALPHA = 0.05;

/** Ranks from 1, ties sharing their mean, and the sum of t³ - t over the groups of t ties. */
function rank(values: readonly number[]): { ranks: number[]; ties: number } {
  const order = values.map((_, i) => i).sort((a, b) => values[a] - values[b]);
  const ranks = new Array<number>(values.length);
  let ties = 0;
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && values[order[end]] === values[order[start]]) end++;
    for (let i = start; i < end; i++) ranks[order[i]] = (start + end + 1) / 2;
    ties += (end - start) ** 3 - (end - start);
  }
  return { ranks, ties };
}

/** Friedman's test, corrected for ties. A block holds one error of each method. */
export function friedman(blocks: readonly (readonly number[])[]): {
  statistic: number;
  pValue: number;
  meanRanks: number[];
} {
  const [n, k, ranked] = [blocks.length, blocks[0].length, blocks.map(rank)];
  const sums = blocks[0].map((_, j) => sumOf(ranked, ({ ranks }) => ranks[j]));
  const ties = sumOf(ranked, (block) => block.ties);
  const spread = sums.reduce((total, sum) => total + (sum - (n * (k + 1)) / 2) ** 2, 0);
  const untied = 1 - ties / (n * k * (k * k - 1));
  const statistic = untied > 0 ? (12 * spread) / (n * k * (k + 1)) / untied : 0;
  const pValue = 1 - jStat().chisquare.cdf(statistic, k - 1);
  return { statistic, pValue, meanRanks: sums.map((sum) => sum / n) };
}

/** Nemenyi's test: mean ranks that are further apart than this differ at the 5% level. */
export function criticalDifference(methods: number, blocks: number): number {
  // jStat takes anything above 25,000 degrees of freedom as infinite.
  const range = jStat().tukey.inv(1 - ALPHA, methods, 1e6);
  return range * Math.sqrt((methods * (methods + 1)) / (12 * blocks));
}

/** The share of all sign patterns whose positive ranks sum to at most `limit`. */
function exactTail(ranks: readonly number[], limit: number): number {
  // Tied ranks end in a half, so sums are counted in halves.
  const ways = new Float64Array(2 * limit + 1);
  ways[0] = 1;
  for (const value of ranks) {
    for (let sum = ways.length - 1; sum >= 2 * value; sum--) ways[sum] += ways[sum - 2 * value];
  }
  return ways.reduce((total, count) => total + count) / 2 ** ranks.length;
}

/**
 * Wilcoxon's two-sided signed-rank test. Equal pairs are dropped. Like SciPy's, it is exact up to
 * 50 pairs without ties and up to 13 with them, and uses the normal approximation beyond.
 */
export function wilcoxon(
  first: readonly number[],
  second: readonly number[],
): { statistic: number; pValue: number } {
  const differences = first.map((value, i) => value - second[i]).filter((value) => value !== 0);
  const n = differences.length;
  const { ranks, ties } = rank(differences.map(Math.abs));
  const total = (n * (n + 1)) / 2;
  const positive = ranks.reduce((sum, value, i) => (differences[i] > 0 ? sum + value : sum), 0);
  const statistic = Math.min(positive, total - positive);
  const exactUpTo = ties === 0 && n === first.length ? 50 : 13;
  const deviation = Math.sqrt((n * (n + 1) * (2 * n + 1) - ties / 2) / 24);
  const tail =
    n === 0 || first.length <= exactUpTo
      ? exactTail(ranks, statistic)
      : jStat().normal.cdf(statistic, total / 2, deviation);
  return { statistic, pValue: Math.min(1, 2 * tail) };
}
