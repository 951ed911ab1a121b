import { noRows } from '../pipeline/columns.js';
import { type Estimator, Model } from '../pipeline/model.js';
import { type Checked, checkOptions, option } from '../pipeline/options.js';
import { type Block, type Column, takeRows } from '../table/block.js';
import { DataError } from '../table/errors.js';
import { Table } from '../table/table.js';
import { categoryAt, categoryColumn } from './categories.js';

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

const MOST_LABELS = 1_000_000;

export function labelAt(column: Column, row: number): string | null {
  const category = categoryAt(column, row);
  return category === null ? null : String(category);
}

export function countLabels(column: Column): Map<string | null, number> {
  const counts = new Map<string | null, number>();
  for (let row = 0; row < column.values.length; row++) {
    const label = labelAt(column, row);
    counts.set(label, (counts.get(label) ?? 0) + 1);
  }
  return counts;
}

/**
 * Numbers a column's distinct values from 0: the most frequent first, and equals by their UTF-16
 * code units. It costs one shuffle, and takes up to a million distinct values.
 */
export class StringIndexer implements Estimator<StringIndexerModel> {
  /** @internal */
  static readonly rules = RULES;
  readonly #options: Checked<typeof RULES>;

  constructor(options: StringIndexerOptions) {
    this.#options = checkOptions('StringIndexer', options, RULES);
  }

  async fit(table: Table): Promise<StringIndexerModel> {
    const { inputCol } = this.#options;
    const index = categoryColumn(table, inputCol);
    const counts = await table.blocks
      .flatMap((block) => countLabels(block.columns[index]))
      .reduceByKey((a, b) => a + b)
      .take(MOST_LABELS + 2);
    if (counts.length === 0) throw noRows('StringIndexer');
    const labels = counts
      .filter((entry): entry is [string, number] => entry[0] !== null)
      .sort(([a, timesA], [b, timesB]) => timesB - timesA || (a < b ? -1 : 1))
      .map(([label]) => label);
    if (labels.length > MOST_LABELS) {
      throw new DataError(
        `The column "${inputCol}" has over ${MOST_LABELS} distinct values, which is ` +
          "StringIndexer's limit. Group the rare ones, or leave the column out.",
      );
    }
    return new StringIndexerModel({ ...this.#options, labels });
  }
}

type IndexerState = Checked<typeof RULES> & { labels: string[] };

const lookups = new WeakMap<string[], Map<string | null, number>>();

/** Gives an invalid value the index after the last, unless that is an error. */
export function indexLabels(column: Column, state: IndexerState): Float64Array {
  const { labels } = state;
  const lookup = lookups.get(labels) ?? new Map(labels.map((label, i) => [label, i]));
  lookups.set(labels, lookup);
  return new Float64Array(column.values.length).map((_, row) => {
    const label = labelAt(column, row);
    const index = lookup.get(label);
    if (index !== undefined || state.handleInvalid !== 'error') return index ?? labels.length;
    const what = label === null ? 'a missing value' : `the unseen value ${JSON.stringify(label)}`;
    throw new DataError(
      `The column "${state.inputCol}" has ${what}. Set StringIndexer's handleInvalid to 'keep' ` +
        "or 'skip'.",
    );
  });
}

export function skipRows(block: Block, column: number, invalid: number): Block {
  const { values } = block.columns[column];
  return takeRows(
    block,
    [...values.keys()].filter((row) => values[row] !== invalid),
  );
}

/** The index of each value seen in training. */
export class StringIndexerModel extends Model<IndexerState> {
  /** @internal */
  static readonly format = { kind: 'string-indexer', version: 1 };

  /** The values, by their index. */
  get labels(): string[] {
    return [...this.state.labels];
  }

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
