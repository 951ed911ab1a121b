// Runs the function of `mapBatches` in a task.
import { types } from 'node:util';
import { DataError } from '../../rdd/internal/common.js';
import { decodeBlock, type EncodedBlock } from '../column/encoded.js';
import type { Schema } from '../column/schema.js';
import { rebatch, slices } from '../exec/rebatch.js';

/** Takes the bytes of an Arrow IPC stream, and returns those of another. */
export type BatchFunction = (
  ipcBytes: Uint8Array,
) => Uint8Array | ArrayBuffer | PromiseLike<Uint8Array | ArrayBuffer>;

/** Large enough that starting another engine's query costs little beside it. */
const BATCH_BYTES = 2 ** 24;

/** Calls `fn` on each batch of rows with the columns `from`, and reads its results as the columns `to`. */
export async function* mapArrowBatches(
  fn: BatchFunction,
  from: Schema,
  to: Schema,
  blocks: Iterable<EncodedBlock>,
): AsyncGenerator<EncodedBlock> {
  const { blocksToArrow } = await import('./arrow/to-arrow.js');
  const { arrowToBlock } = await import('./arrow/from-arrow.js');
  for (const batch of rebatch(blocks, BATCH_BYTES, Infinity)) {
    const result = await fn(blocksToArrow([decodeBlock(batch)], from));
    if (!types.isUint8Array(result) && !types.isArrayBuffer(result))
      throw new DataError(
        'The function of mapBatches must return the bytes of Arrow IPC, as a Uint8Array.',
      );
    yield* slices(arrowToBlock(result, to).block);
  }
}
