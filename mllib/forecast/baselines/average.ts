import {
  columnLike,
  fieldLike,
  finiteAt,
  noRows,
  type Place,
  placeOf,
  type Shape,
} from '../../pipeline/columns.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import {
  type Checked,
  checkOptions,
  labelCol,
  predictionCol,
  seed,
} from '../../pipeline/options.js';
import type { Block } from '../../table/block.js';
import type { Table } from '../../table/table.js';
import { addRow, meanOf, mergeSums, type Sums } from './sums.js';

export interface AverageOptions {
  /** A number, or a vector of several targets. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Accepted as by every estimator. Nothing here is random. */
  seed?: number;
}

const RULES = { labelCol, predictionCol, seed };

export function sumLabels(block: Block, labels: Place): Sums {
  const values = finiteAt(block, labels);
  const sums: Sums = new Map();
  for (let row = 0; row < block.rows; row++) addRow(sums, '', values, row, labels.width);
  return sums;
}

/** The papers' AVG baseline: it predicts the training mean of each target. A fit is one pass. */
export class Average implements Estimator<AverageModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: AverageOptions = {}) {
    this.#options = checkOptions('Average', options, RULES);
  }

  async fit(table: Table): Promise<AverageModel> {
    const labels = placeOf(table, this.#options.labelCol);
    const sums = await table.blocks
      .map((block) => sumLabels(block, labels))
      .fold(new Map(), mergeSums);
    const sum = sums.get('');
    if (!sum) throw noRows('Average');
    return new AverageModel({
      predictionCol: this.#options.predictionCol,
      shape: { vector: labels.vector, width: labels.width },
      mean: meanOf(sum),
    });
  }
}

/** The training mean. `transform` adds it to every row, shaped like the label. */
export class AverageModel extends Model<{
  predictionCol: string;
  shape: Shape;
  mean: Float64Array;
}> {
  /** @internal */
  static readonly format = { kind: 'average', version: 1 };

  transform(table: Table): Table {
    const { predictionCol, shape, mean } = this.state;
    return table.withBlockColumns([fieldLike(shape, predictionCol)], ({ rows }) => {
      const values = new Float64Array(rows * mean.length).map((_, i) => mean[i % mean.length]);
      return [columnLike(shape, values)];
    });
  }
}
