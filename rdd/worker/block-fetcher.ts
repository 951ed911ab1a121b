import { crc32 } from 'node:zlib';
import PQueue from 'p-queue';
import type { PeerConnections } from '../cluster/peers.js';
import { messageOf } from '../errors.js';
import type { BlockRef } from '../scheduler/events.js';
import { type Segment, segmentsOf, UnreadableBlockError } from '../task/block.js';
import { BlockWriter } from '../task/block-writer.js';
import type { ResolvedStep } from '../task/execute.js';
import type { ScratchSpace } from '../task/scratch.js';
import type { TaskStep } from '../wire/messages.js';
import type { BlockStore } from './block-store.js';

/** One attempt fetches from this many peers at a time, with one request open to each. */
const PARALLEL_PEERS = 4;

/** What a `BlockFetcher` needs from its worker. `self` is that worker's id. */
export interface FetchContext {
  self: number;
  store: BlockStore;
  peers: PeerConnections;
  /** The blocks of each shuffle, as the driver last listed them. */
  shuffles: Map<number, readonly BlockRef[]>;
  /** Fetched bytes beyond this go to disk. */
  memoryLimit: number;
}

/** Locates one attempt's stored inputs, and fetches those that are on other workers. */
export class BlockFetcher {
  /** How many of the fetched bytes are held in memory. */
  inMemory = 0;
  readonly #fetchContext: FetchContext;
  readonly #scratch: ScratchSpace;
  readonly #signal: { aborted: boolean };

  constructor(fetchContext: FetchContext, scratch: ScratchSpace, signal: { aborted: boolean }) {
    this.#fetchContext = fetchContext;
    this.#scratch = scratch;
    this.#signal = signal;
  }

  async resolve(steps: TaskStep[]): Promise<ResolvedStep[]> {
    const { shuffles } = this.#fetchContext;
    // The lists are read before any await, since the driver may replace one for a later attempt.
    const lists = steps.map((step) =>
      step.kind === 'shuffle' ? shuffles.get(step.owner) : undefined,
    );
    const ready: ResolvedStep[] = [];
    for (const [i, step] of steps.entries()) {
      if (step.kind === 'stored') {
        const segments = await this.#gather([step.block], 0);
        ready.push({ kind: 'segments', segments, isShuffle: false, readOnly: step.readOnly });
      } else if (step.kind === 'shuffle') {
        const segments = await this.#gather(lists[i] as BlockRef[], step.bucket);
        ready.push({ kind: 'segments', segments, isShuffle: true, readOnly: step.readOnly });
      } else ready.push(step);
    }
    return ready;
  }

  /** Returns the segments of one bucket of these blocks, in the order of the blocks. */
  async #gather(blocks: readonly BlockRef[], bucket: number): Promise<Segment[]> {
    const { self, store } = this.#fetchContext;
    const remote = new Map<number, BlockRef[]>();
    for (const block of blocks) {
      if (block.worker === self) continue;
      if (!remote.get(block.worker)?.push(block)) remote.set(block.worker, [block]);
    }
    if (remote.size === 0) return blocks.flatMap((block) => store.segments(block, bucket));

    const writer = new BlockWriter(this.#scratch, this.#fetchContext.memoryLimit - this.inMemory);
    const queue = new PQueue({ concurrency: PARALLEL_PEERS });
    // Each reader starts at another peer, so that they do not all wait for the first.
    const lists = [...remote.values()];
    const fetches = lists.map(
      (_, i) => () => this.#fetch(lists[(i + bucket) % lists.length], bucket, writer),
    );
    await queue.addAll(fetches);
    const fetched = writer.finish();
    if (typeof fetched.media[0] !== 'string') this.inMemory += fetched.bytes;
    return blocks.flatMap((block) =>
      block.worker === self
        ? store.segments(block, bucket)
        : segmentsOf(fetched, block.partition, block),
    );
  }

  async #fetch(blocks: BlockRef[], bucket: number, writer: BlockWriter): Promise<void> {
    for (let skip = 0; !this.#signal.aborted; ) {
      const reply = await this.#fetchContext.peers
        .call(blocks[0].worker, 'segments', { blocks, bucket, skip })
        .catch((error) => {
          throw new UnreadableBlockError(blocks[0], messageOf(error));
        });
      if (this.#signal.aborted) return;
      if ('unreadable' in reply)
        throw new UnreadableBlockError(blocks[reply.unreadable], reply.message);
      for (const { block, crc, bytes } of reply.segments) {
        if (crc32(bytes) !== crc)
          throw new UnreadableBlockError(blocks[block], 'it was damaged on its way');
        writer.add(blocks[block].partition, bytes);
      }
      if (reply.isLast) return;
      skip += reply.segments.length;
    }
  }
}
