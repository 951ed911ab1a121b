import type { Row, Table } from '../../../table/index.js';
import { type Shape, withNumericColumn } from '../../core/numeric-columns.js';
import { type ClassifierColumns, type ClassLabel, classLabels } from '../../feature/classes.js';
import { encode } from '../../feature/inputs/encoding.js';
import { type Input, locateInputs, type RawRows, readInputs } from '../../feature/inputs/inputs.js';
import { Model } from '../../pipeline/model.js';
import type { Centres } from './centres.js';
import { type CentreIndex, indexCentres, predictTargets, type Smoothing } from './predict.js';
import { embed, type LearnedSpace } from './space.js';

/** What a fit of `LearnedDencast` found. */
export interface LearnedDencastSummary {
  /** The number of training rows that have their labels. */
  rows: number;
  /** The greatest distance between neighbours in the learned space, as chosen from the data. */
  radius: number;
  /** The distinct, undirected edges of the neighbourhood graph. */
  edges: number;
  /** The rows that have enough neighbours to pass their cluster on. */
  cores: number;
  /** The rows in no cluster. Prediction treats about 16,000 at most as clusters of one. */
  noise: number;
  /** The number of clusters. */
  clusters: number;
}

interface LearnedState {
  inputs: Input[];
  shape: Shape;
  predictionCol: string;
  space: LearnedSpace;
  centres: Centres;
  smoothing: Smoothing;
  summary: LearnedDencastSummary;
  /** Only a classifier has it. Its targets are then the indicators of the classes. */
  classifier?: ClassifierColumns;
}

/** The row-major targets of some rows, in their own units and within their training range. */
export function predictRows(space: LearnedSpace, index: CentreIndex, rows: RawRows): Float64Array {
  const { targets } = space.encoding;
  const queries = embed(space, encode(space.encoding, rows));
  return predictTargets(index, queries).map((value, i) => {
    const { centre, unit, least, most } = targets[i % targets.length];
    return Math.max(least, Math.min(most, centre + unit * value));
  });
}

/**
 * The learned scales, and each cluster's size, centre and mean targets.
 * `transform` adds the prediction, shaped like the label, and for classes their probabilities.
 */
export class LearnedDencastModel extends Model<LearnedState> {
  /** @internal */
  static readonly format = { kind: 'learned-dencast', version: 1 };

  /** The classes in ascending order, which is that of the probabilities. A regressor has none. */
  get classes(): ClassLabel[] {
    return this.state.classifier ? classLabels(this.state.classifier.classes) : [];
  }

  /** The counts of the fit. */
  get summary(): LearnedDencastSummary {
    return { ...this.state.summary };
  }

  /** The number of clusters. */
  get numClusters(): number {
    return this.state.summary.clusters;
  }

  /**
   * How much each input counts, then the series and the calendar features: the distance that one
   * standard deviation makes. It is 0 for a constant.
   */
  get featureScales(): { name: string; scale: number }[] {
    const { encoding, scales } = this.state.space;
    const used = new Set(encoding.columns.map(({ scale }) => scale));
    return encoding.scales.map((name, i) => ({ name, scale: used.has(i) ? scales[i] : 0 }));
  }

  /** Adds the prediction. It is lazy, and a row costs one search of a k-d tree of the centres. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { inputs, shape, predictionCol, space, centres, smoothing } = this.state;
    const index = indexCentres(centres, smoothing);
    const indices = locateInputs(table, inputs);
    return withNumericColumn(table, predictionCol, shape, (block) =>
      predictRows(space, index, readInputs(block, inputs, indices)),
    );
  }
}
