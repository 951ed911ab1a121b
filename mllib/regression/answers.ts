// For a model that needs rows in other partitions than the table's: the way back.
import type { RDD } from '../../rdd/index.js';
import { type Block, type Column, placeColumns } from '../table/block.js';
import type { Field } from '../table/schema.js';
import { Table } from '../table/table.js';

/** Where some rows came from: a partition, a block in it, and positions in that. */
export interface Ticket {
  partition: number;
  block: number;
  rows: number[];
}

/** For each new column, the values of a ticket's rows. */
export type Answer = [Ticket, Float64Array[]];

export function* answerBlocks(
  blocks: Iterable<Block>,
  answers: Iterable<[number, Answer]>,
  fields: Field[],
  places: number[],
): Iterable<Block> {
  const byBlock: Answer[][] = [];
  for (const [, answer] of answers) {
    byBlock[answer[0].block] ??= [];
    byBlock[answer[0].block].push(answer);
  }
  let index = 0;
  for (const block of blocks) {
    const own = byBlock[index++] ?? [];
    const columns = fields.map(({ name: _, ...shape }, i) => {
      const width = shape.type === 'vector' ? shape.size : 1;
      const values = new Float64Array(block.rows * width);
      for (const [{ rows }, answer] of own) {
        for (let k = 0; k < rows.length; k++) {
          for (let j = 0; j < width; j++) values[rows[k] * width + j] = answer[i][k * width + j];
        }
      }
      return { ...shape, values } as Column;
    });
    yield placeColumns(block, places, columns);
  }
}

/** Adds columns from answers that cover every row, in any order. It costs a shuffle of them. */
export function withAnswers(table: Table, fields: Field[], answers: RDD<Answer>): Table {
  const { schema } = table.withBlockColumns(fields, () => []);
  const places = fields.map(({ name }) => schema.findIndex((field) => field.name === name));
  const partitions = table.blocks.getNumPartitions();
  if (partitions === 0) return Table.fromBlocks(table.blocks, schema);
  const returned = answers
    .keyBy(([ticket]) => ticket.partition)
    .partitionBy(partitions, (partition) => partition);
  return Table.fromBlocks(
    table.blocks.zipPartitions(returned, (blocks, own) =>
      answerBlocks(blocks, own, fields, places),
    ),
    schema,
  );
}
