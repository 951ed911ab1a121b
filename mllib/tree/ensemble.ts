// What the regressor's and the classifier's models share.
import { addPredictions, type Tree } from '../kernels/trees.js';
import { BinEncoder, type FeatureBins } from './bins.js';

/** The trees of one target or margin. It is `base` plus the value of the row's leaf in each tree. */
export interface Ensemble {
  base: number;
  trees: Tree[];
  /** The total gain of the splits on each feature. */
  gains: Float64Array;
}

/** Some ensembles, and the bins that their trees split on. */
export interface BoostedTrees {
  bins: FeatureBins[];
  ensembles: Ensemble[];
}

/** Each ensemble's predictions for row-major features. */
export function predictEach(
  { bins, ensembles }: BoostedTrees,
  features: Float64Array,
): Float64Array[] {
  const rows = { codes: new Uint8Array(features.length), width: bins.length };
  new BinEncoder(bins).encode(features, rows.codes);
  const count = features.length / bins.length;
  return ensembles.map(({ base, trees }) =>
    addPredictions(rows, trees, new Float64Array(count).fill(base)),
  );
}

/** Each feature's share of the gain, averaged over the ensembles that have a split. */
export function importancesOf({ bins, ensembles }: BoostedTrees): number[] {
  const shares = ensembles.flatMap(({ gains }) => {
    const total = gains.reduce((sum, gain) => sum + gain, 0);
    return total > 0 ? [gains.map((gain) => gain / total)] : [];
  });
  return bins.map((_, j) => shares.reduce((sum, own) => sum + own[j] / shares.length, 0));
}
