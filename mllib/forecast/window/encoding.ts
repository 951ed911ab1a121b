// Applies the min-max encoder to the feature columns of a history's blocks.
import {
  type Extent,
  encodeMinMax,
  summarizeFeature,
} from '../../feature/encoding/min-max-encoder.js';
import type { Block } from '../../table/block.js';
import { FIRST_INPUT } from '../history/rows.js';

export { type Extent, encodedWidth, mergeExtents } from '../../feature/encoding/min-max-encoder.js'; // SHIM

/** Summarises each feature of a block. */
export function extentsOf(block: Block): Extent[] {
  return block.columns.slice(FIRST_INPUT).map(summarizeFeature);
}

/** Encodes a block's features as row-major vectors, given the summaries of the training window. */
export function encode(block: Block, summaries: Extent[]): Float64Array {
  return encodeMinMax(block.columns.slice(FIRST_INPUT), block.rows, summaries);
}
