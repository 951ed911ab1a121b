import { columnLike, fieldLike, type Place, placeOf, valuesAt } from '../pipeline/columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { type Checked, checkOptions, OptionError, option } from '../pipeline/options.js';
import { warn } from '../pipeline/warnings.js';
import type { Table } from '../table/table.js';
import { medians, modes } from './order-statistics.js';
import { measure, type Statistics } from './statistics.js';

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
 * Fills missing numbers. The mean costs one pass, the median a few more, and the mode a shuffle.
 * A feature with no value at all is filled with 0, with a warning.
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

  async fit(table: Table): Promise<ImputerModel> {
    const { inputCols, outputCols } = this.#options;
    const places = inputCols.map((name) => placeOf(table, name));
    const seen = await measure('Imputer', table, places);
    const typical = await this.#typicalValues(table, places, seen);
    let position = -1;
    const surrogates = places.map(({ name, width, vector }) =>
      Float64Array.from({ length: width }, (_, c) => {
        if (seen[++position].count > 0) return typical[position];
        const where = vector ? `position ${c} of "${name}"` : `"${name}"`;
        warn(table.context, `Imputer found no value in ${where}, and fills it with 0.`);
        return 0;
      }),
    );
    return new ImputerModel({ inputCols, outputCols, surrogates });
  }

  async #typicalValues(table: Table, places: Place[], seen: Statistics[]): Promise<number[]> {
    const { strategy } = this.#options;
    if (strategy === 'mean') return seen.map(({ mean }) => mean);
    return strategy === 'median' ? medians(table, places, seen) : modes(table, places);
  }
}

interface ImputerState {
  inputCols: readonly string[];
  outputCols?: readonly string[];
  surrogates: Float64Array[];
}

export function fillMissing(values: Float64Array, surrogates: Float64Array): Float64Array {
  let filled = values;
  for (let at = 0; at < values.length; at++) {
    if (!Number.isNaN(values[at])) continue;
    if (filled === values) filled = values.slice();
    filled[at] = surrogates[at % surrogates.length];
  }
  return filled;
}

/** What stands in for a missing value of each feature. */
export class ImputerModel extends Model<ImputerState> {
  /** @internal */
  static readonly format = { kind: 'imputer', version: 1 };

  /** One for each column of numbers and each position of a vector, in the order of `inputCols`. */
  get surrogates(): number[] {
    return this.state.surrogates.flatMap((values) => [...values]);
  }

  transform(table: Table): Table {
    const { inputCols, outputCols, surrogates } = this.state;
    const places = inputCols.map((name, i) => placeOf(table, name, surrogates[i].length));
    return table.withBlockColumns(
      places.map((place, i) => fieldLike(place, outputCols?.[i] ?? place.name)),
      (block) =>
        places.map((place, i) =>
          columnLike(place, fillMissing(valuesAt(block, place), surrogates[i])),
        ),
    );
  }
}
