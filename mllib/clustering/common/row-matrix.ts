import type { RDD } from '../../../rdd/index.js';
import type { Table } from '../../../table/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { findNumericColumn, finiteAt, valuesAt } from '../../core/numeric-columns.js';

/** A distributed matrix of finite numbers, in row-major blocks that must not be changed. */
export interface RowMatrix {
  blocks: RDD<Float64Array>;
  width: number;
}

/** Runs `work` on a table's features, and caches them meanwhile unless the table is cached. */
export async function withRowMatrix<Result>(
  table: Table,
  name: string,
  work: (points: RowMatrix) => Promise<Result>,
): Promise<Result> {
  const column = findNumericColumn(table, name);
  // Cached numbers are read in place. Text beside them would be decoded again in every pass.
  if (table.blocks.getStorageLevel() && table.schema.every(({ type }) => type !== 'string')) {
    await table.blocks.foreach((block) => void finiteAt(block, column));
    return work({
      blocks: table.blocks.map((block) => valuesAt(block, column)),
      width: column.width,
    });
  }
  using scope = new CacheScope();
  const blocks = scope.cache(table.blocks.map((block) => finiteAt(block, column)));
  return await work({ blocks, width: column.width });
}
