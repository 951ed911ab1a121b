import {
  type Checked,
  checkOptions,
  DataError,
  option,
  positionsWhere,
} from '../../rdd/internal/common.js';
import { type Block, type Column, takeRows } from '../../table/blocks.js';
import { type Row, Table } from '../../table/index.js';
import { noRows } from '../core/numeric-columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { categoryColumn } from './encoding/categories.js';
import { countLevels, levelAt, levelIndices } from './encoding/levels.js';

/** The columns of `StringIndexer`, and how it treats values that it has no index for. */
export interface StringIndexerOptions {
  /** Text, or other single values, which are read as text. */
  inputCol: string;
  /** Default: the input column, which is replaced. */
  outputCol?: string;
  /**
   * For a missing or unseen value: 'error' (the default), 'keep' to give it the index after the
   * last, or 'skip' to leave its row out.
   */
  handleInvalid?: 'error' | 'keep' | 'skip';
}

const RULES = {
  inputCol: option.column().required(),
  outputCol: option.column(),
  handleInvalid: option.choice(['error', 'keep', 'skip']).or('error'),
};

const MAX_LABELS = 1_000_000;

/**
 * Numbers a column's distinct values from 0, the most frequent first. Ties are ordered by UTF-16
 * code units. A fit costs one shuffle, and takes up to a million distinct values.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize(['b', 'a', 'b'].map((name) => ({ name }))));
 * const model = await new StringIndexer({ inputCol: 'name' }).fit(table);
 * model.labels; // => ['b', 'a']
 * ```
 */
export class StringIndexer implements Estimator<StringIndexerModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: StringIndexerOptions) {
    this.#options = checkOptions('StringIndexer', options, RULES);
  }

  /** Counts the distinct values and ranks them. It refuses an empty table. */
  async fit(table: Table): Promise<StringIndexerModel> {
    const { inputCol } = this.#options;
    const index = categoryColumn(table, inputCol);
    const counts = await table.blocks
      .flatMap((block) => countLevels(block.columns[index]))
      .reduceByKey((a, b) => a + b)
      .take(MAX_LABELS + 2);
    if (counts.length === 0) throw noRows('StringIndexer');
    const labels = counts
      .filter((entry): entry is [string, number] => entry[0] !== null)
      .sort(([a, countA], [b, countB]) => countB - countA || (a < b ? -1 : 1))
      .map(([label]) => label);
    if (labels.length > MAX_LABELS) {
      throw new DataError(
        `The column "${inputCol}" has over ${MAX_LABELS} distinct values, which is ` +
          "StringIndexer's limit. Group the rare ones, or leave the column out.",
      );
    }
    return new StringIndexerModel({ ...this.#options, labels });
  }
}

type IndexerState = Checked<typeof RULES> & { labels: string[] };

/** Indexes one block's labels. An invalid one gets the index after the last, or is an error. */
export function indexLabels(column: Column, state: IndexerState): Float64Array {
  const indices = levelIndices(column, state.labels);
  const invalidRow = state.handleInvalid === 'error' ? indices.indexOf(state.labels.length) : -1;
  if (invalidRow < 0) return indices;
  const label = levelAt(column, invalidRow);
  const what = label === null ? 'a missing value' : `the unseen value ${JSON.stringify(label)}`;
  throw new DataError(
    `The column "${state.inputCol}" has ${what}. Set StringIndexer's handleInvalid to 'keep' ` +
      "or 'skip'.",
  );
}

/** Drops the rows whose value in `column` is the index `invalid`. */
export function skipRows(block: Block, column: number, invalid: number): Block {
  const { values } = block.columns[column];
  const kept = positionsWhere(block.rows, (row) => values[row] !== invalid);
  return takeRows(block, kept);
}

/** The index of each value seen in training. */
export class StringIndexerModel extends Model<IndexerState> {
  /** @internal */
  static readonly format = { kind: 'string-indexer', version: 1 };

  /** The values, by their index. */
  get labels(): string[] {
    return [...this.state.labels];
  }

  /** Replaces each value of `inputCol` by its index. It is lazy, and needs no shuffle. */
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    const { state } = this;
    const input = categoryColumn(table, state.inputCol);
    const name = state.outputCol ?? table.schema[input].name;
    const indexed = table.withBlockColumns([{ name, type: 'number' }], (block) => [
      { type: 'number', values: indexLabels(block.columns[input], state) },
    ]);
    if (state.handleInvalid !== 'skip') return indexed;
    const output = indexed.indexOf(name);
    const invalid = state.labels.length;
    const kept = indexed.blocks.map((block) => skipRows(block, output, invalid));
    return Table.fromBlocks(kept, indexed.schema);
  }
}
