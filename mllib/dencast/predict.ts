// The paper's Algorithm 4. Between unit vectors, the squared distance is 2 - 2 · cosine.

import { positionsWhere } from '../../rdd/internal/common.js';
import type { Column } from '../../table/blocks.js';
import type { Field } from '../../table/index.js';
import { NONE } from '../core/int-collections.js';
import { cosineThreshold } from '../neighbors/lsh/hyperplanes.js';
import type { LshSearch } from '../neighbors/lsh/nearest.js';
import type { Matches, NearestSearch, OpenShard, PreparedQueries } from '../neighbors/matches.js';
import { unitVectors } from '../neighbors/points.js';
import { meanTargets, type Widths, weightedTargets } from './cluster-sums.js';
import { type Space, scaleRows } from './objects.js';
import type { DencastRule, Settings } from './options.js';
import { decodeTargets, targetField } from './target.js';
import type { IndexShard } from './training-index.js';

/** The options that a fitted model still needs, and that are saved with it. */
export type PredictionSettings = Pick<
  Settings,
  'rule' | 'minSim' | 'featuresCol' | 'predictionCol' | 'coreCol' | 'clusterCol' | 'similarityCol'
> & {
  /** It is absent where the search is exact. */
  lsh?: LshSearch;
};

/** Selects the options that prediction needs, in an index of so many shards. */
export function predictionSettings(options: Settings, shards: number): PredictionSettings {
  const { rule, minSim, featuresCol, predictionCol, coreCol, clusterCol, similarityCol } = options;
  const settings = { rule, minSim, featuresCol, predictionCol, coreCol, clusterCol, similarityCol };
  const { search, permutations, seed } = options;
  return search === 'exact' ? settings : { ...settings, lsh: { permutations, seed, shards } };
}

/** Returns the number of features and of targets in a space. */
export function widthsOf({ features, targets }: Space): Widths {
  return { features: features.low.length, targets: targets.low.length };
}

/** Lists the columns that `transform` adds, in the order of `predictedColumns`. */
export function predictedFields({ target }: Space, settings: PredictionSettings): Field[] {
  const { predictionCol, coreCol, clusterCol, similarityCol } = settings;
  const fields: Field[] = target
    ? [targetField(target, predictionCol)]
    : [
        { name: predictionCol, type: 'number' },
        { name: coreCol, type: 'boolean' },
      ];
  for (const name of [clusterCol, similarityCol]) if (name) fields.push({ name, type: 'number' });
  return fields;
}

/** The facts of a match are its cluster, its core flag, and then the predicted targets. */
const [CLUSTER, CORE, FIRST_TARGET] = [0, 1, 2];

const radiusOf = (minSim: number): number => 2 - 2 * cosineThreshold(minSim);

/** Opens the rows of a shard, or under the rule 'representative' its clusters' means. */
export function openShard(
  { members, means, clusters, core, sums }: IndexShard,
  space: Space,
  rule: DencastRule,
): OpenShard {
  const widths = widthsOf(space);
  const { low, span } = space.targets;
  const byMeans = space.target !== undefined && rule === 'representative';
  const { tree, places } = byMeans ? means : members;
  return {
    tree,
    group: 0,
    describe(slot, query, facts, at) {
      const position = places[slot];
      facts[at + CLUSTER] = position === NONE ? NONE : clusters[position];
      if (!space.target) {
        facts[at + CORE] = core[slot];
        return;
      }
      const scaled = byMeans
        ? meanTargets(sums, position, widths)
        : weightedTargets(sums, position, query, widths);
      for (let t = 0; t < scaled.length; t++)
        facts[at + FIRST_TARGET + t] = span[t] === Infinity ? low[t] : low[t] + scaled[t] * span[t];
    },
  };
}

/** Makes the columns that `predictedFields` lists. */
export function predictedColumns(
  { ids, distances, facts }: Matches,
  { target, mean }: Space,
  { minSim, clusterCol, similarityCol }: PredictionSettings,
): Column[] {
  const width = FIRST_TARGET + mean.length;
  const radius = target ? Infinity : radiusOf(minSim);
  const [labels, core] = [new Float64Array(ids.length), new Float64Array(ids.length)];
  const targets = new Float64Array(ids.length * mean.length);
  for (let row = 0, to = 0; row < ids.length; row++) {
    labels[row] = distances[row] <= radius ? facts[row * width + CLUSTER] : NONE;
    core[row] = distances[row] === 0 ? facts[row * width + CORE] : 0;
    for (let t = FIRST_TARGET; t < width; t++) targets[to++] = facts[row * width + t];
  }
  const clusters: Column = { type: 'number', values: labels };
  const columns: Column[] = target
    ? [decodeTargets(target, targets)]
    : [clusters, { type: 'boolean', values: core }];
  if (clusterCol) columns.push(clusters);
  if (similarityCol) {
    const values = distances.map((distance, row) => (ids[row] === NONE ? NaN : 1 - distance / 2));
    columns.push({ type: 'number', values });
  }
  return columns;
}

/** Scales the features to unit vectors. A zero vector is similar to nothing, and is not searched. */
export function unitQueries(features: Float64Array, { features: scale }: Space): PreparedQueries {
  const dims = scale.low.length;
  const values = unitVectors(scaleRows(features, scale), dims);
  const searched = positionsWhere(values.length / dims, (row) => !Number.isNaN(values[row * dims]));
  return { values, groups: [searched] };
}

/** The search for each query's most similar row. Only a cluster label stops at `minSim`. */
export function predictionSearch(
  space: Space,
  settings: PredictionSettings,
): NearestSearch<IndexShard> {
  const isUnbounded = space.target !== undefined || settings.similarityCol !== undefined;
  return {
    norm: 'squares',
    radius: isUnbounded ? Infinity : radiusOf(settings.minSim),
    lsh: settings.lsh,
    prepare: (features) => unitQueries(features, space),
    open: (shard) => openShard(shard, space, settings.rule),
    unmatched: [NONE, 0, ...space.mean],
    toColumns: (matches) => predictedColumns(matches, space, settings),
  };
}
