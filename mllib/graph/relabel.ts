// Replaces labels through a lookup table that no machine holds whole. Each label has an owner task,
// and shards send it requests.
import type { RDD } from '../../rdd/index.js';
import { concatBy, lowerBound, positionsByGroup, takeInts } from '../../rdd/internal/common.js';
import type { CacheScope } from '../core/cache-scope.js';
import { IntIndex, NONE } from '../core/int-collections.js';
import { messagesFor, type ShardMessage, sendToShards, zipShards } from '../core/shards.js';

/** The labels whose replacements the shard `from` needs from one owner. */
export interface LabelRequest {
  from: number;
  labels: Int32Array;
}

interface LabelResponse {
  labels: Int32Array;
  replacements: Int32Array;
}

/** Indexes the distinct labels other than NONE, in order of first appearance. */
export function distinctLabels(labels: Int32Array): IntIndex {
  const index = new IntIndex();
  for (let i = 0, last = NONE; i < labels.length; i++) {
    if (labels[i] === last || labels[i] === NONE) continue;
    last = labels[i];
    index.add(last);
  }
  return index;
}

/** Tells each owner which of its labels each shard uses. */
export function requestFromOwners(
  labels: RDD<Int32Array>,
  owners: number,
  ownerOf: (label: number) => number,
): RDD<LabelRequest[]> {
  const messages = labels.mapPartitionsWithIndex((from, [own]) => {
    const { keys } = distinctLabels(own);
    const owned = positionsByGroup(keys.map(ownerOf), owners);
    return messagesFor(owned, (rows) => ({ from, labels: takeInts(keys, rows) }));
  });
  return sendToShards(messages, owners);
}

/** Answers each request with the replacements of its labels. */
export function respond(
  requests: LabelRequest[],
  replace: (label: number) => number,
): ShardMessage<LabelResponse>[] {
  return requests.map(({ from, labels }) => [from, { labels, replacements: labels.map(replace) }]);
}

/** Replaces one shard's labels by what the owners responded. NONE stays NONE. */
export function replaceLabels(labels: Int32Array, responses: LabelResponse[]): Int32Array {
  const index = IntIndex.of(concatBy(Int32Array, responses, (response) => response.labels));
  const replacements = concatBy(Int32Array, responses, (response) => response.replacements);
  const replaced = new Int32Array(labels.length);
  for (let i = 0; i < labels.length; i++) {
    replaced[i] = labels[i] === NONE ? NONE : replacements[index.find(labels[i])];
  }
  return replaced;
}

/** Sends the owners' responses to the shards, and replaces the labels there. */
export function applyResponses(
  labels: RDD<Int32Array>,
  responses: RDD<ShardMessage<LabelResponse>>,
): RDD<Int32Array> {
  return zipShards(labels, sendToShards(responses, labels.getNumPartitions()), replaceLabels);
}

/** Returns the distinct labels that an owner was asked for, in ascending order. */
export function requestedLabels(requests: LabelRequest[]): Int32Array {
  return distinctLabels(concatBy(Int32Array, requests, ({ labels }) => labels)).keys.sort();
}

/** Renumbers labels below `limit` as 0 to `count` - 1, in the same order. NONE stays NONE. */
export async function renumberLabels(
  labels: RDD<Int32Array>,
  limit: number,
  scope: CacheScope,
): Promise<{ numbers: RDD<Int32Array>; count: number }> {
  const owners = labels.getNumPartitions();
  const requested = scope.cache(
    requestFromOwners(labels, owners, (label) => Math.floor((label / limit) * owners)),
  );
  const counts = await requested.map((requests) => requestedLabels(requests).length).collect();
  const responses = requested.mapPartitionsWithIndex((shardIndex, [requests]) => {
    const own = requestedLabels(requests);
    const first = counts.slice(0, shardIndex).reduce((a, b) => a + b, 0);
    return respond(requests, (label) => first + lowerBound(own, label));
  });
  return { numbers: applyResponses(labels, responses), count: counts.reduce((a, b) => a + b) };
}
