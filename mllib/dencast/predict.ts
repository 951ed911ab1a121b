// The paper's Algorithm 4. Between unit vectors, the squared distance is 2 - 2 · cosine.
import { NONE } from '../core/int-collections.js';
import { positionsWhere } from '../core/typed-arrays.js';
import { cosineThreshold } from '../neighbors/lsh/hyperplanes.js';
import type { LshSearch } from '../neighbors/lsh/nearest.js';
import { unitVectors } from '../neighbors/points.js';
import { NearestMatches, type PartitionSearch } from '../neighbors/search.js';
import type { Column } from '../table/column/block.js';
import type { Field } from '../table/column/schema.js';
import { meanTargets, type Widths, weightedTargets } from './cluster-sums.js';
import { type Space, scaleInto } from './objects.js';
import type { Settings } from './options.js';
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

/** Lists the columns that `transform` adds, in the order of `PredictionSearch.finish`. */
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

/** Whether a match may be less similar than `minSim`. */
export function isUnbounded({ target }: Space, { similarityCol }: PredictionSettings): boolean {
  return target !== undefined || similarityCol !== undefined;
}

/**
 * Predicts for one partition of queries. Over several shards, a first pass looks only as far as
 * `minSim`, which rules out most of a shard at once. Only the queries that it leaves unmatched need
 * a second pass without a limit.
 */
export class PredictionSearch implements PartitionSearch<IndexShard> {
  readonly #widths: Widths;
  readonly #radius: number;
  readonly #matches: NearestMatches;
  readonly #clusters: Float64Array;
  readonly #core: Float64Array;
  readonly #targets: Float64Array;
  #active: Int32Array;
  #unlimited = false;

  constructor(
    features: Float64Array,
    private readonly space: Space,
    private readonly settings: PredictionSettings,
    private readonly unlimitedPass: number,
  ) {
    this.#widths = widthsOf(space);
    const dims = this.#widths.features;
    const rows = features.length / dims;
    const scaled = scaleInto(new Float64Array(features.length), 0, dims, features, space.features);
    const units = unitVectors(scaled, dims);
    this.#radius = 2 - 2 * cosineThreshold(settings.minSim);
    this.#matches = new NearestMatches(units, dims, 'squares', this.#radius, settings.lsh);
    this.#active = positionsWhere(rows, (row) => !Number.isNaN(units[row * dims]));
    this.#clusters = new Float64Array(rows).fill(NONE);
    this.#core = new Float64Array(rows);
    this.#targets = new Float64Array(rows * this.#widths.targets);
    for (let at = 0; at < this.#targets.length; at += space.mean.length)
      this.#targets.set(space.mean, at);
  }

  visit(shard: IndexShard, pass: number): void {
    const { ids, distances } = this.#matches;
    if (pass === this.unlimitedPass && !this.#unlimited) {
      this.#unlimited = true;
      this.#active = this.#active.filter((query) => ids[query] === NONE);
      for (const query of this.#active) distances[query] = Infinity;
    }
    const byMeans = this.space.target !== undefined && this.settings.rule === 'representative';
    const { tree, places } = byMeans ? shard.means : shard.members;
    this.#matches.update(tree, this.#active, (query, slot) => {
      const position = places[slot];
      if (this.space.target) this.#predict(query, shard, position, byMeans);
      else {
        const joins = position !== NONE && distances[query] <= this.#radius;
        this.#clusters[query] = joins ? shard.clusters[position] : NONE;
        this.#core[query] = distances[query] === 0 ? shard.core[slot] : 0;
      }
    });
  }

  #predict(
    query: number,
    { clusters, sums }: IndexShard,
    position: number,
    byMeans: boolean,
  ): void {
    const { features, targets } = this.#widths;
    const { low, span } = this.space.targets;
    const unit = this.#matches.queries.subarray(query * features, (query + 1) * features);
    const scaled = byMeans
      ? meanTargets(sums, position, this.#widths)
      : weightedTargets(sums, position, unit, this.#widths);
    for (let t = 0; t < targets; t++) {
      this.#targets[query * targets + t] =
        span[t] === Infinity ? low[t] : low[t] + scaled[t] * span[t];
    }
    this.#clusters[query] = clusters[position];
  }

  finish(): Column[] {
    const { target } = this.space;
    const { ids, distances } = this.#matches;
    const clusters: Column = { type: 'number', values: this.#clusters };
    const columns: Column[] = target
      ? [decodeTargets(target, this.#targets)]
      : [clusters, { type: 'boolean', values: this.#core }];
    if (this.settings.clusterCol) columns.push(clusters);
    if (this.settings.similarityCol) {
      const values = distances.map((distance, query) =>
        ids[query] === NONE ? Number.NaN : 1 - distance / 2,
      );
      columns.push({ type: 'number', values });
    }
    return columns;
  }
}
