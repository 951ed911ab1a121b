import {
  type Checked,
  checkOptions,
  OptionError,
  option,
  warn,
} from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import {
  type ColumnRef,
  columnLike,
  fieldLike,
  findNumericColumn,
  valuesAt,
} from '../core/numeric-columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { imputeRows } from './encoding/numbers.js';
import type { ColumnStatistics } from './encoding/statistics.js';
import { medians, modes } from './order-statistics.js';
import { columnStatistics } from './statistics.js';

/** The columns that `Imputer` fills, and with what. */
export interface ImputerOptions {
  /** Columns of numbers or vectors. Default ['features']. */
  inputCols?: readonly string[];
  /** One for each input. Default: the input columns, which are replaced. */
  outputCols?: readonly string[];
  /** Default 'mean'. The median is exact; of several modes, the least is taken. */
  strategy?: 'mean' | 'median' | 'mode';
}

const RULES = {
  inputCols: option.columns().or(['features']),
  outputCols: option.columns(),
  strategy: option.choice(['mean', 'median', 'mode']).or('mean'),
};

/**
 * Fills missing numbers. The mean costs one pass, the median a few more, and the mode a shuffle. A
 * feature with no value at all is filled with 0, with a warning.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ x: 1 }, { x: null }, { x: 3 }]));
 * const model = await new Imputer({ inputCols: ['x'] }).fit(table);
 * model.surrogates; // => [2]
 * ```
 */
export class Imputer implements Estimator<ImputerModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: ImputerOptions = {}) {
    this.#options = checkOptions('Imputer', options, RULES);
    const { inputCols, outputCols = inputCols } = this.#options;
    if (outputCols.length !== inputCols.length) {
      throw new OptionError('Imputer: outputCols must have one name for each of inputCols.');
    }
  }

  /** Finds each feature's surrogate. It refuses an empty table and infinite values. */
  async fit(table: Table): Promise<ImputerModel> {
    const { inputCols, outputCols } = this.#options;
    const inputs = inputCols.map((name) => findNumericColumn(table, name));
    const statistics = await columnStatistics('Imputer', table, inputs);
    const found = await this.#surrogatesOf(table, inputs, statistics);
    let position = -1;
    const surrogates = inputs.map(({ name, width, vector }) =>
      Float64Array.from({ length: width }, (_, c) => {
        if (statistics[++position].count > 0) return found[position];
        const where = vector ? `position ${c} of "${name}"` : `"${name}"`;
        warn(table.context, `Imputer found no value in ${where}, and fills it with 0.`);
        return 0;
      }),
    );
    return new ImputerModel({ inputCols, outputCols, surrogates });
  }

  async #surrogatesOf(
    table: Table,
    inputs: ColumnRef[],
    statistics: ColumnStatistics[],
  ): Promise<number[]> {
    const { strategy } = this.#options;
    if (strategy === 'mean') return statistics.map(({ mean }) => mean);
    return strategy === 'median' ? medians(table, inputs, statistics) : modes(table, inputs);
  }
}

interface ImputerState {
  inputCols: readonly string[];
  outputCols?: readonly string[];
  surrogates: Float64Array[];
}

/** A fitted `Imputer`: the surrogate that replaces a missing value of each feature. */
export class ImputerModel extends Model<ImputerState> {
  /** @internal */
  static readonly format = { kind: 'imputer', version: 1 };

  /** One for each column of numbers and each position of a vector, in the order of `inputCols`. */
  get surrogates(): number[] {
    return this.state.surrogates.flatMap((values) => [...values]);
  }

  /** Fills the missing values of `inputCols`. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { inputCols, outputCols, surrogates } = this.state;
    const inputs = inputCols.map((name, i) => findNumericColumn(table, name, surrogates[i].length));
    return table.withBlockColumns(
      inputs.map((input, i) => fieldLike(input, outputCols?.[i] ?? input.name)),
      (block) =>
        inputs.map((input, i) =>
          columnLike(input, imputeRows(valuesAt(block, input), surrogates[i])),
        ),
    );
  }
}
