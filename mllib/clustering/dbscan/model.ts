import type { Unpersistable } from '../../core/cache-scope.js';
import { NONE } from '../../core/int-collections.js';
import type { KdTree } from '../../kernels/kd-build.js';
import type { Boxes } from '../../neighbors/kd-boxes.js';
import { NearestMatches, type PartitionSearch, withSearch } from '../../neighbors/search.js';
import type { ModelBlocks } from '../../persistence/model-blocks.js';
import { Model } from '../../pipeline/model.js';
import { findNumericColumn } from '../../table/numeric-columns.js';
import type { Table } from '../../table/table.js';
import { rowsByBox } from './boxes.js';
import { ballOf, type DbscanMetric, embed } from './metric.js';

/** What a DBSCAN fit found. */
export interface DbscanSummary {
  /** The number of training rows. */
  rows: number;
  /** The rows that have at least `minPts` rows within eps. */
  cores: number;
  /** The number of clusters. */
  clusters: number;
}

/** The cores within eps of a box, and the cluster of each slot. */
interface CoreShard {
  box: number;
  tree: KdTree;
  clusters: Int32Array;
}

interface Geometry {
  metric: DbscanMetric;
  eps: number;
  boxes: Boxes;
}

interface DbscanState {
  featuresCol: string;
  predictionCol: string;
  coreCol: string;
  geometry: Geometry;
  summary: DbscanSummary;
  cores: ModelBlocks<CoreShard>;
}

/**
 * Starts the search for each query's nearest core. A query is searched once, among the cores of its
 * own box.
 */
export function nearestCores(
  features: Float64Array,
  { metric, eps, boxes }: Geometry,
): PartitionSearch<CoreShard> {
  const { norm, radius } = ballOf(metric, eps);
  const queries = embed(metric, features, boxes.dims);
  const matches = new NearestMatches(queries, boxes.dims, norm, radius);
  const active = rowsByBox(queries, boxes);
  const clusters = new Float64Array(matches.ids.length).fill(NONE);
  const isCore = new Float64Array(clusters.length);
  return {
    visit(shard) {
      matches.update(shard.tree, active[shard.box], (query, slot) => {
        clusters[query] = shard.clusters[slot];
        isCore[query] = matches.distances[query] === 0 ? 1 : 0;
      });
    },
    finish: () => [
      { type: 'number', values: clusters },
      { type: 'boolean', values: isCore },
    ],
  };
}

/**
 * DBSCAN's cores, which stay on the workers. `transform` gives a row the cluster of its nearest
 * core within eps, or -1, and says whether it coincides with a core. The training rows so get their
 * own labels, and among new rows -1 marks an anomaly.
 */
export class DbscanModel extends Model<DbscanState> {
  /** @internal */
  static readonly format = { kind: 'dbscan', version: 1 };
  readonly #cached: Unpersistable[];

  /** @internal */
  constructor(state: DbscanState, cached: Unpersistable[] = []) {
    super(state);
    this.#cached = cached;
  }

  /** The eps that was given, or the one that the fit suggested. */
  get eps(): number {
    return this.state.geometry.eps;
  }

  /** The counts of the fit. Reading them runs no job. */
  get summary(): DbscanSummary {
    return { ...this.state.summary };
  }

  /** The number of clusters. They are numbered from 0, in the order of their first cores' rows. */
  get numClusters(): number {
    return this.state.summary.clusters;
  }

  /**
   * Adds each row's cluster and core flag. Each partition of the table reads every shard of the
   * cores.
   */
  transform(table: Table): Table {
    const { featuresCol, predictionCol, coreCol, geometry, cores } = this.state;
    return withSearch(table, cores.rdd(table.context), {
      features: findNumericColumn(table, featuresCol, geometry.boxes.dims),
      fields: [
        { name: predictionCol, type: 'number' },
        { name: coreCol, type: 'boolean' },
      ],
      passes: 1,
      start: (features) => nearestCores(features, geometry),
    });
  }

  /** Frees the workers' copy of the cores. The model still works, by computing them again. */
  unpersist(): void {
    for (const rdd of this.#cached) rdd.unpersist();
  }
}
