// Finds the best splits of a level on the workers, as MLlib does, so that no histogram reaches the
// driver. Each reducer owns a range of the features.
import type { RDD } from '../../rdd/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { type ShardMessage, sendToShards } from '../core/shards.js';
import {
  buildHistograms,
  type HistogramRequest,
  type Rounders,
  sumHistograms,
  type Tree,
} from '../kernels/trees.js';
import { type Fit, residualsOf } from './loss.js';
import { bestSplit, type Split, type SplitRules, type Sums, totalOf } from './split.js';
import type { TrainingShard } from './training-set.js';

/** A leaf's sums, and its best split if it has one. */
export interface Candidate {
  sums: Sums;
  split: Split | undefined;
}

/** The leaves of a level that are summed over the rows: the root, or the lighter of two siblings. */
export interface Level {
  tree: Tree;
  leaves: number[];
  /** The position of each one's parent among the previous level's candidates. Empty for the root. */
  parents: number[];
  isLast: boolean;
}

/** What a shard has after a level: each row's leaf, and its packed histograms for each reducer. */
interface ShardLevel {
  rowLeaves: Uint8Array | undefined;
  messages: Uint8Array[];
}

/** What a reducer has after a level. */
interface ReducerLevel {
  reducer: number;
  histograms: Float64Array[];
  candidates: Candidate[];
}

/** What a reducer needs to know of a level. `leaves` counts those that were summed. */
interface SearchRequest extends Rounders {
  rules: SplitRules;
  reducers: number;
  leaves: number;
  parents: number[];
  /** Whether another level may follow, which needs these histograms. */
  isKept: boolean;
}

/** The same for every level of a tree: which residuals it fits, and under what loss. */
type TreeLoss = Rounders & { quantile: number; score: number };

const firstFeature = (reducer: number, reducers: number, width: number): number =>
  Math.floor((reducer * width) / reducers);

/** Moves a shard's rows one level down from where `before` left them, and sums their histograms. */
export function sumShard(
  request: HistogramRequest & { score: number; reducers: number },
  [rows]: Iterable<[TrainingShard, Fit]>,
  [before]: Iterable<ShardLevel> = [],
): ShardLevel[] {
  const { score, reducers } = request;
  const { codes, width } = rows[0];
  const residuals = residualsOf(rows, score);
  const { rowLeaves, packed, starts } = buildHistograms(
    { codes, width },
    residuals,
    request,
    before?.rowLeaves,
  );
  const startOf = (reducer: number): number => starts[firstFeature(reducer, reducers, width)];
  const messages = Array.from({ length: reducers }, (_, reducer) =>
    packed.subarray(startOf(reducer), startOf(reducer + 1)),
  );
  return [{ rowLeaves, messages }];
}

/** Addresses a shard's histograms to the reducers. */
export function addressed({ messages }: ShardLevel): ShardMessage<Uint8Array>[] {
  return messages.map((packed, reducer) => [reducer, packed]);
}

/** Adds up the shards' histograms of one reducer's features, and finds each leaf's best split in them. */
export function searchFeatures(
  request: SearchRequest,
  reducer: number,
  received: Uint8Array[],
  before: ReducerLevel | undefined,
): ReducerLevel {
  const { rules, reducers, parents } = request;
  const [first, end] = [reducer, reducer + 1].map((own) =>
    firstFeature(own, reducers, rules.shapes.length),
  );
  const histograms = sumHistograms(
    received,
    before ? parents.map((position) => before.histograms[position]) : [],
    { ...request, stride: rules.stride, width: end - first },
  );
  const own = {
    ...rules,
    shapes: rules.shapes.slice(first, end),
    features: rules.features.filter((j) => j >= first && j < end).map((j) => j - first),
  };
  const candidates = histograms.map((histogram) => {
    const sums = totalOf(histogram, rules.stride);
    const split = sums.weight >= 2 * rules.minWeight ? bestSplit(histogram, sums, own) : undefined;
    return { sums, split: split && { ...split, feature: first + split.feature } };
  });
  return { reducer, histograms: request.isKept ? histograms : [], candidates };
}

