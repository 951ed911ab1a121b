import { Held } from '../graph/held.js';
import { zipShards } from '../graph/mail.js';
import { numberLabels } from '../graph/relabel.js';
import { hyperplanesFor, neighborGraph } from '../neighbors/lsh/graph.js';
import { estimateRecall } from '../neighbors/lsh/recall.js';
import type { Estimator } from '../pipeline/model.js';
import { ModelBlocks } from '../pipeline/model-blocks.js';
import { checkOptions } from '../pipeline/options.js';
import { warn } from '../pipeline/warnings.js';
import type { Table } from '../table/table.js';
import { countNoise } from './assignments.js';
import { findCores } from './cores.js';
import { DencastModel } from './model.js';
import { readObjects } from './objects.js';
import { type DencastOptions, RULES, type Settings } from './options.js';
import { predictionSettings, widthsOf } from './predict.js';
import { propagate, propagateFully } from './propagate.js';
import { buildIndex } from './training-index.js';

/**
 * DENCAST: density-based clustering on an approximate cosine graph, and regression for one target
 * or many from those clusters (Corizzo, Pio, Ceci and Malerba).
 *
 * A fit takes O(rows · (hyperplanes + permutations · window) · columns) time, and memory on the
 * workers for the rows and the edges. The clusters do not depend on the partitions.
 */
export class Dencast implements Estimator<DencastModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Settings;

  constructor(options: DencastOptions = {}) {
    this.#options = checkOptions('Dencast', options, RULES);
  }

  /** The paper's Algorithm 1. Its last line, the prediction, is the model's `transform`. */
  async fit(table: Table): Promise<DencastModel> {
    const options = this.#options;
    const { minSim, minPts, labelChangeRate, window = 2 * minPts } = options;
    using held = new Held();

    const { objects, space, firstIds } = await readObjects(table, options, held);
    const { hyperplanes = hyperplanesFor(objects.count) } = options;

    // Line 2: the neighbourhood graph, by locality-sensitive hashing.
    const lsh = await neighborGraph(objects, { ...options, hyperplanes, window }, held);

    // Lines 3 and 4: the core objects, which have at least minPts neighbours.
    const { graph, edges, cores } = await findCores(lsh.graph, minPts, held);
    const recall = await estimateRecall(lsh.shards, graph, lsh.probes, minSim);

    // Line 5: cores pass their cluster ids on, until few ids change.
    const { labels, rounds } =
      labelChangeRate > 0
        ? await propagate(graph, labelChangeRate * edges, held)
        : await propagateFully(graph, held);
    const { numbers, count: clusters } = await numberLabels(labels, objects.count, held);

    // Line 6: the clusters are joined with the objects again.
    const assigned = held.keep(
      zipShards(graph, numbers, ({ ids, core }, labels) => ({ ids, core, labels })),
    );
    const noise = await assigned.map(countNoise).fold(0, (a, b) => a + b);
    const index = held.keep(buildIndex(lsh.shards, assigned, widthsOf(space)));

    if (clusters === 0) warn(table.context, noClusters(options));
    const state = {
      settings: predictionSettings(options),
      space,
      summary: { rows: objects.count, edges, cores, noise, clusters, rounds, hyperplanes, recall },
      firstIds,
      assigned: new ModelBlocks(assigned),
      index: new ModelBlocks(index),
    };
    return new DencastModel(state, held.handOver(lsh.shards, assigned, index));
  }
}

function noClusters({ minSim, minPts, labelCol }: Settings): string {
  const outcome = labelCol ? 'it predicts the training mean' : 'every row is noise';
  return `Dencast found no cluster, so ${outcome}. Lower minSim (${minSim}) or minPts (${minPts}).`;
}
