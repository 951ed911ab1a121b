// Draws the sample that the checks for sentinel values and target leakage read.

import type { Block } from '../../../table/blocks.js';
import type { Table } from '../../../table/index.js';
import { Random } from '../../linalg/random.js';
import { filterRows, isLabelled, joinBlocks } from './rows.js';

const SAMPLE_ROWS = 2000;

/** Keeps each row that has its targets with probability `share`. The seed is fixed. */
export function* sampleBlocks(
  blocks: Iterable<Block>,
  share: number,
  partition: number,
): Generator<Block> {
  const random = new Random(0, partition);
  for (const block of blocks) {
    const isDrawn = (row: number): boolean => random.next() < share && isLabelled(block, row);
    yield filterRows(block, isDrawn);
  }
}

/** Collects about 2,000 of the rows that have their targets. `labelled` is the count of those. */
export async function sampleRows(table: Table, labelled: number): Promise<Block> {
  const share = SAMPLE_ROWS / labelled;
  const drawn = table.blocks.mapPartitionsWithIndex((partition, blocks) =>
    sampleBlocks(blocks, share, partition),
  );
  return joinBlocks(await drawn.collect());
}