/** `searchFeatures` as a task. Before the root, a reducer has only its number. */
export function searchInTask(
  request: SearchRequest,
  [received]: Iterable<Uint8Array[]>,
  [before]: Iterable<ReducerLevel | number>,
): ReducerLevel[] {
  if (typeof before === 'number') return [searchFeatures(request, before, received, undefined)];
  return [searchFeatures(request, before.reducer, received, before)];
}

/** The part of a reducer's level that goes to the driver. */
export function candidatesOf({ candidates }: ReducerLevel): Candidate[] {
  return candidates;
}

function better(a: Candidate, b: Candidate): Candidate {
  return b.split && !(a.split && a.split.score >= b.split.score) ? b : a;
}

/**
 * Searches the levels of one tree in turn. It caches each level's leaves and histograms for the next.
 * Its tasks run bound functions, since reading a closure's scopes would cost the driver more.
 */
export class LevelSearch {
  readonly #scope = new CacheScope();
  #shardLevel: RDD<ShardLevel> | undefined;
  #reducerLevel: RDD<ReducerLevel> | undefined;
  #ownLevel: ReducerLevel | undefined;

  constructor(
    private readonly rows: RDD<[TrainingShard, Fit]>,
    private readonly rules: SplitRules,
    private readonly loss: TreeLoss,
  ) {}

  /** The candidates of a level, in one job: the root's, or those of each leaf and then its sibling. */
  async search({ tree, leaves, parents, isLast }: Level): Promise<Candidate[]> {
    const { rows, rules, loss } = this;
    const before = this.#shardLevel;
    const shards = rows.getNumPartitions();
    const reducers = Math.min(shards, rules.shapes.length);
    // At the root, every row's leaf is known without being kept.
    const keepsLeaves = !isLast && tree.depth > 0;
    const sum = sumShard.bind(null, {
      ...loss,
      tree,
      leaves,
      stride: rules.stride,
      keepsLeaves,
      reducers,
    });
    const shardLevel = before ? rows.zipPartitions(before, sum) : rows.mapPartitions(sum);
    this.#shardLevel = keepsLeaves ? this.#scope.cache(shardLevel) : undefined;
    const messages = shardLevel.flatMap(addressed);
    const request = { ...loss, rules, reducers, leaves: leaves.length, parents, isKept: !isLast };
    const candidates = await (shards > 1
      ? this.#onReducers(messages, request)
      : this.#inPlace(messages, request));
    if (before) this.#scope.unpersist(before);
    return candidates;
  }

  /** A single shard is boosted inside one task, which then needs no shuffle. */
  async #inPlace(
    messages: RDD<ShardMessage<Uint8Array>>,
    request: SearchRequest,
  ): Promise<Candidate[]> {
    const received = (await messages.collect()).map(([, packed]) => packed);
    this.#ownLevel = searchFeatures(request, 0, received, this.#ownLevel);
    return this.#ownLevel.candidates;
  }

  async #onReducers(
    messages: RDD<ShardMessage<Uint8Array>>,
    request: SearchRequest,
  ): Promise<Candidate[]> {
    const { reducers } = request;
    const before = this.#reducerLevel;
    const level = sendToShards(messages, reducers, { readOnly: true }).zipPartitions<
      ReducerLevel | number,
      ReducerLevel
    >(before ?? messages.context.range(0, reducers, 1, reducers), searchInTask.bind(null, request));
    this.#reducerLevel = request.isKept ? this.#scope.cache(level) : undefined;
    const byReducer = await level.map(candidatesOf).collect();
    if (before) this.#scope.unpersist(before);
    return byReducer.reduce((best, more) => best.map((own, i) => better(own, more[i])));
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }
}
