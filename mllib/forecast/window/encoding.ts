// Applies the min-max encoder to the feature columns of a history's blocks.

import type { Block } from '../../../table/blocks.js';
import {
  encodeMinMax,
  type FeatureSummary,
  summarizeFeature,
} from '../../feature/encoding/min-max-encoder.js';
import { FIRST_FEATURE } from '../history/rows.js';

/** Summarises each feature of a block. */
export function summarizeFeatures(block: Block): FeatureSummary[] {
  return block.columns.slice(FIRST_FEATURE).map(summarizeFeature);
}

/** Encodes a block's features as row-major vectors, given the summaries of the training window. */
export function encodeFeatures(block: Block, summaries: FeatureSummary[]): Float64Array {
  return encodeMinMax(block.columns.slice(FIRST_FEATURE), block.rows, summaries);
}
