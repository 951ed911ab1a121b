// The typed wrapper of assembly/trees.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type TreeExports = Routines<'findLeaves' | 'addLeafValues' | 'listBySlot' | 'addRows'>;

/** The words of a node: its feature, its first child, and 256 bits for the second child's codes. */
export const NODE_WORDS = 10;

/** A binary tree over bin codes. Node 0 is the root, and a leaf is its own first child. */
export interface Tree {
  nodes: Int32Array;
  /** The prediction of each node that is a leaf. */
  values: Float64Array;
  depth: number;
}

/** Rows of `width` one-byte bin codes. */
export interface BinnedRows {
  codes: Uint8Array;
  width: number;
  /** Each row's weight. It is absent if all are 1. */
  weights?: Float64Array;
}

/** What `buildHistograms` is to sum. */
export interface HistogramRequest {
  tree: Tree;
  /** The leaves of `tree` that need a histogram, at most 65,536. */
  leaves: number[];
  /** The bins that a histogram keeps for each feature. */
  stride: number;
  /** The quantile of the pinball loss, or 0 for squared loss. */
  quantile: number;
  /** A gradient is rounded to the last bit of this number. */
  rounder: number;
}

/** A tile's codes stay in the second-level cache. */
const TILE_BYTES = 2 ** 19;
/** Each leaf's list of rows has room for a whole tile, and all of them for this many. */
const LIST_ENTRIES = 2 ** 23;

function tileRows(width: number, lists = 1): number {
  return Math.ceil(Math.min(32_768, TILE_BYTES / width, LIST_ENTRIES / lists));
}

/** Adds each tree's prediction for each row to `sums`, in O(rows · trees · depth), and returns it. */
export function addPredictions(
  { codes, width }: BinnedRows,
  trees: readonly Tree[],
  sums: Float64Array,
): Float64Array {
  const kernel = loadKernel<TreeExports>(compiled.trees);
  const { findLeaves, addLeafValues } = kernel.exports;
  const tile = tileRows(width);
  const size = trees.reduce((most, { values }) => Math.max(most, values.length), 0);
  const [codesAt, leavesAt, sumsAt, nodesAt, valuesAt] = kernel.layout(
    tile * width,
    tile * 4,
    tile * 8,
    size * NODE_WORDS * 4,
    size * 8,
  );
  const { buffer } = kernel;
  const [words, doubles] = [new Int32Array(buffer), new Float64Array(buffer)];
  for (let first = 0; first < sums.length; first += tile) {
    const rows = Math.min(tile, sums.length - first);
    kernel.write(codes.subarray(first * width, (first + rows) * width), codesAt);
    doubles.set(sums.subarray(first, first + rows), sumsAt / 8);
    for (const { nodes, values, depth } of trees) {
      words.set(nodes, nodesAt / 4);
      doubles.set(values, valuesAt / 8);
      findLeaves(codesAt, width, rows, nodesAt, depth, leavesAt);
      addLeafValues(leavesAt, rows, valuesAt, sumsAt);
    }
    sums.set(doubles.subarray(sumsAt / 8, sumsAt / 8 + rows), first);
  }
  return sums;
}

/**
 * For each requested leaf, feature and bin, in that order: the sum of the rows' weighted negative
 * gradients, and that of their weights. `errors` holds each row's prediction minus its label.
 */
export function buildHistograms(
  { codes, width, weights }: BinnedRows,
  errors: Float64Array,
  { tree, leaves, stride, quantile, rounder }: HistogramRequest,
): Float64Array {
  const kernel = loadKernel<TreeExports>(compiled.trees);
  const { findLeaves, listBySlot, addRows } = kernel.exports;
  const tile = tileRows(width, leaves.length);
  const histogramBytes = width * stride * 16;
  const [codesAt, errorsAt, weightsAt, leavesAt, listsAt, ...rest] = kernel.layout(
    tile * width,
    tile * 8,
    tile * 8,
    tile * 4,
    leaves.length * tile * 2,
    tree.nodes,
    tree.values.length * 4,
    leaves.length * 4,
    leaves.length * histogramBytes,
  );
  const [nodesAt, slotsAt, endsAt, histogramsAt] = rest;
  const { buffer } = kernel;
  const words = new Int32Array(buffer);
  const histograms = new Float64Array(buffer, histogramsAt, (leaves.length * histogramBytes) / 8);
  histograms.fill(0);
  words.fill(-1, slotsAt / 4, slotsAt / 4 + tree.values.length);
  for (const [slot, leaf] of leaves.entries()) words[slotsAt / 4 + leaf] = slot;
  for (let first = 0; first < errors.length; first += tile) {
    const rows = Math.min(tile, errors.length - first);
    kernel.write(codes.subarray(first * width, (first + rows) * width), codesAt);
    kernel.write(errors.subarray(first, first + rows), errorsAt);
    if (weights) kernel.write(weights.subarray(first, first + rows), weightsAt);
    findLeaves(codesAt, width, rows, nodesAt, tree.depth, leavesAt);
    listBySlot(leavesAt, rows, slotsAt, leaves.length, listsAt, tile * 2, endsAt);
    for (let slot = 0; slot < leaves.length; slot++) {
      addRows(
        codesAt,
        width,
        listsAt + slot * tile * 2,
        words[endsAt / 4 + slot],
        errorsAt,
        weights ? weightsAt : 0,
        quantile,
        rounder,
        histogramsAt + slot * histogramBytes,
        stride * 16,
      );
    }
  }
  return histograms.slice();
}
