import { RddError } from '../errors.js';
import * as statistics from '../operators/statistics.js';
import { previewValue } from '../task/preview-value.js';
import { Action, mergeInTree, throwEmptyRdd } from './action-jobs.js';
import { checkWhole } from './checks.js';
import type { ActionOptions } from './options.js';
import { RddActions } from './rdd-actions.js';

/** The summary that `stats()` returns. A figure that is undefined for so few records is NaN. */
export interface Stats {
  count: number;
  sum: number;
  mean: number;
  min: number;
  max: number;
  /** The population variance, which divides by the count. */
  variance: number;
  /** The square root of `variance`. */
  stdev: number;
  /** The sample variance, which divides by the count less 1. */
  sampleVariance: number;
  /** The square root of `sampleVariance`. */
  sampleStdev: number;
}

const MAX_BUCKETS = 1_000_000;

function evenEdges({ min, max, count }: statistics.Moments, buckets: number): number[] {
  if (count === 0) throwEmptyRdd('histogram');
  if (min === max) return [min, max];
  const width = (max - min) / buckets;
  if (!Number.isFinite(width))
    throw new RddError(
      'histogram cannot cut an infinite range evenly. Give the edges of the buckets.',
    );
  return [...Array.from({ length: buckets }, (_, i) => min + i * width), max];
}

async function momentsOf(action: Action, isHidden?: boolean): Promise<statistics.Moments> {
  const parts: statistics.Moments[] = await action.gather([statistics.moments, null], { isHidden });
  return parts.reduce(statistics.mergeMoments, statistics.emptyMoments());
}

/** The actions that summarise an RDD's records. Each takes one pass, unless it says otherwise. */
export class RddStatistics<T> extends RddActions<T> {
  /**
   * Adds up the numbers. The sum of an empty RDD is 0.
   *
   * @example
   * ```ts
   * await sc.range(5).sum(); // => 10
   * ```
   */
  async sum(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return await new Action(this, 'sum', options).total([statistics.sum, null]);
  }

  /**
   * Computes the count, sum, mean, extremes and variance of the numbers in one pass.
   *
   * @example
   * ```ts
   * const { mean, max } = await sc.parallelize([1, 2, 3]).stats();
   * [mean, max]; // => [2, 3]
   * ```
   */
  async stats(this: RddStatistics<number>, options?: ActionOptions): Promise<Stats> {
    const action = new Action(this, 'stats', options);
    const { count, sum, mean, squares, min, max } = await momentsOf(action);
    const variance = squares / count;
    const sampleVariance = count > 1 ? squares / (count - 1) : Number.NaN;
    const spread = {
      variance,
      stdev: Math.sqrt(variance),
      sampleVariance,
      sampleStdev: Math.sqrt(sampleVariance),
    };
    if (count === 0)
      return { count, sum, mean: Number.NaN, min: Number.NaN, max: Number.NaN, ...spread };
    // The running mean turns an infinity into NaN, and the sum may overflow where the mean does not.
    return { count, sum, mean: Number.isFinite(mean) ? mean : sum / count, min, max, ...spread };
  }

  /**
   * Returns the arithmetic mean, or NaN for an empty RDD. For several figures, call `stats` once.
   */
  async mean(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).mean;
  }

  /** Returns the population variance, which divides by the count, or NaN for an empty RDD. */
  async variance(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).variance;
  }

  /** Returns the population standard deviation, or NaN for an empty RDD. */
  async stdev(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).stdev;
  }

  /**
   * Returns the sample variance, which divides by the count less 1, or NaN for fewer than two
   * records.
   */
  async sampleVariance(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleVariance;
  }

  /** Returns the sample standard deviation, or NaN for fewer than two records. */
  async sampleStdev(this: RddStatistics<number>, options?: ActionOptions): Promise<number> {
    return (await this.stats(options)).sampleStdev;
  }

  /**
   * Counts the numbers in buckets, and returns the edges and the counts. `buckets` is either the
   * edges in rising order, or a number of equal buckets (1 to 1,000,000), which takes an extra pass
   * to find the range. Only the last bucket includes its upper edge. NaN and numbers outside the
   * edges are not counted.
   *
   * @example
   * ```ts
   * await sc.range(5).histogram([0, 2, 4]); // => [[0, 2, 4], [2, 3]]
   * ```
   */
  async histogram(
    this: RddStatistics<number>,
    buckets: number | readonly number[],
    options?: ActionOptions,
  ): Promise<[edges: number[], counts: number[]]> {
    const { graph } = this;
    const node = graph.element(this.node, { kind: 'filter', fn: statistics.isCountable });
    const action = new Action({ graph, node }, 'histogram', options);
    let edges: number[];
    if (Array.isArray(buckets)) {
      edges = [...buckets];
      if (
        edges.length < 2 ||
        edges.some((edge, i) => typeof edge !== 'number' || (i > 0 && !(edge > edges[i - 1])))
      ) {
        throw new RddError(
          `histogram needs at least two edges in rising order, but got ${previewValue(buckets)}.`,
        );
      }
    } else {
      const count = checkWhole('The number of buckets', buckets, 1, MAX_BUCKETS);
      edges = evenEdges(await momentsOf(action, true), count);
    }
    const counts: Float64Array[] = await action.gather([statistics.histogram, edges]);
    return [
      edges,
      edges.slice(1).map((_, i) => counts.reduce((total, part) => total + part[i], 0)),
    ];
  }

  /**
   * Estimates the number of distinct records with a HyperLogLog sketch, without shuffling them.
   * `relativeSD` is the estimate's relative standard deviation (default 0.05, at least 0.0005).
   */
  async countApproxDistinct(relativeSD = 0.05, options?: ActionOptions): Promise<number> {
    if (!(relativeSD >= 0.0005))
      throw new RddError(
        `relativeSD must be at least 0.0005, but is ${previewValue(relativeSD)}. For an exact number, use distinct().count().`,
      );
    const bits = Math.max(4, Math.ceil(2 * Math.log2(1.054 / relativeSD)));
    const action = new Action(this, 'countApproxDistinct', options);
    const merge = statistics.mergeSketches as never;
    const [merged] = await mergeInTree(action, [statistics.hyperLogLogSketch, bits], merge, 2);
    return merged ? statistics.estimateDistinct(merged as Uint8Array) : 0;
  }
}
