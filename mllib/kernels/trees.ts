// The typed wrapper of assembly/trees.ts.
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type TreeExports = Routines<
  | 'findLeaves'
  | 'addLeafValues'
  | 'descend'
  | 'listBySlot'
  | 'addRows'
  | 'packBins'
  | 'addBins'
  | 'subtract'
>;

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

/** What a tree is fitted to. */
export interface Residuals {
  /** Each row's prediction minus its target. */
  errors: Float64Array;
  /** Each row's weight. It is absent if all are 1. */
  weights?: Float64Array;
}

/** The grids on which sums are exact. */
export interface Rounders {
  /** A gradient is rounded to the last bit of this number. */
  rounder: number;
  /** The weights have been rounded to the last bit of this one. */
  weightRounder: number;
}

/** What `buildHistograms` is to sum. */
export interface HistogramRequest extends Rounders {
  tree: Tree;
  /** The leaves of `tree` that need a histogram, at most 65,536. */
  leaves: number[];
  /** The bins that a histogram keeps for each feature. */
  stride: number;
  /** The quantile of the pinball loss, or 0 for squared loss. */
  quantile: number;
  /** Whether to return each row's leaf, for the next level. */
  keepsLeaves: boolean;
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

/** The value of the last bit of each rounder, which is three times a power of two. */
function unitsOf({ rounder, weightRounder }: Rounders): number[] {
  return [rounder, weightRounder].map((own) => Math.max(own / 3 / 2 ** 51, Number.MIN_VALUE));
}

/**
 * For each feature, requested leaf and bin, in that order: the sum of the rows' weighted negative
 * gradients, and that of their weights. They are packed for `sumHistograms`, and a feature's begin at
 * its entry of `starts`. `before` is the `rowLeaves` of the level above, unless that is the root.
 */
export function buildHistograms(
  { codes, width }: BinnedRows,
  { errors, weights }: Residuals,
  request: HistogramRequest,
  before: Uint8Array = new Uint8Array(0),
): { packed: Uint8Array; starts: number[]; rowLeaves: Uint8Array | undefined } {
  const { tree, leaves, stride, quantile, rounder, keepsLeaves } = request;
  const kernel = loadKernel<TreeExports>(compiled.trees);
  const { descend, listBySlot, addRows, packBins } = kernel.exports;
  const tile = tileRows(width, leaves.length);
  const [featureBytes, histogramBytes] = [stride * 16, width * stride * 16];
  const fromBytes = before.length / (errors.length || 1);
  const toBytes = Math.ceil(Math.log2(tree.values.length + 1) / 8);
  const [codesAt, errorsAt, weightsAt, fromAt, toAt, wantedAt, listsAt, ...rest] = kernel.layout(
    tile * width,
    tile * 8,
    tile * 8,
    tile * 4,
    tile * 4,
    tile * 4,
    leaves.length * tile * 2,
    tree.nodes,
    tree.values.length * 4,
    leaves.length * 4,
    leaves.length * histogramBytes,
    leaves.length * (histogramBytes + 8 * width) + 8,
  );
  const [nodesAt, slotsAt, endsAt, histogramsAt, packedAt] = rest;
  const [bytes, words] = [new Uint8Array(kernel.buffer), new Int32Array(kernel.buffer)];
  const rowLeaves = keepsLeaves ? new Uint8Array(errors.length * toBytes) : undefined;
  bytes.fill(0, histogramsAt, packedAt);
  words.fill(-1, slotsAt / 4, slotsAt / 4 + tree.values.length);
  for (const [slot, leaf] of leaves.entries()) words[slotsAt / 4 + leaf] = slot;
  for (let first = 0; first < errors.length; first += tile) {
    const rows = Math.min(tile, errors.length - first);
    kernel.write(codes.subarray(first * width, (first + rows) * width), codesAt);
    kernel.write(errors.subarray(first, first + rows), errorsAt);
    kernel.write(before.subarray(first * fromBytes, (first + rows) * fromBytes), fromAt);
    if (weights) kernel.write(weights.subarray(first, first + rows), weightsAt);
    const end = descend(
      codesAt,
      width,
      rows,
      nodesAt,
      fromAt,
      fromBytes,
      toAt,
      toBytes,
      slotsAt,
      wantedAt,
    );
    rowLeaves?.set(bytes.subarray(toAt, toAt + rows * toBytes), first * toBytes);
    listBySlot(wantedAt, end, leaves.length, listsAt, tile * 2, endsAt);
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
        featureBytes,
      );
    }
  }
  const [starts, units] = [[0], unitsOf(request)];
  for (let j = 0; j < width; j++) {
    const [bins, to] = [histogramsAt + j * featureBytes, packedAt + starts[j]];
    starts.push(
      packBins(bins, featureBytes, leaves.length, histogramBytes, ...units, to) - packedAt,
    );
  }
  return { packed: bytes.slice(packedAt, packedAt + starts[width]), starts, rowLeaves };
}

/**
 * Adds up the shards' packed histograms of `width` features. If there are parents, each leaf's
 * histogram is followed by its sibling's: the rest of their parent's. Unless `isKept`, they are views
 * of the kernel's memory, which its next call overwrites.
 */
export function sumHistograms(
  parts: Uint8Array[],
  parents: Float64Array[],
  shape: Rounders & { leaves: number; width: number; stride: number; isKept: boolean },
): Float64Array[] {
  const { leaves, width, stride } = shape;
  const kernel = loadKernel<TreeExports>(compiled.trees);
  const { addBins, subtract } = kernel.exports;
  const [size, count, units] = [width * stride * 2, leaves + parents.length, unitsOf(shape)];
  const step = (count / leaves) * size * 8;
  const longest = parts.reduce((most, { length }) => Math.max(most, length), 0);
  const [partAt, levelAt] = kernel.layout(longest + 8, count * size * 8);
  const sums = new Float64Array(kernel.buffer, levelAt, count * size).fill(0);
  for (const part of parts) {
    kernel.write(part, partAt);
    for (let j = 0, from = partAt; j < width; j++) {
      from = addBins(from, levelAt + j * stride * 16, leaves, step, ...units);
    }
  }
  for (const [leaf, parent] of parents.entries()) {
    const at = levelAt + leaf * step;
    kernel.write(parent, at + size * 8);
    subtract(at + size * 8, at, size * 8);
  }
  // One array for the level, since V8 allocates and frees many large ones slowly.
  const level = shape.isKept ? sums.slice() : sums;
  return Array.from({ length: count }, (_, i) => level.subarray(i * size, (i + 1) * size));
}
