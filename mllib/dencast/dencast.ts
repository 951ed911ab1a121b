import { CacheScope } from '../core/cache-scope.js';
import { checkOptions } from '../core/options.js';
import { zipShards } from '../core/shards.js';
import { warn } from '../core/warnings.js';
import { renumberLabels } from '../graph/relabel.js';
import { hyperplanesFor, neighborGraph } from '../neighbors/lsh/graph.js';
import { estimateRecall } from '../neighbors/lsh/recall.js';
import { ModelBlocks } from '../persistence/model-blocks.js';
import type { Estimator } from '../pipeline/model.js';
import type { Table } from '../table/table.js';
import { countNoise } from './assignments.js';
import { findCores } from './cores.js';
import { DencastModel } from './model.js';
import { readObjects } from './objects.js';
import { type DencastOptions, RULES, type Settings } from './options.js';
import { predictionSettings, widthsOf } from './predict.js';
import { propagate, propagateToFixpoint } from './propagate.js';
import { buildIndex } from './training-index.js';

/**
 * DENCAST: density-based clustering on an approximate cosine graph, and regression for one target
 * or many from those clusters (Corizzo, Pio, Ceci and Malerba).
 *
 * A fit takes O(rows · (hyperplanes + permutations · window) · columns) time, and memory on the
 * workers for the rows and the edges. The clusters do not depend on the partitions.
 *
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
    const { minSim, minPts, labelChangeRate, window = 2 * minPts } = options;
    using scope = new CacheScope();

    const { objects, space, firstIds } = await readObjects(table, options, scope);
    const { hyperplanes = hyperplanesFor(objects.count) } = options;

    // Line 2: the neighbourhood graph, by locality-sensitive hashing.
    const lsh = await neighborGraph(objects, { ...options, hyperplanes, window }, scope);

    // Lines 3 and 4: the core objects, which have at least minPts neighbours.
    const { graph, edges, cores } = await findCores(lsh.graph, minPts, scope);
    const recall = await estimateRecall(lsh.shards, graph, lsh.recallQueries, minSim);

    // Line 5: cores pass their cluster ids on, until few ids change.
    const { labels, rounds } =
      labelChangeRate > 0
        ? await propagate(graph, labelChangeRate * edges, scope)
        : await propagateToFixpoint(graph, scope);
    const { numbers, count: clusters } = await renumberLabels(labels, objects.count, scope);

    // Line 6: the clusters are joined with the objects again.
    const assigned = scope.cache(
      zipShards(graph, numbers, ({ ids, core }, labels) => ({ ids, core, labels })),
    );
    const noise = await assigned.map(countNoise).fold(0, (a, b) => a + b);
    const index = scope.cache(buildIndex(lsh.shards, assigned, widthsOf(space)));

    if (clusters === 0) warn(table.context, noClusters(options));
    const state = {
      settings: predictionSettings(options),
      space,
      summary: { rows: objects.count, edges, cores, noise, clusters, rounds, hyperplanes, recall },
      firstIds,
      assigned: new ModelBlocks(assigned),
      index: new ModelBlocks(index),
    };
    return new DencastModel(state, scope.detach(lsh.shards, assigned, index));
  }
}

function noClusters({ minSim, minPts, labelCol }: Settings): string {
  const outcome = labelCol ? 'it predicts the training mean' : 'every row is noise';
  return `Dencast found no cluster, so ${outcome}. Lower minSim (${minSim}) or minPts (${minPts}).`;
}
