// Finds the best splits of a level on the workers, as MLlib does, so that no histogram reaches the
// driver. Each reducer owns a range of the features.
import type { RDD } from '../../rdd/index.js';
import { CacheScope } from '../core/cache-scope.js';
import { type ShardMessage, sendToShards } from '../core/shards.js';
import {
  type BinnedRows,
  buildHistograms,
  type HistogramRequest,
  type Tree,
} from '../kernels/trees.js';
import { addInto } from '../linalg/rows.js';
import { bestSplit, type Split, type SplitRules, type Sums, totalOf } from './split.js';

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

const firstFeature = (reducer: number, reducers: number, width: number): number =>
  Math.floor((reducer * width) / reducers);

/** One shard's histograms, cut into the reducers' ranges of features. */
export function histogramMessages(
  shard: BinnedRows,
  errors: Float64Array,
  request: HistogramRequest,
  reducers: number,
): ShardMessage<Float64Array[]>[] {
  const all = buildHistograms(shard, errors, request);
  const offset = (slot: number, reducer: number): number =>
    2 * request.stride * (slot * shard.width + firstFeature(reducer, reducers, shard.width));
  return Array.from({ length: reducers }, (_, reducer) => [
    reducer,
    request.leaves.map((_, slot) => all.subarray(offset(slot, reducer), offset(slot, reducer + 1))),
  ]);
}

function subtract(whole: Float64Array, part: Float64Array, to: Float64Array, at: number): void {
  for (let i = 0; i < whole.length; i++) to[at + i] = whole[i] - part[i];
}

/** Adds up the shards' histograms, and follows each with its sibling's: the rest of their parent's. */
export function levelHistograms(
  [first, ...others]: Float64Array[][],
  parents: Float64Array[],
): Float64Array[] {
  const size = first[0].length;
  // One array for the level, since V8 allocates and frees many large ones slowly.
  const level = new Float64Array((first.length + parents.length) * size);
  const stride = parents.length > 0 ? 2 * size : size;
  for (const [slot, own] of first.entries()) {
    const summed = level.subarray(slot * stride, slot * stride + size);
    summed.set(own);
    for (const more of others) addInto(summed, more[slot]);
    if (parents.length > 0) subtract(parents[slot], summed, level, slot * stride + size);
  }
  return Array.from({ length: level.length / size }, (_, i) =>
    level.subarray(i * size, (i + 1) * size),
  );
}

/** The best split of each leaf among the features from `first` up to `end`. */
export function candidatesOf(
  histograms: Float64Array[],
  rules: SplitRules,
  first: number,
  end: number,
): Candidate[] {
  const own = {
    ...rules,
    shapes: rules.shapes.slice(first, end),
    features: rules.features.filter((j) => j >= first && j < end).map((j) => j - first),
  };
  return histograms.map((histogram) => {
    const sums = totalOf(histogram, rules.stride);
    const split = sums.weight >= 2 * rules.minWeight ? bestSplit(histogram, sums, own) : undefined;
    return { sums, split: split && { ...split, feature: first + split.feature } };
  });
}

function better(a: Candidate, b: Candidate): Candidate {
  return b.split && !(a.split && a.split.score >= b.split.score) ? b : a;
}

/** Searches the levels of one tree in turn. It caches each level's histograms for the next. */
export class LevelSearch {
  readonly #scope = new CacheScope();
  #previous: RDD<Float64Array[]> | undefined;

  constructor(
    private readonly shards: RDD<BinnedRows>,
    private readonly errors: RDD<Float64Array>,
    private readonly rules: SplitRules,
    private readonly loss: Pick<HistogramRequest, 'quantile' | 'rounder'>,
  ) {}

  /** The candidates of a level, in one job: the root's, or those of each leaf and then its sibling. */
  async search({ tree, leaves, parents, isLast }: Level): Promise<Candidate[]> {
    const { shards, rules } = this;
    const width = rules.shapes.length;
    const reducers = Math.min(shards.getNumPartitions(), width);
    const request = { ...this.loss, tree, leaves, stride: rules.stride };
    const messages = shards.zipPartitions(this.errors, ([shard], [errors]) =>
      histogramMessages(shard, errors, request, reducers),
    );
    const received =
      shards.getNumPartitions() > 1
        ? sendToShards(messages, reducers, { readOnly: true })
        : messages.map(([, histograms]) => [histograms]);
    const previous = this.#previous;
    const level = previous
      ? received.zipPartitions(previous, ([parts], [before]) => [
          levelHistograms(
            parts,
            parents.map((position) => before[position]),
          ),
        ])
      : received.map((parts) => levelHistograms(parts, []));
    this.#previous = isLast ? undefined : this.#scope.cache(level);
    const byReducer = await level
      .mapPartitionsWithIndex((reducer, [histograms]) => [
        candidatesOf(
          histograms,
          rules,
          firstFeature(reducer, reducers, width),
          firstFeature(reducer + 1, reducers, width),
        ),
      ])
      .collect();
    if (previous) this.#scope.unpersist(previous);
    return byReducer.reduce((best, more) => best.map((own, i) => better(own, more[i])));
  }

  [Symbol.dispose](): void {
    this.#scope[Symbol.dispose]();
  }
}
