// The paper's Algorithm 1, but for its last line, the prediction.
import type { RDD } from '../../rdd/index.js';
import type { CacheScope } from '../core/cache-scope.js';
import { zipShards } from '../core/shards.js';
import { renumberLabels } from '../graph/relabel.js';
import { type LshOptions, neighborGraph } from '../neighbors/lsh/graph.js';
import { estimateRecall } from '../neighbors/lsh/recall.js';
import type { PointSet, Points } from '../neighbors/points.js';
import { type Assigned, countNoise } from './assignments.js';
import { rowsOfClusterIds } from './cluster-ids.js';
import { findCores } from './cores.js';
import { propagate, propagateToFixpoint } from './propagate.js';

/** The objects and their clusters, as two cached RDDs whose shards line up, with their counts. */
export interface Clustering {
  shards: RDD<Points>;
  assigned: RDD<Assigned>;
  /** The objects that were drawn to estimate recall. */
  recallQueries: Points;
  edges: number;
  cores: number;
  clusters: number;
  rounds: number;
  recall: number | undefined;
  noise: number;
}

/** Clusters objects by density on their approximate cosine graph. */
export async function clusterObjects(
  objects: PointSet,
  options: LshOptions & { minPts: number; labelChangeRate: number; maxRounds?: number },
  scope: CacheScope,
): Promise<Clustering> {
  const { minSim, minPts, labelChangeRate, maxRounds = Infinity } = options;

  // Line 2: the neighbourhood graph, by locality-sensitive hashing.
  const lsh = await neighborGraph(objects, options, scope);

  // Lines 3 and 4: the core objects, which have at least minPts neighbours.
  const { graph, edges, cores } = await findCores(lsh.graph, minPts, scope);
  const recall = await estimateRecall(lsh.shards, graph, lsh.recallQueries, minSim);

  // Line 5: cores pass their cluster ids on, until few ids change.
  const { labels, rounds } =
    labelChangeRate > 0
      ? await propagate(graph, { threshold: labelChangeRate * edges, maxRounds }, scope)
      : await propagateToFixpoint(graph, scope);
  const { numbers, count: clusters } = await renumberLabels(
    labels.map(rowsOfClusterIds),
    objects.count,
    scope,
  );

  // Line 6: the clusters are joined with the objects again.
  const assigned = scope.cache(
    zipShards(graph, numbers, ({ ids, core }, labels) => ({ ids, core, labels })),
  );
  const noise = await assigned.map(countNoise).fold(0, (a, b) => a + b);
  const { shards, recallQueries } = lsh;
  return { shards, assigned, recallQueries, edges, cores, clusters, rounds, recall, noise };
}
