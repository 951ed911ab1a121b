import { option, warn } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { featuresCol, predictionCol, seed } from '../../core/options.js';

/** The options that every centre-based algorithm takes. */
export interface ClusteringOptions {
  /** The number of clusters, 1 to 100,000 (for Mopso, to 1,000). Default 2. */
  k?: number;
  /** Fixes the random choices of the fit. Default 0. */
  seed?: number;
  /** The column of numbers or vectors to cluster by. Default 'features'. */
  featuresCol?: string;
  /** The column that the model adds for each row's cluster. Default 'prediction'. */
  predictionCol?: string;
}

/** The type, range and default of each of the `ClusteringOptions`. */
export const CLUSTERING_RULES = {
  k: option.integer({ min: 1, max: 100_000 }).or(2),
  seed,
  featuresCol,
  predictionCol,
};

/** Warns when a fit found fewer clusters than the option `k` asked for. */
export function warnIfFewerClusters(table: Table, owner: string, found: number, k: number): void {
  if (found >= k) return;
  warn(
    table.context,
    `${owner} found ${found} of the ${k} clusters asked for: too few rows differ. Lower k.`,
  );
}
