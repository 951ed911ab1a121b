import { type Checked, checkOptions, option } from '../../rdd/internal/common.js';
import { valuesPerRow } from '../../table/blocks.js';
import type { Row, Table } from '../../table/index.js';
import { findNumericColumn, valuesAt, withNumericColumn } from '../core/numeric-columns.js';
import { featuresCol } from '../core/options.js';
import { joinColumns } from '../linalg/rows.js';
import { Model } from '../pipeline/model.js';

/** The columns that `VectorAssembler` joins, and the name of the result. */
export interface VectorAssemblerOptions {
  /** Numbers, booleans (as 0 and 1), times (as milliseconds) or vectors. */
  inputCols: readonly string[];
  /** Default 'features'. */
  outputCol?: string;
}

const RULES = { inputCols: option.columns().required(), outputCol: featuresCol };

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
  transform<T, Result = T & Row>(table: Table<T>): Table<Result>;
  transform(table: Table): Table {
    // One-hot encoding a single category leaves vectors of no values, which add nothing.
    const inputs = this.state.inputCols
      .filter((name) => valuesPerRow([table.schema[table.indexOf(name)]]) > 0)
      .map((name) => findNumericColumn(table, name));
    const width = inputs.reduce((sum, input) => sum + input.width, 0);
    return withNumericColumn(table, this.state.outputCol, { vector: true, width }, (block) =>
      joinColumns(
        inputs.map((input) => valuesAt(block, input)),
        block.rows,
      ),
    );
  }
}
