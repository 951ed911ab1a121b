import { type OperatorContext, randomStream } from '../../rdd/internal/operators.js';
import type { EncodedBlock } from '../column/encoded.js';
import { takeWhere } from './blocks.js';

/** The rows whose random number, from 0 to 1, is at least `from` and below `to`. */
export interface SampleRange {
  from: number;
  to: number;
  seed: number;
}

/** Keeps the rows in the range. A row's number follows from the seed, its partition and its position. */
export function* sampleRows(
  { from, to, seed }: SampleRange,
  [blocks]: Iterable<EncodedBlock>[],
  { partition }: OperatorContext,
): Generator<EncodedBlock> {
  const random = randomStream(seed, partition);
  for (const block of blocks) {
    yield takeWhere(block, () => {
      const drawn = random();
      return drawn >= from && drawn < to;
    });
  }
}
