import type { RDD } from '../../../rdd/index.js';
import { DataError, UsageError, warn } from '../../../rdd/internal/common.js';
import { type Block, takeColumns } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import type { CacheScope } from '../../core/cache-scope.js';
import { type ColumnRef, findNumericColumn, noRows } from '../../core/numeric-columns.js';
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

/** Counts a partition's rows, and those of them that have all their labels. */
export function countLabelled(
  blocks: Iterable<Block>,
  label: ColumnRef,
): { rows: number; labelled: number } {
  const count = { rows: 0, labelled: 0 };
  for (const block of blocks) {
    count.rows += block.rows;
    count.labelled += labelledRows(block, label).length;
  }
  return count;
}

/**
 * Selects and caches the columns that an estimator learns from. `rows` counts the labelled rows,
 * `counts` those of each partition, and `width` the features and targets. It refuses a table that has
 * no label or is too wide.
 */
export async function readTrainingSet(
  estimator: string,
  table: Table,
  options: ColumnNames,
  scope: CacheScope,
): Promise<{
  blocks: RDD<Block>;
  layout: TrainingColumns;
  rows: number;
  counts: number[];
  width: number;
}> {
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
  const parts = await blocks.mapPartitions((own) => [countLabelled(own, label)]).collect();
  const counts = parts.map(({ labelled }) => labelled);
  const rows = counts.reduce((total, count) => total + count, 0);
  const all = parts.reduce((total, part) => total + part.rows, 0);
  if (all === 0) throw noRows(estimator);
  if (rows === 0)
    throw new DataError(`${estimator} cannot be fitted: no row has a "${label.name}".`);
  if (rows < all)
    warn(table.context, `${estimator} left out ${all - rows} rows with a missing "${label.name}".`);
  return { blocks, layout, rows, counts, width };
}
