import type { Context } from '../../rdd/index.js';
import { checkOptions } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import type { Unpersistable } from '../core/cache-scope.js';
import { findNumericColumn } from '../core/numeric-columns.js';
import { withSearch } from '../neighbors/search.js';
import type { ModelBlocks } from '../persistence/model-blocks.js';
import { Model } from '../pipeline/model.js';
import { type Assigned, assignmentTable } from './assignments.js';
import type { Space } from './objects.js';
import { type DencastRule, RULES } from './options.js';
import { type PredictionSettings, predictedFields, predictionSearch } from './predict.js';
import type { IndexShard } from './training-index.js';

/** What a DENCAST fit found. */
export interface DencastSummary {
  /** The number of training rows. */
  rows: number;
  /** The distinct, undirected edges of the neighbourhood graph. */
  edges: number;
  /** The rows that have at least `minPts` neighbours. */
  cores: number;
  /** The rows in no cluster. */
  noise: number;
  /** The number of clusters. */
  clusters: number;
  /**
   * The rounds of label propagation. It is 1 at `labelChangeRate` 0, where connected components
   * replace them.
   */
  rounds: number;
  /** The bits of a signature, as given or as chosen from the number of rows. */
  hyperplanes: number;
  /**
   * The share of exact neighbours that the graph has, over `recallSample` rows. It is undefined if
   * that is 0.
   */
  recall: number | undefined;
  /**
   * With `search: 'approximate'`, the share of `recallSample` training rows for which that search
   * finds the most similar other row.
   */
  searchRecall?: number;
}

interface DencastState {
  settings: PredictionSettings;
  space: Space;
  summary: DencastSummary;
  /** The id of each training partition's first row, and then the number of rows. */
  firstIds: Int32Array;
  assigned: ModelBlocks<Assigned>;
  index: ModelBlocks<IndexShard>;
}

/**
 * DENCAST's clusters, with the training rows, which stay on the workers.
 *
 * With a `labelCol`, `transform` adds the predicted target. A row whose scaled features are all
 * zero matches nothing, and gets the training mean. Without one, it adds the cluster of the most
 * similar training row (-1 if that is noise, or less similar than `minSim`) and `core`.
 */
export class DencastModel extends Model<DencastState> {
  /** @internal */
  static readonly format = { kind: 'dencast', version: 1 };
  readonly #cached: Unpersistable[];

  /** @internal */
  constructor(state: DencastState, cached: Unpersistable[] = []) {
    super(state);
    this.#cached = cached;
  }

  /** The counts of the fit. Reading them runs no job. */
  get summary(): DencastSummary {
    return { ...this.state.summary };
  }

  /** The number of clusters, which are numbered from 0. */
  get numClusters(): number {
    return this.state.summary.clusters;
  }

  /** Adds the prediction, lazily. The search is exact unless the fit had `search: 'approximate'`. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { space, settings, summary, index } = this.state;
    return withSearch(table, index.rdd(table.context), {
      features: findNumericColumn(table, settings.featuresCol, space.features.low.length),
      fields: predictedFields(space, settings),
      indexRows: summary.rows,
      search: predictionSearch(space, settings),
    });
  }

  /**
   * Returns the `cluster` and `core` of the training rows, in their order and partitions. It needs
   * one shuffle and no search.
   */
  assignments(sc: Context): Table {
    return assignmentTable(this.state.assigned.rdd(sc), this.state.firstIds);
  }

  /** Returns a model of the same fit that predicts by another rule. Nothing is computed again. */
  withRule(rule: DencastRule): DencastModel {
    const checked = checkOptions('Dencast', { rule }, { rule: RULES.rule });
    const settings = { ...this.state.settings, ...checked };
    return new DencastModel({ ...this.state, settings }, this.#cached);
  }

  /** Frees the workers' copy of the training rows. The model still works, by computing them again. */
  unpersist(): void {
    for (const rdd of this.#cached) rdd.unpersist();
  }
}
