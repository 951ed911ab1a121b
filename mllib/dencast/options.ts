import { type Checked, option } from '../../rdd/internal/common.js';
import { featuresCol, predictionCol, seed } from '../core/options.js';
import { MAX_HYPERPLANES } from '../kernels/cosine.js';

/**
 * `members` is the journal paper's rule: the most similar clustered row names a cluster, whose
 * targets are averaged by similarity. `representative` gives the mean target of the cluster whose
 * mean is most similar.
 */
export type DencastRule = 'members' | 'representative';

/** The options of `Dencast`. docs/algorithms.md relates them to the paper's parameters. */
export interface DencastOptions {
  /** The least cosine of two neighbours, above 0 and up to 1. Default 0.99. */
  minSim?: number;
  /** How many neighbours make a row a core, itself not counted. At least 1. Default 3. */
  minPts?: number;
  /** The bits of a signature, 1 to 64: the paper's r, where it is 5. Default 2.4 · log₂ rows. */
  hyperplanes?: number;
  /** How many orders of the bits are sorted, 1 to 1,000: the paper's numPerm. Default 20. */
  permutations?: number;
  /**
   * How many positions of a sorted order a row is compared with, half on each side: the paper's B.
   * Default 2 · minPts. Twice the rows gives the exact graph, in O(rows²).
   */
  window?: number;
  /**
   * Propagation stops after a round with fewer messages than this share of the edges. Default 0.05.
   * At 0 the clusters are the cores' connected components.
   */
  labelChangeRate?: number;
  /** How a target is predicted from the clusters. Default 'members'. */
  rule?: DencastRule;
  /**
   * How `transform` finds the most similar row. 'approximate' hashes, in near-linear time on any data,
   * and `summary.searchRecall` says how often it is right. Default 'exact'.
   */
  search?: 'exact' | 'approximate';
  /** Scales features and targets to [0, 1] by the training rows' range. Default true. */
  scale?: boolean;
  /** How many rows are searched exactly to estimate recall. Default 128; 0 skips the estimate. */
  recallSample?: number;
  /** The column of numbers or vectors to cluster by. Default 'features'. */
  featuresCol?: string;
  /**
   * The target: a number, a vector of several, or text or a boolean, which go by weighted vote.
   * Without it the model only clusters.
   */
  labelCol?: string;
  /** The predicted target, or without `labelCol` the cluster. Default 'prediction'. */
  predictionCol?: string;
  /** Added only without `labelCol`: whether the row is one of the fit's cores. Default 'core'. */
  coreCol?: string;
  /** If named, a column for the cluster that the prediction came from, or -1. */
  clusterCol?: string;
  /** If named, a column for the cosine with the row or mean that was matched, or NaN. */
  similarityCol?: string;
  /** Fixes the hyperplanes and permutations. Default 0. */
  seed?: number;
}

/** The type, range and default of each option of `Dencast`. */
export const RULES = {
  minSim: option.number({ above: 0, max: 1 }).or(0.99),
  minPts: option.integer({ min: 1 }).or(3),
  hyperplanes: option.integer({ min: 1, max: MAX_HYPERPLANES }),
  permutations: option.integer({ min: 1, max: 1000 }).or(20),
  window: option.integer({ min: 1 }),
  labelChangeRate: option.number({ min: 0, max: 1 }).or(0.05),
  rule: option.choice<DencastRule>(['members', 'representative']).or('members'),
  search: option.choice<'exact' | 'approximate'>(['exact', 'approximate']).or('exact'),
  scale: option.boolean().or(true),
  recallSample: option.integer({ min: 0, max: 100_000 }).or(128),
  featuresCol,
  labelCol: option.column(),
  predictionCol,
  coreCol: option.column().or('core'),
  clusterCol: option.column(),
  similarityCol: option.column(),
  seed,
};

/** The options of `Dencast` once they are checked and have their defaults. */
export type Settings = Checked<typeof RULES>;
