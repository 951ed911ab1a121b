// Label propagation within one shard.
import type { Halo } from '../graph/halo.js';
import { NONE } from '../graph/ints.js';
import { loadKernel } from '../kernels/load.js';
import type { CoreShard } from './cores.js';

export interface Round {
  labels: Int32Array;
  /** What the nodes at the border offer next. Only cores offer their labels. */
  outbox: Halo;
  messages: number;
}

/** Cores start with their own ids. */
export function firstLabels({ ids, core }: CoreShard): Int32Array {
  const labels = new Int32Array(ids.length);
  for (let node = 0; node < labels.length; node++) labels[node] = core[node] ? ids[node] : NONE;
  return labels;
}

export function roundOf({ halo, core }: CoreShard, labels: Int32Array, messages = 0): Round {
  const items = new Int32Array(halo.items.length);
  for (let i = 0; i < items.length; i++)
    items[i] = core[halo.items[i]] ? labels[halo.items[i]] : NONE;
  return { labels, outbox: { items, starts: halo.starts }, messages };
}

/** Loads a shard into the kernel. `run` is a round over its own edges, which changes `labels`. */
function load(
  { starts, targets, core }: CoreShard,
  first: Int32Array,
): { labels: Int32Array; run: () => number } {
  const kernel = loadKernel<{ round: (...args: number[]) => number }>('propagate');
  const size = core.length;
  const [startsAt, targetsAt, flags, ...arrays] = kernel.layout(
    starts.byteLength,
    targets.byteLength,
    size,
    size * 4,
    size * 4,
    size * 4,
  );
  new Int32Array(kernel.buffer, startsAt).set(starts);
  new Int32Array(kernel.buffer, targetsAt).set(targets);
  new Uint8Array(kernel.buffer, flags).set(core);
  const labels = new Int32Array(kernel.buffer, arrays[0], size);
  labels.set(first);
  return { labels, run: () => kernel.exports.round(startsAt, targetsAt, flags, size, ...arrays) };
}

/** One synchronous round. `arrived` holds the offers over the edges from other shards. */
export function step(shard: CoreShard, before: Int32Array, arrived: Int32Array): Round {
  const { labels, run } = load(shard, before);
  const { items } = shard.halo;
  let messages = run();
  for (let at = 0; at < arrived.length; at++) {
    const node = items[at];
    // Sign bits stand in for comparisons, which would mispredict.
    messages += (before[node] - arrived[at]) >>> 31;
    const lead = labels[node] - arrived[at];
    labels[node] -= lead & (lead >> 31);
  }
  return roundOf(shard, labels.slice(), messages);
}

export function goesOn(messages: number, threshold: number): boolean {
  return messages > 0 && messages >= threshold;
}

/** A graph in one shard has nobody to wait for between rounds. */
export function propagateAlone(
  shard: CoreShard,
  threshold: number,
): { labels: Int32Array; rounds: number } {
  const { labels, run } = load(shard, firstLabels(shard));
  let rounds = 1;
  while (goesOn(run(), threshold)) rounds++;
  return { labels: labels.slice(), rounds };
}
