// Matches a batch of queries with their nearest points, one shard of an index at a time.

import { positionsWhere, takeInts } from '../../rdd/internal/common.js';
import type { Column } from '../../table/blocks.js';
import { NONE } from '../core/int-collections.js';
import type { KdTree } from '../kernels/kd-build.js';
import { type Norm, nearestPoints } from '../kernels/kd-search.js';
import { takeVectors } from '../linalg/rows.js';
import { approximateNearest, type LshSearch } from './lsh/nearest.js';

/** Queries in the space of the index. */
export interface PreparedQueries {
  values: Float64Array;
  /** Lists of queries. Each shard names the list that is searched in it. */
  groups: Int32Array[];
}

/** Queries, each with the greatest distance at which a point may match it. */
export interface Queries extends PreparedQueries {
  limits: Float64Array;
}

/** For each of some queries: its match's id or NONE, its distance, and a row of facts about it. */
export interface Matches {
  ids: Int32Array;
  distances: Float64Array;
  facts: Float64Array;
}

/** The matches that one shard has for the queries at `rows`. */
export interface ShardMatches extends Matches {
  rows: Int32Array;
}

/** What a search needs of one shard. */
export interface OpenShard {
  tree: KdTree;
  group: number;
  /** Writes the facts of a query's match with the point in `slot`, from `facts[at]` on. */
  describe(slot: number, query: Float64Array, facts: Float64Array, at: number): void;
}

/** How a model finds each query's nearest point, and what it makes of that point. */
export interface NearestSearch<Shard> {
  norm: Norm;
  /** No point beyond this distance matches. */
  radius: number;
  /** Makes the search approximate. It needs unit vectors and the norm `squares`. */
  lsh?: LshSearch;
  prepare(features: Float64Array): PreparedQueries;
  open(shard: Shard): OpenShard;
  /** The facts of a query that has no match. */
  unmatched: number[];
  toColumns(matches: Matches): Column[];
}

/** Finds the nearest point that a shard has within each query's limit. */
export function searchShard<Shard>(
  shard: Shard,
  { values, groups, limits }: Queries,
  search: NearestSearch<Shard>,
): ShardMatches {
  const { tree, group, describe } = search.open(shard);
  const { dims } = tree;
  const asked = groups[group];
  const isAll = asked.length === limits.length;
  const queries = isAll ? values : takeVectors(values, dims, asked);
  const ownLimits = isAll ? limits : takeVectors(limits, 1, asked);
  const { slots, distances } = search.lsh
    ? approximateNearest(tree, queries, ownLimits, search.lsh)
    : nearestPoints(tree, search.norm, queries, ownLimits);
  const hits = positionsWhere(slots.length, (i) => slots[i] !== NONE);
  const width = search.unmatched.length;
  const facts = new Float64Array(hits.length * width);
  for (let i = 0; i < hits.length; i++) {
    const hit = hits[i];
    describe(slots[hit], queries.subarray(hit * dims, (hit + 1) * dims), facts, i * width);
  }
  return {
    rows: takeInts(asked, hits),
    ids: takeInts(tree.ids, takeInts(slots, hits)),
    distances: takeVectors(distances, 1, hits),
    facts,
  };
}

/** The matches of queries that have not been searched yet. Their distances are `limits`. */
export function noMatches(limits: Float64Array, unmatched: number[]): Matches {
  const facts = new Float64Array(limits.length * unmatched.length);
  for (let at = 0; at < facts.length; at++) facts[at] = unmatched[at % unmatched.length];
  return { ids: new Int32Array(limits.length).fill(NONE), distances: limits.slice(), facts };
}

/** Replaces, in place, the matches in `best` that a shard has bettered. The lowest id wins a tie. */
export function keepNearest(best: Matches, { rows, ids, distances, facts }: ShardMatches): Matches {
  const width = facts.length / rows.length;
  for (let i = 0; i < rows.length; i++) {
    const row = rows[i];
    const lead = best.distances[row] - distances[i];
    if (best.ids[row] !== NONE && !(lead > 0 || (lead === 0 && ids[i] < best.ids[row]))) continue;
    best.ids[row] = ids[i];
    best.distances[row] = distances[i];
    for (let j = 0; j < width; j++) best.facts[row * width + j] = facts[i * width + j];
  }
  return best;
}
