// Searches an index that stays on the workers. Its shards stream past each partition of the
// queries, one at a time, so it needs no broadcast and the queries need no shuffle.
import type { RDD } from '../../rdd/index.js';
import { concatBy, NONE } from '../graph/ints.js';
import type { Letter } from '../graph/mail.js';
import { finiteAt, type Place } from '../pipeline/columns.js';
import { type Block, type Column, placeColumns, takeRows } from '../table/block.js';
import type { Schema } from '../table/schema.js';
import { Table } from '../table/table.js';
import { type KdTree, type Norm, nearest } from './kd-tree.js';
import { takeVectors } from './points.js';

/** One partition's search. */
export interface Search<Shard> {
  visit(shard: Shard, pass: number): void;
  /** The new columns, for all the queries. */
  finish(): Column[];
}

/** The nearest point so far of each query. */
export class Matches {
  readonly distances: Float64Array;
  /** NONE until a point is found. */
  readonly ids: Int32Array;

  constructor(
    readonly queries: Float64Array,
    dims: number,
    readonly norm: Norm,
    radius: number,
  ) {
    this.distances = new Float64Array(queries.length / dims).fill(radius);
    this.ids = new Int32Array(this.distances.length).fill(NONE);
  }

  /** Searches a tree for some of the queries, and reports those that find a better match in it. */
  improve(tree: KdTree, asked: Int32Array, onBetter: (query: number, slot: number) => void): void {
    const { distances, ids } = this;
    const queries = takeVectors(this.queries, tree.dims, asked);
    const found = nearest(tree, this.norm, queries, takeVectors(distances, 1, asked));
    for (let i = 0; i < asked.length; i++) {
      const query = asked[i];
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

interface Plan<Shard> {
  features: Place;
  fields: Schema;
  /** How often every shard is visited. */
  passes: number;
  start: (queries: Float64Array) => Search<Shard>;
}

export function* searchPartition<Shard>(
  visits: Iterable<readonly [Shard, Block[]]>,
  { features, start }: Plan<Shard>,
  shards: number,
  places: number[],
): Generator<Block> {
  let search: Search<Shard> | undefined;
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
    yield placeColumns(block, places, takeRows({ rows: 0, columns }, rows).columns);
  }
}

/** All the shards of a cached index, `passes` times over, as one partition. */
function inOnePartition<Shard>(index: RDD<Shard>, passes: number): RDD<Shard> {
  if (index.getNumPartitions() === 1) return index;
  // This shuffle carries nothing. Its map tasks fill the cache side by side, where otherwise every
  // search task would build all the shards by itself.
  const nothing = index.flatMap((): Letter<Shard>[] => []);
  let all = nothing.partitionBy(1).values();
  for (let pass = 0; pass < passes; pass++) all = all.union(index);
  return all.coalesce(1);
}

/** Adds the columns that a search finds. A task holds one partition of the table and one shard. */
export function withSearch<Shard>(table: Table, index: RDD<Shard>, plan: Plan<Shard>): Table {
  const widened = table.withBlockColumns(plan.fields, () => []);
  const places = plan.fields.map(({ name }) => widened.indexOf(name));
  const shards = index.getNumPartitions();
  const blocks = inOnePartition(index, plan.passes)
    .cartesian(table.blocks.glom())
    .mapPartitions((visits) => searchPartition(visits, plan, shards, places));
  return Table.fromBlocks(blocks, widened.schema);
}
