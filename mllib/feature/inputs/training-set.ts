import type { RDD } from '../../../rdd/index.js';
import type { CacheScope } from '../../core/cache-scope.js';
import { DataError, UsageError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { type Block, takeColumns } from '../../table/column/block.js';
import { findNumericColumn, noRows } from '../../table/numeric-columns.js';
import type { Table } from '../../table/table.js';
import { inputOf } from './inputs.js';
import { labelledRows, type TrainingColumns } from './training-rows.js';

const MAX_COLUMNS = 8192;

interface ColumnNames {
  inputCols: readonly string[];
  seriesCol: string | undefined;
  timeCol: string | undefined;
  labelCol: string;
}

/** The positions of the inputs and the label, and their layout in a table of only those columns. */
function selectColumns(
  table: Table,
  options: ColumnNames,
): { layout: TrainingColumns; columns: number[] } {
  const { inputCols, seriesCol, timeCol, labelCol } = options;
  const label = findNumericColumn(table, labelCol);
  const inputs = [...new Set(inputCols)].map((name) => inputOf(table, name, 'feature'));
  if (seriesCol !== undefined) inputs.push(inputOf(table, seriesCol, 'series'));
  if (timeCol !== undefined) inputs.push(inputOf(table, timeCol, 'time'));
  const columns = inputs.map(({ name }) => table.indexOf(name));
  if (columns.includes(label.index)) {
    throw new UsageError(
      `The label "${label.name}" cannot also be an input. Leave it out of them.`,
    );
  }
  return {
    layout: { inputs, indices: [...inputs.keys()], label: { ...label, index: inputs.length } },
    columns: [...columns, label.index],
  };
}

/**
 * Selects and caches the columns that an estimator learns from. `rows` counts the labelled rows, and
 * `width` the features and targets. It refuses a table that has no label or is too wide.
 */
export async function readTrainingSet(
  estimator: string,
  table: Table,
  options: ColumnNames,
  scope: CacheScope,
): Promise<{ blocks: RDD<Block>; layout: TrainingColumns; rows: number; width: number }> {
  const { layout, columns } = selectColumns(table, options);
  const { inputs, label } = layout;
  const width = inputs.reduce((total, input) => total + input.width, label.width);
  if (width > MAX_COLUMNS) {
    throw new DataError(
      `${estimator} takes at most ${MAX_COLUMNS} features and targets, and got ${width}. ` +
        'Select fewer features.',
    );
  }
  const blocks = scope.mapCached(table.blocks, (block) => takeColumns(block, columns));
  const [all, rows] = await blocks
    .map((block) => [block.rows, labelledRows(block, label).length])
    .fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]);
  if (all === 0) throw noRows(estimator);
  if (rows === 0)
    throw new DataError(`${estimator} cannot be fitted: no row has a "${label.name}".`);
  if (rows < all)
    warn(table.context, `${estimator} left out ${all - rows} rows with a missing "${label.name}".`);
  return { blocks, layout, rows, width };
}
