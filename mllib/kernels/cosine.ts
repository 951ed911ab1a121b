// Random-hyperplane hashing, and the exact cosine of the candidate pairs that it yields.

import { concat } from '../../rdd/internal/common.js';
import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { IntIndex, NONE } from '../core/int-collections.js';
import { compiled } from './compiled.js';

type CosineKernel = Routines<
  'rowNorms' | 'hashRows' | 'countBits' | 'indexSortedNodes' | 'findEdges'
>;

/** A signature has 64 bits, one for each hyperplane. */
export const MAX_HYPERPLANES = 64;
const PLANES_PER_GROUP = 8;
/** Rows are hashed about this many numbers at a time, to stay in the CPU's cache. */
const CHUNK_VALUES = 16_384;

/** A vector is above plane `p` when its unit vector's product with normal `p` exceeds offset `p`. */
export interface Hyperplanes {
  dims: number;
  /** The normals, as the rows of a row-major matrix. */
  normals: Float64Array;
  offsets: Float64Array;
  /** If given, each plane repeats at this step of its offset, and its bit changes at every copy. */
  spacing?: number;
}

/** Returns each vector's 64-bit signature, whose bit `p` says whether it is above plane `p`. */
export function hashVectors(
  values: Float64Array,
  { dims, normals, offsets, spacing = 0 }: Hyperplanes,
): Uint32Array {
  const kernel = loadKernel<CosineKernel>(compiled.cosine);
  const groups = Math.ceil(offsets.length / PLANES_PER_GROUP);
  const chunk = Math.ceil(CHUNK_VALUES / dims);
  const padded = chunk + 1;
  const [rows, norms, out, planesAt, offsetsAt] = kernel.layout(
    padded * dims * 8,
    padded * 8,
    padded * 8,
    groups * PLANES_PER_GROUP * dims * 8,
    groups * PLANES_PER_GROUP * 8,
  );
  // No vector is above the zero planes that fill the last group.
  const planes = new Float64Array(kernel.buffer, planesAt, groups * PLANES_PER_GROUP * dims).fill(
    0,
  );
  for (let plane = 0; plane < offsets.length; plane++) {
    const first = (plane - (plane % PLANES_PER_GROUP)) * dims + (plane % PLANES_PER_GROUP);
    for (let j = 0; j < dims; j++) planes[first + j * PLANES_PER_GROUP] = normals[plane * dims + j];
  }
  new Float64Array(kernel.buffer, offsetsAt, groups * PLANES_PER_GROUP).fill(0).set(offsets);
  const total = values.length / dims;
  const keys = new Uint32Array(total * 2);
  for (let first = 0; first < total; first += chunk) {
    const count = Math.min(chunk, total - first);
    kernel.write(values.subarray(first * dims, (first + count) * dims), rows);
    kernel.exports.rowNorms(rows, count, dims, norms);
    kernel.exports.hashRows(rows, norms, count, dims, planesAt, offsetsAt, spacing, groups, out);
    keys.set(new Uint32Array(kernel.buffer, out, count * 2), first * 2);
  }
  return keys;
}

/** Counts, for each plane, the vectors that are above it. */
export function countAbove(values: Float64Array, planes: Hyperplanes): Int32Array {
  const keys = hashVectors(values, planes);
  const kernel = loadKernel<CosineKernel>(compiled.cosine);
  const [keysAt, totalsAt] = kernel.layout(keys, MAX_HYPERPLANES * 4);
  const totals = new Int32Array(kernel.buffer, totalsAt, planes.offsets.length).fill(0);
  kernel.exports.countBits(keysAt, keys.length / 2, totalsAt);
  return totals.slice();
}

/** Divides a list of sorted nodes: no window reaches across it. */
export const SEPARATOR = -1;
/** Replaces, among the sorted nodes, a node whose pairs another shard checks. */
const CHECKED_ELSEWHERE = -2;
const EDGES_PER_CALL = 65_536;

/** The rows of one shard, and the sorted orders that say which pairs of rows to compare. */
export interface CandidatePairs {
  dims: number;
  /** The shard's own vectors, and then those of `remoteNodes`, in any number of blocks. */
  vectors: Float64Array[];
  /** The node number of the shard's first row. Its other rows follow in order. */
  firstNode: number;
  /** The first row of each run of equal signatures, and then the number of own rows. */
  runStarts: Int32Array;
  /** The nodes of other shards whose vectors were sent to this one. */
  remoteNodes: Int32Array;
  /** Nodes in the order of each permutation. The list begins and ends with a SEPARATOR. */
  sortedNodes: Int32Array;
  /** Two nodes are compared if they are at most this far apart in a run or in `sortedNodes`. */
  halfWindow: number;
}

/** Renumbers sorted nodes for the kernel: the shard's rows come first, then the remote ones. */
function renumberNodes(
  out: Int32Array,
  sortedNodes: Int32Array,
  first: number,
  size: number,
  remoteNodes: IntIndex,
): void {
  for (let at = 0; at < sortedNodes.length; at++) {
    const node = sortedNodes[at];
    if ((node - first) >>> 0 < size) out[at] = node - first;
    else if (node === SEPARATOR) out[at] = SEPARATOR;
    else {
      const found = remoteNodes.find(node);
      out[at] = found === NONE ? CHECKED_ELSEWHERE : size + found;
    }
  }
}

/**
 * Finds, for each own row, the higher-numbered candidates whose cosine with it exceeds `threshold`.
 * `similar` lists them row after row, and `counts` says how many each row has. Own rows are
 * numbered from 0, and the remote nodes follow them.
 */
export function findSimilar(
  { dims, vectors, firstNode, runStarts, remoteNodes, sortedNodes, halfWindow }: CandidatePairs,
  threshold: number,
): { counts: Int32Array; similar: Int32Array } {
  const size = runStarts[runStarts.length - 1];
  const total = size + remoteNodes.length;
  const kernel = loadKernel<CosineKernel>(compiled.cosine);
  const [rows, norms, sortedNodesAt, runContinuesAt, starts, positions, lastSeen, countsAt, out] =
    kernel.layout(
      total * dims * 8,
      total * 8,
      sortedNodes.byteLength,
      size,
      (size + 2) * 4,
      sortedNodes.byteLength,
      (total + 2) * 4,
      size * 4,
      (EDGES_PER_CALL + total + 1) * 4,
    );
  const { buffer, exports } = kernel;
  let end = rows;
  for (const values of vectors) {
    new Float64Array(buffer, end).set(values);
    end += values.byteLength;
  }
  const runContinues = new Uint8Array(buffer, runContinuesAt, size).fill(1);
  for (let run = 1; run < runStarts.length; run++) runContinues[runStarts[run] - 1] = 0;
  renumberNodes(
    new Int32Array(buffer, sortedNodesAt),
    sortedNodes,
    firstNode,
    size,
    IntIndex.of(remoteNodes),
  );
  exports.rowNorms(rows, total, dims, norms);
  exports.indexSortedNodes(
    sortedNodesAt,
    sortedNodes.length,
    size,
    total,
    halfWindow,
    runContinuesAt,
    starts,
    positions,
    lastSeen,
  );

  const counts = new Int32Array(buffer, countsAt, size);
  const found: Int32Array[] = [];
  for (let row = 0; row < size; ) {
    const next = exports.findEdges(
      rows,
      norms,
      dims,
      threshold,
      row,
      EDGES_PER_CALL,
      countsAt,
      out,
    );
    let edges = 0;
    while (row < next) edges += counts[row++];
    found.push(new Int32Array(buffer, out, edges).slice());
  }
  return { counts: counts.slice(), similar: concat(Int32Array, found) };
}
