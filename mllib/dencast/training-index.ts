// Joins the clusters back to the objects, as an index that stays on the workers.
import type { RDD } from '../../rdd/index.js';
import {
  concat,
  concatBy,
  positionsByGroup,
  positionsWhere,
  takeInts,
} from '../../rdd/internal/common.js';
import { IntIndex, NONE } from '../core/int-collections.js';
import { messagesFor, type ShardMessage, sendToShards, zipShards } from '../core/shards.js';
import { distinctLabels } from '../graph/relabel.js';
import { buildTree, type KdTree } from '../kernels/kd-build.js';
import { takeVectors } from '../linalg/rows.js';
import { type Points, takePoints, unitVectors } from '../neighbors/points.js';
import type { Assigned } from './assignments.js';
import {
  addMember,
  featureSum,
  sumByCluster,
  sumsWidth,
  type Totals,
  type Widths,
} from './cluster-sums.js';

/**
 * The unit vectors that a query is matched with. For each slot of the tree, `places` gives the
 * position of its cluster in the shard's `clusters`, or NONE.
 */
export interface Candidates {
  tree: KdTree;
  places: Int32Array;
}

/**
 * One shard of a model. `clusters` are those of this shard's rows, and `sums` cover their members
 * in all shards.
 */
export interface IndexShard extends Totals {
  /** The training rows: with a target only the clustered ones, and without one the noise too. */
  members: Candidates;
  /** The core flag of each slot of `members`. */
  core: Uint8Array;
  /** The clusters' means, for the rule 'representative'. */
  means: Candidates;
}

type LabelledPoints = Points & Assigned;

/** Adds up each cluster's members within one shard. */
export function sumClusters({ values, labels }: LabelledPoints, widths: Widths): Totals {
  const index = distinctLabels(labels);
  if (widths.targets === 0) return { clusters: index.keys, sums: new Float64Array(0) };
  const sums = new Float64Array(index.keys.length * sumsWidth(widths));
  const dims = widths.features + widths.targets;
  for (let node = 0; node < labels.length; node++) {
    if (labels[node] !== NONE)
      addMember(sums, index.find(labels[node]), values, node * dims, widths);
  }
  return { clusters: index.keys, sums };
}

/** Sends a shard's partial sums of each cluster to the task that owns that cluster. */
export function routeToOwners(
  { clusters, sums }: Totals,
  from: number,
  width: number,
  owners: number,
): Iterable<ShardMessage<ShardMessage<Totals>>> {
  const ownerOf = clusters.map((cluster) => cluster % owners);
  return messagesFor(positionsByGroup(ownerOf, owners), (owned) => [
    from,
    { clusters: takeInts(clusters, owned), sums: takeVectors(sums, width, owned) },
  ]);
}

/** Adds up what the shards sent, and returns to each the totals of its clusters. */
export function addTotals(parts: ShardMessage<Totals>[], width: number): ShardMessage<Totals>[] {
  const sent = parts.map(([, own]) => own);
  const totals = sumByCluster(sent, width);
  const index = IntIndex.of(totals.clusters);
  return parts.map(([from, { clusters }]) => {
    const rows = clusters.map((cluster) => index.find(cluster));
    return [from, { clusters, sums: takeVectors(totals.sums, width, rows) }];
  });
}

/** Indexes the kept unit vectors. A zero vector is similar to nothing, and is left out. */
function indexUnits(
  units: Points,
  dims: number,
  keeps: (row: number) => boolean,
): { tree: KdTree; rows: Int32Array } {
  const kept = positionsWhere(
    units.ids.length,
    (row) => keeps(row) && !Number.isNaN(units.values[row * dims]),
  );
  const { tree, order } = buildTree(takePoints(units, dims, kept), dims);
  return { tree, rows: takeInts(kept, order) };
}

/** Builds one shard's k-d trees, of its rows and of its clusters' means. */
export function indexShard(shard: LabelledPoints, totals: Totals[], widths: Widths): IndexShard {
  const { features, targets } = widths;
  const { ids, labels } = shard;
  const clusters = concatBy(Int32Array, totals, (part) => part.clusters);
  const sums = concatBy(Float64Array, totals, (part) => part.sums);
  const index = IntIndex.of(clusters);
  const values = unitVectors(shard.values, features, features + targets);
  const members = indexUnits(
    { ids, values },
    features,
    (row) => targets === 0 || labels[row] !== NONE,
  );
  const summed = targets === 0 ? new Int32Array(0) : clusters;
  const directions = concat(
    Float64Array,
    Array.from(summed, (_, position) => featureSum(sums, position, widths)),
  );
  const means = indexUnits(
    { ids: summed, values: unitVectors(directions, features) },
    features,
    () => true,
  );
  return {
    clusters,
    sums,
    members: { tree: members.tree, places: members.rows.map((row) => index.find(labels[row])) },
    core: new Uint8Array(members.rows.map((row) => shard.core[row])),
    means: { tree: means.tree, places: means.rows },
  };
}

/** Defines the model's index. Nothing runs until the first prediction needs it. */
export function buildIndex(
  points: RDD<Points>,
  assigned: RDD<Assigned>,
  widths: Widths,
): RDD<IndexShard> {
  const shards = points.getNumPartitions();
  const labelled = zipShards(
    points,
    assigned,
    ({ values }, own): LabelledPoints => ({ ...own, values }),
  );
  if (shards === 1 || widths.targets === 0) {
    return labelled.map((shard) => indexShard(shard, [sumClusters(shard, widths)], widths));
  }
  const width = sumsWidth(widths);
  const partial = labelled.mapPartitionsWithIndex((shardIndex, [shard]) =>
    routeToOwners(sumClusters(shard, widths), shardIndex, width, shards),
  );
  const totals = sendToShards(
    sendToShards(partial, shards).flatMap((parts) => addTotals(parts, width)),
    shards,
  );
  return zipShards(labelled, totals, (shard, own) => indexShard(shard, own, widths));
}
