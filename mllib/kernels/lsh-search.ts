// The typed wrapper of assembly/lsh-search.ts.

import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { NONE } from '../core/int-collections.js';
import { compiled } from './compiled.js';
import { permute, sortOrder, takeKeys } from './signatures.js';

type Exports = Routines<'open' | 'search'>;

/** Queries are permuted and searched this many at a time, which bounds the memory. */
const CHUNK = 8192;

/** Row-major unit vectors with their 64-bit signatures. */
export interface HashedVectors {
  values: Float64Array;
  keys: Uint32Array;
}

/** How hard a search tries. */
export interface LshEffort {
  /** For each order of the signatures, the position that each bit moves to. */
  permutations: Uint8Array[];
  /** The positions around a query, in each order, whose signatures are compared with its own. */
  window: number;
  /** Of those rows, how many with the most similar signatures have their distance measured. */
  checks: number;
}

/**
 * Finds each query's nearest candidate within its limit on the squared distance. The slot is that
 * row's position, or -1. The lowest id wins a tie, and a query never matches its `excluded` id.
 */
export function nearestCandidates(
  rows: HashedVectors & { ids: Int32Array },
  queries: HashedVectors & { limits: Float64Array; excluded?: Int32Array },
  { permutations, checks, ...effort }: LshEffort,
): { slots: Int32Array; distances: Float64Array } {
  const kernel = loadKernel<Exports>(compiled['lsh-search']);
  const [size, orders] = [rows.ids.length, permutations.length];
  const dims = rows.values.length / size;
  const window = Math.min(size, effort.window);
  const chunk = Math.min(CHUNK, queries.limits.length);
  const index = [rows.values, rows.ids, orders * size * 8, orders * size * 4, size * 4];
  const scratch = [
    (size + 1) * Math.ceil(dims / 8) * 16,
    65 * (orders * window + 16) * 4,
    checks * 8,
  ];
  const perChunk = [dims * 8, orders * 8, orders * 4, 8, 4].map((bytes) => chunk * bytes);
  const offsets = kernel.layout(...index, ...scratch, ...perChunk);
  const [keysAt, ordersAt, lastSeenAt] = offsets.slice(2);
  const [queriesAt, queryKeysAt, startsAt, limitsAt, matchesAt] = offsets.slice(-perChunk.length);
  const { buffer, exports } = kernel;
  new Int32Array(buffer, lastSeenAt, size).fill(0);
  for (const [p, positions] of permutations.entries()) {
    const keys = permute(rows.keys, positions);
    const order = sortOrder(keys, 64);
    kernel.write(takeKeys(keys, order), keysAt + p * size * 8);
    new Int32Array(buffer, ordersAt).set(order, p * size);
  }
  exports.open(...offsets.slice(0, -perChunk.length), size, dims, orders, window, checks);

  const distances = queries.limits.slice();
  const slots = queries.excluded?.slice() ?? new Int32Array(distances.length).fill(NONE);
  for (let first = 0; first < slots.length; first += chunk) {
    const end = Math.min(slots.length, first + chunk);
    const count = end - first;
    new Float64Array(buffer, queriesAt).set(queries.values.subarray(first * dims, end * dims));
    const keys = queries.keys.subarray(2 * first, 2 * end);
    for (const [p, positions] of permutations.entries())
      new Uint32Array(buffer, queryKeysAt).set(permute(keys, positions), 2 * p * count);
    new Float64Array(buffer, limitsAt).set(distances.subarray(first, end));
    new Int32Array(buffer, matchesAt).set(slots.subarray(first, end));
    exports.search(queriesAt, queryKeysAt, count, startsAt, limitsAt, matchesAt);
    distances.set(new Float64Array(buffer, limitsAt, count), first);
    slots.set(new Int32Array(buffer, matchesAt, count), first);
  }
  return { slots, distances };
}
