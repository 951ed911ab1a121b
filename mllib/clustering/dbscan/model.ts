import type { Row, Table } from '../../../table/index.js';
import type { Unpersistable } from '../../core/cache-scope.js';
import { NONE } from '../../core/int-collections.js';
import { findNumericColumn } from '../../core/numeric-columns.js';
import type { KdTree } from '../../kernels/kd-build.js';
import type { Boxes } from '../../neighbors/kd-boxes.js';
import type { NearestSearch } from '../../neighbors/matches.js';
import { withSearch } from '../../neighbors/search.js';
import type { ModelBlocks } from '../../persistence/model-blocks.js';
import { Model } from '../../pipeline/model.js';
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

/** The search for each query's nearest core. A query is searched once, among the cores of its own box. */
export function coreSearch({ metric, eps, boxes }: Geometry): NearestSearch<CoreShard> {
  return {
    ...ballOf(metric, eps),
    prepare(features) {
      const values = embed(metric, features, boxes.dims);
      return { values, groups: rowsByBox(values, boxes) };
    },
    open: ({ tree, box, clusters }) => ({
      tree,
      group: box,
      describe(slot, _query, facts, at) {
        facts[at] = clusters[slot];
      },
    }),
    unmatched: [NONE],
    toColumns: ({ ids, distances, facts }) => [
      { type: 'number', values: facts },
      { type: 'boolean', values: distances.map((d, i) => Number(d === 0 && ids[i] !== NONE)) },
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

  /** Adds each row's cluster and core flag. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { featuresCol, predictionCol, coreCol, geometry, cores, summary } = this.state;
    return withSearch(table, cores.rdd(table.context), {
      features: findNumericColumn(table, featuresCol, geometry.boxes.dims),
      fields: [
        { name: predictionCol, type: 'number' },
        { name: coreCol, type: 'boolean' },
      ],
      indexRows: summary.cores,
      search: coreSearch(geometry),
    });
  }

  /** Frees the workers' copy of the cores. The model still works, by computing them again. */
  unpersist(): void {
    for (const rdd of this.#cached) rdd.unpersist();
  }
}
