// Searches an index that stays on the workers. Its shards stream past each partition of the
// queries, one at a time, so it needs no broadcast and the queries need no shuffle.
import type { RDD } from '../../rdd/index.js';
import { NONE } from '../core/int-collections.js';
import type { ShardMessage } from '../core/shards.js';
import { concatBy } from '../core/typed-arrays.js';
import type { KdTree } from '../kernels/kd-build.js';
import { type Norm, nearestPoints } from '../kernels/kd-search.js';
import { type Block, type Column, setColumns, takeRows } from '../table/column/block.js';
import type { Schema } from '../table/column/schema.js';
import { type ColumnRef, finiteAt } from '../table/numeric-columns.js';
import { Table } from '../table/table.js';
import { approximateNearest, type LshSearch } from './lsh/nearest.js';
import { takeVectors } from './points.js';

/** The state of the search for one partition of queries. */
export interface PartitionSearch<Shard> {
  /** Searches one shard of the index. Passes are counted from 0. */
  visit(shard: Shard, pass: number): void;
  /** Returns the new columns, with a value for every query. */
  finish(): Column[];
}

/**
 * Holds the nearest point that each query has found so far. With `lsh`, which needs unit vectors and
 * the norm `squares`, the search is approximate.
 */
export class NearestMatches {
  readonly distances: Float64Array;
  /** The id of each query's match, or NONE until a point is found. */
  readonly ids: Int32Array;

  constructor(
    readonly queries: Float64Array,
    dims: number,
    readonly norm: Norm,
    radius: number,
    readonly lsh?: LshSearch,
  ) {
    this.distances = new Float64Array(queries.length / dims).fill(radius);
    this.ids = new Int32Array(this.distances.length).fill(NONE);
  }

  /** Searches a tree for some of the queries, and reports those that find a better match in it. */
  update(tree: KdTree, active: Int32Array, onBetter: (query: number, slot: number) => void): void {
    const { distances, ids } = this;
    const queries = takeVectors(this.queries, tree.dims, active);
    const limits = takeVectors(distances, 1, active);
    const found = this.lsh
      ? approximateNearest(tree, queries, limits, this.lsh)
      : nearestPoints(tree, this.norm, queries, limits);
    for (let i = 0; i < active.length; i++) {
      const query = active[i];
      const slot = found.slots[i];
      if (slot === NONE) continue;
      const tied = ids[query] !== NONE && found.distances[i] === distances[query];
      if (tied && ids[query] <= tree.ids[slot]) continue;
      distances[query] = found.distances[i];
      ids[query] = tree.ids[slot];
      onBetter(query, slot);
    }
  }
}

interface SearchPlan<Shard> {
  features: ColumnRef;
  fields: Schema;
  /** How often every shard is visited. */
  passes: number;
  start: (queries: Float64Array) => PartitionSearch<Shard>;
}

/** Runs one partition's queries against every shard, and adds the results to its blocks. */
export function* searchPartition<Shard>(
  visits: Iterable<readonly [Shard, Block[]]>,
  { features, start }: SearchPlan<Shard>,
  shards: number,
  columnIndices: number[],
): Generator<Block> {
  let search: PartitionSearch<Shard> | undefined;
  let blocks: Block[] = [];
  let visited = 0;
  for (const [shard, own] of visits) {
    blocks = own;
    search ??= start(concatBy(Float64Array, own, (block) => finiteAt(block, features)));
    search.visit(shard, Math.floor(visited++ / shards));
  }
  const columns = search?.finish() ?? [];
  let next = 0;
  for (const block of blocks) {
    const rows = new Int32Array(block.rows);
    for (let i = 0; i < rows.length; i++) rows[i] = next++;
    yield setColumns(block, columnIndices, takeRows({ rows: 0, columns }, rows).columns);
  }
}

/** Puts all the shards of a cached index, `passes` times over, into one partition. */
function inOnePartition<Shard>(index: RDD<Shard>, passes: number): RDD<Shard> {
  if (index.getNumPartitions() === 1) return index;
  // This shuffle carries nothing. Its map tasks fill the cache side by side, where otherwise every
  // search task would build all the shards by itself.
  const emptyShuffle = index.flatMap((): ShardMessage<Shard>[] => []);
  let all = emptyShuffle.partitionBy(1).values();
  for (let pass = 0; pass < passes; pass++) all = all.union(index);
  return all.coalesce(1);
}

/** Adds the columns that a search finds. A task holds one partition of the table and one shard. */
export function withSearch<Shard>(table: Table, index: RDD<Shard>, plan: SearchPlan<Shard>): Table {
  const widened = table.withBlockColumns(plan.fields, () => []);
  const columnIndices = plan.fields.map(({ name }) => widened.indexOf(name));
  const shards = index.getNumPartitions();
  const blocks = inOnePartition(index, plan.passes)
    .cartesian(table.blocks.glom())
    .mapPartitions((visits) => searchPartition(visits, plan, shards, columnIndices));
  return Table.fromBlocks(blocks, widened.schema);
}
