// Turns a shard's candidate pairs into edges, by their exact cosine.

import type { RDD } from '../../../rdd/index.js';
import { concatBy } from '../../../rdd/internal/common.js';
import { listsByShard } from '../../core/all-to-all.js';
import type { CacheScope } from '../../core/cache-scope.js';
import { intLists } from '../../core/int-collections.js';
import {
  mapShards,
  messagesFor,
  type ShardMessage,
  sendToShards,
  zipShards,
} from '../../core/shards.js';
import type { GraphShard } from '../../graph/graph.js';
import { findSimilar } from '../../kernels/cosine.js';
import { cosineThreshold } from './hyperplanes.js';
import { type CandidateShard, type RemoteVectors, sendVectors } from './remote-vectors.js';
import type { SortedShard } from './shards.js';
import type { NodeLayout } from './sort-permutations.js';

interface EdgeSettings extends NodeLayout {
  dims: number;
  minSim: number;
}

/**
 * The edges that one shard has found. For each other shard, `ownEnds` and `otherEnds` list the two
 * ends of the edges to it.
 */
interface CheckedEdges extends Omit<GraphShard, 'boundary'> {
  ownEnds: Int32Array[];
  otherEnds: Int32Array[];
}

/** Keeps the candidate pairs that are similar enough, and separates local from boundary edges. */
export function checkPairs(
  shard: CandidateShard,
  remoteVectors: RemoteVectors[],
  settings: EdgeSettings,
): CheckedEdges {
  const { ids } = shard;
  const remoteNodes = concatBy(Int32Array, remoteVectors, ({ nodes }) => nodes);
  const senders = concatBy(Int32Array, remoteVectors, ({ from, nodes }) =>
    new Int32Array(nodes.length).fill(from),
  );
  const { counts, similar } = findSimilar(
    {
      dims: settings.dims,
      vectors: [shard, ...remoteVectors].map(({ values }) => values),
      firstNode: settings.firstNodes[shard.shardIndex],
      runStarts: shard.runs.starts,
      remoteNodes,
      sortedNodes: shard.sortedNodes,
      halfWindow: settings.halfWindow,
    },
    cosineThreshold(settings.minSim),
  );
  const ownEnds = intLists(settings.firstNodes.length - 1);
  const otherEnds = intLists(ownEnds.length);
  const starts = new Int32Array(ids.length + 1);
  let inner = 0;
  for (let node = 0, at = 0; node < ids.length; node++) {
    for (const end = at + counts[node]; at < end; at++) {
      const remote = similar[at] - ids.length;
      if (remote < 0) similar[inner++] = similar[at];
      else {
        ownEnds[senders[remote]].push(node);
        otherEnds[senders[remote]].push(remoteNodes[remote] - settings.firstNodes[senders[remote]]);
      }
    }
    starts[node + 1] = inner;
  }
  return {
    ids,
    starts,
    targets: similar.subarray(0, inner),
    ownEnds: ownEnds.map(({ items }) => items),
    otherEnds: otherEnds.map(({ items }) => items),
  };
}

/** Completes a graph shard with the boundary edges that other shards checked and reported. */
export function withBoundary(
  { ids, starts, targets, ownEnds }: CheckedEdges,
  reported: ShardMessage<Int32Array>[],
): GraphShard {
  const ends = [...ownEnds];
  for (const [checker, nodes] of reported) ends[checker] = nodes;
  return { ids, starts, targets, boundary: listsByShard(ends) };
}

/** Builds the graph of the candidate pairs whose cosine is at least `minSim`. */
export function keepSimilarPairs(
  shards: RDD<SortedShard>,
  sorted: RDD<Int32Array>,
  settings: EdgeSettings,
  scope: CacheScope,
): RDD<GraphShard> {
  const count = shards.getNumPartitions();
  const zipped = zipShards(shards, sorted, (shard, sortedNodes) => ({ ...shard, sortedNodes }));
  const candidates = mapShards(
    zipped,
    (shard, shardIndex): CandidateShard => ({ ...shard, shardIndex }),
  );
  if (count === 1)
    return candidates.map((shard) => withBoundary(checkPairs(shard, [], settings), []));
  const remoteVectors = sendToShards(
    candidates.flatMap((shard) => sendVectors(shard, settings, settings.dims)),
    count,
    { readOnly: true },
  );
  const checked = scope.cache(
    zipShards(candidates, remoteVectors, (shard, own) => checkPairs(shard, own, settings)),
  );
  const reports = checked.mapPartitionsWithIndex((shardIndex, [{ otherEnds }]) =>
    messagesFor(otherEnds, (nodes): ShardMessage<Int32Array> => [shardIndex, nodes]),
  );
  return zipShards(checked, sendToShards(reports, count), withBoundary);
}
