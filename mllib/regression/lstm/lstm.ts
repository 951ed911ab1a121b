import { type Checked, checkOptions, option } from '../../../rdd/internal/common.js';
import type { Row, Table } from '../../../table/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { fieldLike, findNumericColumn, type RegressorColumns } from '../../core/numeric-columns.js';
import { findSeriesColumns } from '../../feature/inputs/series-columns.js';
import { meanProduct } from '../../linalg/moments.js';
import { realSpread } from '../../linalg/spread.js';
import { type Estimator, Model } from '../../pipeline/model.js';
import { type RowResults, withRowResults } from '../prediction/row-results.js';
import { REGRESSOR_RULES, summarizeTraining } from '../training/summary.js';
import { Network, type Sizes } from './network.js';
import { gatherSequenceParts, type Scaling, type SequencePart, sequenceOf } from './sequences.js';
import { train } from './train.js';

/** The network's size, the training schedule and the columns of `Lstm`. */
export interface LstmOptions {
  /** The number of units, up to 512. Default 16. */
  hiddenSize?: number;
  /** The share of the units' outputs that each training step hides, below 1. Default 0.1. */
  dropout?: number;
  /** Adam's first step size, up to 1. It decays linearly over the epochs. Default 0.01. */
  learningRate?: number;
  /** The rows in a step, rounded up to whole sequences. Default 64. */
  batchSize?: number;
  /** Default: 10, or more for a small table, up to 50, so as to make 200 steps. */
  epochs?: number;
  /** With it, a sequence is one series' rows of one date, in time order. Without it, one row. */
  timeCol?: string;
  /** The plant or station of each row. */
  seriesCol?: string;
  /**
   * The feature vectors, which need no scaling: the model standardises them. Default 'features'.
   */
  featuresCol?: string;
  /** A number, or a vector of several targets. Default 'label'. */
  labelCol?: string;
  /** Default 'prediction'. */
  predictionCol?: string;
  /** Fixes the first weights, the order of the sequences and the dropout. Default 0. */
  seed?: number;
}

const RULES = {
  hiddenSize: option.integer({ min: 1, max: 512 }).or(16),
  dropout: option.number({ min: 0, below: 1 }).or(0.1),
  learningRate: option.number({ above: 0, max: 1 }).or(0.01),
  batchSize: option.integer({ min: 1 }).or(64),
  epochs: option.integer({ min: 1 }),
  timeCol: option.column(),
  seriesCol: option.column(),
  ...REGRESSOR_RULES,
};

/** A task with fewer rows would take too few steps between two averagings. */
const TASK_ROWS = 2048;

/**
 * A long short-term memory network with dropout, trained by Adam on the squared error. Partitions
 * train in parallel, and their weights are averaged after each epoch. An epoch is one job, and
 * takes O(rows · hiddenSize · (hiddenSize + features)).
 */
export class Lstm implements Estimator<LstmModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: LstmOptions = {}) {
    this.#options = checkOptions('Lstm', options, RULES);
  }

  /** Trains the network. It refuses an empty table, and values that are missing or infinite. */
  async fit(table: Table): Promise<LstmModel> {
    const options = this.#options;
    const { timeCol, seriesCol } = options;
    const seriesColumns = findSeriesColumns(table, timeCol, seriesCol);
    const { features, labels, moments, columns } = await summarizeTraining('Lstm', table, options);
    const scaling = (first: number, width: number): Scaling => ({
      centre: [...moments.mean.subarray(first, first + width)],
      unit: Array.from({ length: width }, (_, i) =>
        realSpread(Math.sqrt(meanProduct(moments, first + i, first + i)), moments.mean[first + i]),
      ),
    });
    const [inputs, targets] = [scaling(0, features.width), scaling(features.width, labels.width)];
    const source = {
      seriesColumns,
      features: { ...features, ...inputs },
      labels: { ...labels, ...targets },
    };

    const tasks = Math.min(table.blocks.getNumPartitions(), Math.ceil(moments.count / TASK_ROWS));
    const steps = Math.ceil(moments.count / tasks / options.batchSize);
    const { epochs = Math.max(10, Math.min(50, Math.ceil(200 / steps))) } = options;
    const sizes = { inputs: features.width, hidden: options.hiddenSize, targets: labels.width };
    using scope = new CacheScope();
    const sequences = gatherSequenceParts(table.blocks, source, tasks).map((parts) => {
      const { rows, features, labels } = sequenceOf(parts);
      return { rows, features, labels };
    });
    const parameters = await train(scope.cache(sequences), sizes, { ...options, epochs });
    return new LstmModel({ timeCol, seriesCol, ...columns, sizes, inputs, targets, parameters });
  }
}

interface LstmState extends RegressorColumns {
  timeCol: string | undefined;
  seriesCol: string | undefined;
  sizes: Sizes;
  inputs: Scaling;
  targets: Scaling;
  parameters: Float64Array;
}

/** Runs each sequence through the network, and addresses the predictions to the sequence's rows. */
export function* predictSequences(
  state: LstmState,
  sequences: Iterable<SequencePart[]>,
): Iterable<RowResults> {
  const network = new Network(state.sizes, state.parameters);
  const { centre, unit } = state.targets;
  const { width } = state.shape;
  for (const parts of sequences) {
    const sequence = sequenceOf(parts);
    const out = network.predict(sequence);
    const results = parts.map(({ rows }) => new Float64Array(rows * width));
    for (const [t, [part, row]] of sequence.origins.entries()) {
      for (let k = 0; k < width; k++)
        results[part][row * width + k] = centre[k] + unit[k] * out[t * width + k];
    }
    for (const [i, { addresses }] of parts.entries()) yield [addresses, [results[i]]];
  }
}

/** A trained network. `transform` shuffles the features, to bring each sequence to one task. */
export class LstmModel extends Model<LstmState> {
  /** @internal */
  static readonly format = { kind: 'lstm', version: 1 };

  /**
   * Adds the prediction. It is lazy, and costs a shuffle of the features and one of the results.
   */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const seriesColumns = findSeriesColumns(table, state.timeCol, state.seriesCol);
    const features = {
      ...findNumericColumn(table, state.featuresCol, state.sizes.inputs),
      ...state.inputs,
    };
    const partitions = Math.max(1, table.blocks.getNumPartitions());
    const results = gatherSequenceParts(
      table.blocks,
      { seriesColumns, features },
      partitions,
    ).mapPartitions((sequences) => predictSequences(state, sequences));
    return withRowResults(table, [fieldLike(state.shape, state.predictionCol)], results);
  }
}
