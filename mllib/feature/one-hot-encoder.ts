import { type Checked, checkOptions, DataError, option } from '../../rdd/internal/common.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn, noRows, valuesAt, withNumericColumn } from '../core/numeric-columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { categoryColumn } from './encoding/categories.js';
import { isLevelIndex, writeOneHot } from './encoding/levels.js';

/** The columns of `OneHotEncoder`, and how it treats the last and unknown categories. */
export interface OneHotEncoderOptions {
  /** Indices from 0, such as StringIndexer gives. */
  inputCol: string;
  /** Default: the input column, which is replaced. */
  outputCol?: string;
  /** Encodes the last category as all zeros. Default true, as in MLlib. */
  dropLast?: boolean;
  /** For a missing or unseen index: 'error' (the default), or 'keep' for one more category. */
  handleInvalid?: 'error' | 'keep';
}

const RULES = {
  inputCol: option.column().required(),
  outputCol: option.column(),
  dropLast: option.boolean().or(true),
  handleInvalid: option.choice(['error', 'keep']).or('error'),
};

type Options = Checked<typeof RULES>;

/** Vectors are dense: at this size a block of them takes 128 MB. */
const MAX_CATEGORIES = 1000;

function badIndex(name: string, value: number): DataError {
  return new DataError(
    `The column "${name}" has ${Number.isNaN(value) ? 'a missing value' : `the value ${value}`}, ` +
      "which is no known index. Use StringIndexer first, or set OneHotEncoder's handleInvalid to " +
      "'keep' for missing and unseen values.",
  );
}

/**
 * Returns one more than the greatest index, or -1 if there are no rows. It refuses invalid indices.
 */
export function countCategories(indices: Float64Array, options: Options): number {
  let count = indices.length > 0 ? 0 : -1;
  for (const index of indices) {
    if (Number.isInteger(index) && index >= 0) count = Math.max(count, index + 1);
    else if (!Number.isNaN(index) || options.handleInvalid === 'error') {
      throw badIndex(options.inputCol, index);
    }
  }
  return count;
}

/**
 * Turns an index into a vector with a 1 at that index. One pass, for up to 1,000 categories.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ kind: 1 }, { kind: 2 }]));
 * const model = await new OneHotEncoder({ inputCol: 'kind', dropLast: false }).fit(table);
 * const [row] = await model.transform(table).collect();
 * row.kind; // => Float64Array.of(0, 1, 0)
 * ```
 */
export class OneHotEncoder implements Estimator<OneHotEncoderModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Options;

  constructor(options: OneHotEncoderOptions) {
    this.#options = checkOptions('OneHotEncoder', options, RULES);
  }

  /**
   * Counts the categories. It refuses an empty table, and a value that is not a whole number from
   * 0.
   */
  async fit(table: Table): Promise<OneHotEncoderModel> {
    const options = this.#options;
    categoryColumn(table, options.inputCol);
    const input = findNumericColumn(table, options.inputCol);
    const categories = await table.blocks
      .map((block) => countCategories(valuesAt(block, input), options))
      .fold(-1, (a, b) => Math.max(a, b));
    if (categories < 0) throw noRows('OneHotEncoder');
    if (categories > MAX_CATEGORIES) {
      throw new DataError(
        `The column "${input.name}" has ${categories} categories, and OneHotEncoder's limit is ` +
          `${MAX_CATEGORIES}. Group the rare ones, or leave the column out.`,
      );
    }
    return new OneHotEncoderModel({ ...options, categories });
  }
}

type OneHotState = Options & { categories: number };

/** Encodes one block's indices as row-major vectors of `size` values. */
export function encodeOneHot(
  indices: Float64Array,
  size: number,
  state: OneHotState,
): Float64Array {
  if (state.handleInvalid === 'error') {
    for (let row = 0; row < indices.length; row++) {
      if (!isLevelIndex(indices[row], state.categories))
        throw badIndex(state.inputCol, indices[row]);
    }
  }
  const matrix = new Float64Array(indices.length * size);
  writeOneHot(indices, state.categories, size, { matrix, width: size, offset: 0 });
  return matrix;
}

/** A fitted `OneHotEncoder`, which knows the number of categories seen in training. */
export class OneHotEncoderModel extends Model<OneHotState> {
  /** @internal */
  static readonly format = { kind: 'one-hot-encoder', version: 1 };

  /** Turns `inputCol` into a column of dense vectors. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const input = findNumericColumn(table, state.inputCol, 1);
    const size = state.categories + Number(state.handleInvalid === 'keep') - Number(state.dropLast);
    return withNumericColumn(
      table,
      state.outputCol ?? input.name,
      { vector: true, width: size },
      (block) => encodeOneHot(valuesAt(block, input), size, state),
    );
  }
}
