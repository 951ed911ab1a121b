import { type Checked, checkOptions, option } from '../../rdd/internal/common.js';
import { type Block, valuesPerRow } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { type ColumnRef, findNumericColumn, valuesAt } from '../core/numeric-columns.js';
import { featuresCol } from '../core/options.js';
import { Model } from '../pipeline/model.js';

/** The columns that `VectorAssembler` joins, and the name of the result. */
export interface VectorAssemblerOptions {
  /** Numbers, booleans (as 0 and 1), times (as milliseconds) or vectors. */
  inputCols: readonly string[];
  /** Default 'features'. */
  outputCol?: string;
}

const RULES = { inputCols: option.columns().required(), outputCol: featuresCol };

/** Joins a block's columns into row-major vectors of `size` values. A lone column is not copied. */
export function assemble(block: Block, inputs: ColumnRef[], size: number): Float64Array {
  if (inputs.length === 1) return valuesAt(block, inputs[0]);
  const vectors = new Float64Array(block.rows * size);
  let offset = 0;
  for (const input of inputs) {
    const values = valuesAt(block, input);
    const { width } = input;
    for (let c = 0; c < width; c++, offset++) {
      for (let from = c, to = offset; from < values.length; from += width, to += size) {
        vectors[to] = values[from];
      }
    }
  }
  return vectors;
}

/**
 * Joins columns into one vector column. A missing value stays NaN. It needs no `fit`.
 *
 * @example
 * ```ts
 * const table = await Table.fromRdd(sc.parallelize([{ a: 2, b: true }]));
 * const [row] = await new VectorAssembler({ inputCols: ['a', 'b'] }).transform(table).collect();
 * row.features; // => Float64Array.of(2, 1)
 * ```
 */
export class VectorAssembler extends Model<Checked<typeof RULES>> {
  /** @internal */
  static readonly format = { kind: 'vector-assembler', version: 1 };

  constructor(options: VectorAssemblerOptions) {
    super(checkOptions('VectorAssembler', options, RULES));
  }

  /** Adds the vector column. It is lazy, and refuses a column of text. */
  transform(table: Table): Table {
    // One-hot encoding a single category leaves vectors of no values, which add nothing.
    const inputs = this.state.inputCols
      .filter((name) => valuesPerRow([table.schema[table.indexOf(name)]]) > 0)
      .map((name) => findNumericColumn(table, name));
    const size = inputs.reduce((sum, { width }) => sum + width, 0);
    return table.withBlockColumns(
      [{ name: this.state.outputCol, type: 'vector', size }],
      (block) => [{ type: 'vector', size, values: assemble(block, inputs, size) }],
    );
  }
}
