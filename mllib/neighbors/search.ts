// Searches an index that stays on the workers, for every row of a table. A small index streams past
// each partition of the table. A large one stays where it is, and the queries stream past each shard.
import type { RDD } from '../../rdd/index.js';
import { concat, concatBy } from '../../rdd/internal/common.js';
import { type Block, setColumns, takeRows } from '../../table/blocks.js';
import { type Schema, Table } from '../../table/index.js';
import { type ColumnRef, finiteAt } from '../core/numeric-columns.js';
import { mapShards, type ShardMessage, sendToShards, zipShards } from '../core/shards.js';
import { buildTree, type KdTree, treePoints } from '../kernels/kd-build.js';
import { nearestPoints } from '../kernels/kd-search.js';
import { takeVectors } from '../linalg/rows.js';
import {
  keepNearest,
  type Matches,
  type NearestSearch,
  noMatches,
  type Queries,
  type ShardMatches,
  searchShard,
} from './matches.js';
import { SHARD_BYTES } from './points.js';

/** The sample that bounds a search has at most this many points, and one in `LEAST_STRIDE`. */
const SAMPLE_POINTS = 65_536;
const LEAST_STRIDE = 64;

interface SearchPlan<Shard> {
  features: ColumnRef;
  fields: Schema;
  /** About how many points the index has. */
  indexRows: number;
  search: NearestSearch<Shard>;
}

/** One partition of the table, and its rows as queries. */
interface QueryBatch {
  blocks: Block[];
  queries: Queries;
}

/** Takes evenly spaced points of a tree. Its slots are in spatial order, so they cover it well. */
export function samplePoints(tree: KdTree, shards: number): Float64Array {
  return treePoints(
    tree,
    Math.max(LEAST_STRIDE, Math.ceil((shards * tree.ids.length) / SAMPLE_POINTS)),
  );
}

/** Indexes the points that all shards sampled. */
export function sampleTree(parts: Float64Array[], dims: number): KdTree {
  const values = concat(Float64Array, parts);
  return buildTree({ ids: new Int32Array(values.length / dims), values }, dims).tree;
}

/**
 * Makes a partition's queries. No match can be farther than the nearest point of `sample`, and with
 * that limit most shards are ruled out near the root of their tree.
 */
export function toQueries<Shard>(
  blocks: Block[],
  { features, search }: SearchPlan<Shard>,
  sample?: KdTree,
): QueryBatch {
  const { values, groups } = search.prepare(
    concatBy(Float64Array, blocks, (block) => finiteAt(block, features)),
  );
  const limits = new Float64Array(values.length / features.width).fill(search.radius);
  if (sample) {
    for (const rows of groups) {
      const [own, none] = [takeVectors(values, sample.dims, rows), takeVectors(limits, 1, rows)];
      const { distances } = nearestPoints(sample, search.norm, own, none);
      for (let i = 0; i < rows.length; i++) limits[rows[i]] = distances[i];
    }
  }
  return { blocks, queries: { values, groups, limits } };
}

/** Searches every shard in turn for one batch. Each match tightens the limit for the shards after it. */
export function matchInTurn<Shard>(
  visits: Iterable<readonly [Shard, QueryBatch]>,
  search: NearestSearch<Shard>,
): [Block[], Matches][] {
  let found: [Block[], Matches] | undefined;
  for (const [shard, { blocks, queries }] of visits) {
    found ??= [blocks, noMatches(queries.limits, search.unmatched)];
    keepNearest(found[1], searchShard(shard, { ...queries, limits: found[1].distances }, search));
  }
  return found ? [found] : [];
}

/** Puts all the partitions of a cached RDD into one. */
function inOnePartition<Item>(cached: RDD<Item>): RDD<Item> {
  if (cached.getNumPartitions() === 1) return cached;
  // This shuffle carries nothing. Its map tasks fill the cache side by side, where otherwise every
  // search task would compute all the partitions by itself.
  const emptyShuffle = cached.flatMap((): ShardMessage<Item>[] => []);
  return emptyShuffle.partitionBy(1).values().union(cached).coalesce(1);
}

/** Searches each shard where it is cached, and sends only its matches to the table's partitions. */
function matchAtShards<Shard>(
  index: RDD<Shard>,
  batches: RDD<QueryBatch>,
  search: NearestSearch<Shard>,
): RDD<[Block[], Matches]> {
  // The table is computed once, so that its rows line up with their matches. The queries have a
  // cache of their own, so that other workers fetch them without the table's other columns.
  batches.cache({ readOnly: true });
  const numbered = mapShards(batches, ({ queries }, partition) => ({ queries, partition }));
  const found = index
    .cartesian(inOnePartition(numbered.cache({ readOnly: true })))
    .map(
      ([shard, { queries, partition }]): ShardMessage<ShardMatches> => [
        partition,
        searchShard(shard, queries, search),
      ],
    )
    .filter(([, { rows }]) => rows.length > 0);
  const received = sendToShards(found, batches.getNumPartitions(), { readOnly: true });
  return zipShards(batches, received, ({ blocks, queries }, parts) => [
    blocks,
    parts.reduce(keepNearest, noMatches(queries.limits, search.unmatched)),
  ]);
}

/** Sets the columns of a partition's blocks to those that its matches give. */
export function* withMatches<Shard>(
  [blocks, matches]: [Block[], Matches],
  search: NearestSearch<Shard>,
  columnIndices: number[],
): Generator<Block> {
  const columns = search.toColumns(matches);
  let next = 0;
  for (const block of blocks) {
    const rows = new Int32Array(block.rows);
    for (let i = 0; i < rows.length; i++) rows[i] = next++;
    yield setColumns(block, columnIndices, takeRows({ rows: 0, columns }, rows).columns);
  }
}

/** Adds the columns that a search finds. A task holds one partition of the table and one shard. */
export function withSearch<Shard>(table: Table, index: RDD<Shard>, plan: SearchPlan<Shard>): Table {
  const { search, features, fields, indexRows } = plan;
  const widened = table.withBlockColumns(fields, () => []);
  const columnIndices = fields.map(({ name }) => widened.indexOf(name));
  const shards = index.getNumPartitions();
  const partitions = table.blocks.glom();
  let batches: RDD<QueryBatch>;
  // An approximate search might find nothing within the exact distance of a sampled point.
  if (shards > 1 && search.radius === Infinity && !search.lsh) {
    const drawn = index.map((shard) => [0, samplePoints(search.open(shard).tree, shards)] as const);
    const sample = sendToShards(drawn, 1).map((parts) => sampleTree(parts, features.width));
    batches = partitions
      .cartesian(sample.cache({ readOnly: true }))
      .map(([blocks, tree]) => toQueries(blocks, plan, tree));
  } else batches = partitions.map((blocks) => toQueries(blocks, plan));
  const matched =
    8 * indexRows * features.width > SHARD_BYTES && batches.getNumPartitions() > 0
      ? matchAtShards(index, batches, search)
      : inOnePartition(index)
          .cartesian(batches)
          .mapPartitions((visits) => matchInTurn(visits, search));
  const blocks = matched.flatMap((own) => withMatches(own, search, columnIndices));
  return Table.fromBlocks(blocks, widened.schema);
}
