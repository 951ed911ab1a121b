// Some models shuffle rows to predict them. This file returns the results to the rows' own blocks.
import type { RDD } from '../../../rdd/index.js';
import { type Block, type Column, setColumns } from '../../../table/blocks.js';
import { type Field, Table } from '../../../table/index.js';
import { groupRows } from '../../linalg/group-rows.js';

/** Where some rows lie in a table: a partition, a block of it, and positions in that block. */
export interface RowAddresses {
  partition: number;
  block: number;
  rows: number[];
}

/** The results for some rows: their addresses, and the row-major values of each new column. */
export type RowResults = [RowAddresses, Float64Array[]];

/** Writes one partition's results into its blocks, as the columns `fields` at `positions`. */
export function* addResultsToBlocks(
  blocks: Iterable<Block>,
  results: Iterable<[number, RowResults]>,
  fields: Field[],
  positions: number[],
): Iterable<Block> {
  const all = Array.from(results, ([, result]) => result);
  const byBlock = groupRows(all.length, (i) => all[i][0].block);
  let index = 0;
  for (const block of blocks) {
    const own = byBlock.get(index++)?.map((i) => all[i]) ?? [];
    const columns = fields.map(({ name: _, ...shape }, i) => {
      const width = shape.type === 'vector' ? shape.size : 1;
      const values = new Float64Array(block.rows * width);
      for (const [{ rows }, result] of own) {
        for (let k = 0; k < rows.length; k++) {
          for (let j = 0; j < width; j++) values[rows[k] * width + j] = result[i][k * width + j];
        }
      }
      return { ...shape, values } as Column;
    });
    yield setColumns(block, positions, columns);
  }
}

/** Adds columns from results that cover every row, in any order. It shuffles only the results. */
export function withRowResults(table: Table, fields: Field[], results: RDD<RowResults>): Table {
  const { schema } = table.withBlockColumns(fields, () => []);
  const positions = fields.map(({ name }) => schema.findIndex((field) => field.name === name));
  const partitions = table.blocks.getNumPartitions();
  if (partitions === 0) return Table.fromBlocks(table.blocks, schema);
  const returned = results
    .keyBy(([addresses]) => addresses.partition)
    .partitionBy(partitions, (partition) => partition);
  return Table.fromBlocks(
    table.blocks.zipPartitions(returned, (blocks, own) =>
      addResultsToBlocks(blocks, own, fields, positions),
    ),
    schema,
  );
}
