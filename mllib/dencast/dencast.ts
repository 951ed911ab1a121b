import { checkOptions, warn } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { hyperplanesFor } from '../neighbors/lsh/graph.js';
import { estimateSearchRecall } from '../neighbors/lsh/nearest.js';
import { unitPoints } from '../neighbors/points.js';
import { ModelBlocks } from '../persistence/model-blocks.js';
import type { Estimator } from '../pipeline/model.js';
import { clusterObjects } from './cluster-objects.js';
import { DencastModel, type DencastSummary } from './model.js';
import { readObjects } from './objects.js';
import { type DencastOptions, RULES, type Settings } from './options.js';
import { predictionSettings, widthsOf } from './predict.js';
import { buildIndex } from './training-index.js';

/**
 * DENCAST: density-based clustering on an approximate cosine graph, and regression for one target
 * or many from those clusters (Corizzo, Pio, Ceci and Malerba).
 *
 * A fit takes O(rows · (hyperplanes + permutations · window) · columns) time, and memory on the
 * workers for the rows and the edges. The clusters do not depend on the partitions.
 *
 * @example
 * ```ts
 * const rows = sc.range(0, 40).map((i) => ({ features: [i % 2, 1 - (i % 2)], label: 10 * (i % 2) }));
 * const table = await Table.fromRdd(rows);
 * const model = await new Dencast({ labelCol: 'label', labelChangeRate: 0 }).fit(table);
 * model.numClusters; // => 2
 * await rmse(model.transform(table)); // => 0
 * ```
 */
export class Dencast implements Estimator<DencastModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: DencastOptions = {}) {
    this.#options = checkOptions('Dencast', options, RULES);
  }

  /**
   * Clusters the rows by the paper's Algorithm 1. Its last line, the prediction, is the model's
   * `transform`.
   */
  async fit(table: Table): Promise<DencastModel> {
    const options = this.#options;
    const { window = 2 * options.minPts } = options;
    using scope = new CacheScope();

    const { objects, space, firstIds } = await readObjects(table, options, scope);
    const { hyperplanes = hyperplanesFor(objects.count) } = options;

    const { shards, assigned, recallQueries, ...counts } = await clusterObjects(
      objects,
      { ...options, hyperplanes, window },
      scope,
    );
    const index = scope.cache(buildIndex(shards, assigned, widthsOf(space)));

    if (counts.clusters === 0) warn(table.context, noClusters(options));
    const settings = predictionSettings(options, shards.getNumPartitions());
    const summary: DencastSummary = { rows: objects.count, ...counts, hyperplanes };
    if (settings.lsh) {
      const queries = unitPoints(recallQueries, widthsOf(space).features, objects.dims);
      const trees = index.map(({ members }) => members.tree);
      summary.searchRecall = await estimateSearchRecall(trees, queries, settings.lsh);
    }
    const state = {
      settings,
      space,
      summary,
      firstIds,
      assigned: new ModelBlocks(assigned),
      index: new ModelBlocks(index),
    };
    return new DencastModel(state, scope.detach(shards, assigned, index));
  }
}

function noClusters({ minSim, minPts, labelCol }: Settings): string {
  const outcome = labelCol ? 'it predicts the training mean' : 'every row is noise';
  return `Dencast found no cluster, so ${outcome}. Lower minSim (${minSim}) or minPts (${minPts}).`;
}
