import { RddError } from '../errors.js';
import * as keyed from '../operators/keyed.js';
import * as partitions from '../operators/partitions.js';
import type { Node } from '../scheduler/lineage.js';
import { show } from '../task/batches.js';
import type { ElementOperator } from '../task/fuse.js';
import type { Step } from './graph.js';
import * as narrow from './narrow.js';
import { checkFunction, checkWhole } from './options.js';
import { RddStatistics } from './rdd-statistics.js';
import * as wide from './wide.js';

type Pairs<K, V> = RDD<readonly [K, V]>;
type Spreading<K> = wide.Spreading<K>;
type Produced<T> = partitions.Produced<T>;
type Merge = keyed.KeyedFold['merge'];
/** Makes `[a, b]` infer as a pair and not as an array, with no `as const`. No value has this type. */
type PairHint = readonly [never, never];
/** What a reducer may return: `number` for the `1` of `[word, 1] as const`. */
type Widen<V> = V extends number
  ? number
  : V extends bigint
    ? bigint
    : V extends boolean
      ? boolean
      : V extends string
        ? string
        : V;

/**
 * A lazy, partitioned collection. A transformation takes a snapshot of its function and of all that
 * it captures, and runs nothing. Keys are equal by structure. Where `partitions` is left out, the
 * result has as many as its largest input.
 */
export class RDD<T> extends RddStatistics<T> {
  map<U>(fn: (record: T) => U | PairHint, preservesPartitioning = false): RDD<U> {
    return this.#element({ kind: 'map', fn }, preservesPartitioning);
  }

  filter<U extends T>(fn: (record: T) => record is U): RDD<U>;
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.#element({ kind: 'filter', fn }, true);
  }

  flatMap<U>(fn: (record: T) => Iterable<U | PairHint>, preservesPartitioning = false): RDD<U> {
    return this.#element({ kind: 'flatMap', fn }, preservesPartitioning);
  }

  /** `map` for I/O, with up to `concurrency` calls open in each task (default 16). Keeps the order. */
  mapAsync<U>(
    fn: (record: T) => U | PromiseLike<U>,
    { concurrency = 16 }: { concurrency?: number } = {},
  ): RDD<U> {
    const args = {
      fn: checkFunction('mapAsync', fn) as (record: unknown) => unknown,
      concurrency: checkWhole('concurrency', concurrency, 1),
    };
    const rdd = this.#narrow<U, typeof args>('mapAsync', [partitions.mapAsync, args]);
    rdd.node.hasEffects = true;
    return rdd;
  }

  /** `fn` reads a partition's records once, and may be async or a generator. */
  mapPartitions<U>(
    fn: (records: IterableIterator<T>) => Produced<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.#narrow(
      'mapPartitions',
      [partitions.mapPartitions, checkFunction('mapPartitions', fn) as never],
      preservesPartitioning,
    );
  }

  mapPartitionsWithIndex<U>(
    fn: (index: number, records: IterableIterator<T>) => Produced<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    const operator = 'mapPartitionsWithIndex';
    return this.#narrow(
      operator,
      [partitions.mapPartitionsWithIndex, checkFunction(operator, fn) as never],
      preservesPartitioning,
    );
  }

  mapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.#element({ kind: 'mapValues', fn }, true);
  }

  flatMapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return this.#element({ kind: 'flatMapValues', fn }, true);
  }

  keyBy<K>(fn: (record: T) => K): RDD<[K, T]> {
    return this.#element({ kind: 'keyBy', fn });
  }

  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.#element({ kind: 'keys' });
  }

  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.#element({ kind: 'values' });
  }

  /** Each partition as one array, which must fit in memory. */
  glom(): RDD<T[]> {
    return this.#narrow('glom', [partitions.glom, null]);
  }

  /** Keeps each record with this probability or, with replacement, this many times on average. */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return this.#wrap(narrow.sampled(this.graph, this.node, { withReplacement, fraction }, seed));
  }

  /** `sample` with a fraction for each key, from a Map or, for string keys, an object. */
  sampleByKey<K, V>(
    this: Pairs<K, V>,
    withReplacement: boolean,
    fractions: ReadonlyMap<K, number> | Readonly<Record<K & string, number>>,
    seed?: number,
  ): RDD<[K, V]> {
    const fraction =
      fractions instanceof Map
        ? [...fractions]
        : Object.entries<number>(fractions as Record<string, number>);
    return this.#wrap(narrow.sampled(this.graph, this.node, { withReplacement, fraction }, seed));
  }

  /** Parts of these relative sizes. Each record is in exactly one. */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow.randomSplit(this.graph, this.node, weights, seed).map((node) => this.#wrap(node));
  }

  union<U>(other: RDD<U>): RDD<T | U> {
    return this.#wrap(narrow.union(this.graph, this.#with(other)));
  }

  /** Pairs records by position. Both RDDs need equally many partitions, of equal sizes. */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    return this.#wrap(
      this.graph.narrow('zip', narrow.alike('zip', ...this.#with(other)), [partitions.zip, null]),
    );
  }

  /** `mapPartitions` over the same partition of two RDDs. */
  zipPartitions<U, R>(
    other: RDD<U>,
    fn: (these: IterableIterator<T>, those: IterableIterator<U>) => Produced<R>,
    preservesPartitioning = false,
  ): RDD<R> {
    const parents = narrow.alike('zipPartitions', ...this.#with(other));
    const step = [partitions.mapPartitions, checkFunction('zipPartitions', fn) as never] as const;
    return this.#wrap(this.graph.narrow('zipPartitions', parents, step, preservesPartitioning));
  }

  /** Pairs each record with its position. The first action counts the records in an extra pass. */
  zipWithIndex(): RDD<[T, number]> {
    return this.#wrap(narrow.zipWithIndex(this.graph, this.node));
  }

  /** Pairs the records of partition k of n with k, k + n, k + 2n and so on, with no extra pass. */
  zipWithUniqueId(): RDD<[T, number]> {
    return this.#narrow('zipWithUniqueId', [partitions.zipWithUniqueId, this.node.partitions]);
  }

  /** Joins neighbouring partitions into at most so many. With `shuffle`, it is `repartition`. */
  coalesce(partitions: number, shuffle = false): RDD<T> {
    return this.#wrap(
      (shuffle ? wide.repartition : narrow.coalesce)(this.graph, this.node, partitions),
    );
  }

  /** Every pair of a record of this RDD and one of `other`. */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.#wrap(narrow.cartesian(this.graph, ...this.#with(other)));
  }

  /**
   * Sends each partition through a command, as lines. No shell is involved. A failing command fails
   * the task, except for a silent exit code 1, as from grep; `checkCode` true or false overrides that.
   */
  pipe(
    command: string | readonly string[],
    env: Record<string, string> = {},
    checkCode?: boolean,
  ): RDD<string> {
    return this.#wrap(narrow.piped(this.graph, this.node, command, env, checkCode));
  }

  /** Merges each key's values in their order. `fn` must be associative, and may change its first argument. */
  reduceByKey<K, V>(
    this: Pairs<K, V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitions?: Spreading<K>,
  ): RDD<[K, Widen<V>]> {
    return this.#combine('reduceByKey', { merge: fn as Merge }, fn, partitions);
  }

  /** Each key starts from a copy of `zero` in each partition. */
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: Widen<V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitions?: Spreading<K>,
  ): RDD<[K, Widen<V>]> {
    return this.#combine('foldByKey', { merge: fn as Merge, start: { zero } }, fn, partitions);
  }

  /** Each key starts from a copy of `zero` in each partition. */
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: U,
    add: (state: U, value: V) => U,
    merge: (a: U, b: U) => U,
    partitions?: Spreading<K>,
  ): RDD<[K, U]> {
    return this.#combine(
      'aggregateByKey',
      { merge: add as Merge, start: { zero } },
      merge,
      partitions,
    );
  }

  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (state: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitions?: Spreading<K>,
  ): RDD<[K, C]> {
    const fold = {
      create: checkFunction('combineByKey', create) as (value: unknown) => unknown,
      merge: add as Merge,
    };
    return this.#combine('combineByKey', fold, merge, partitions);
  }

  /** Each key's values in their order. A group too large for memory is a read-only array on disk. */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: Spreading<K>): RDD<[K, V[]]> {
    return this.#shuffle('groupByKey', [this.node], partitions, [keyed.groupByKey, null]);
  }

  groupBy<K>(fn: (record: T) => K, partitions?: Spreading<K>): RDD<[K, T[]]> {
    return this.keyBy(fn).groupByKey(partitions);
  }

  /** Each key of either RDD, with its values in this one and in `other`. */
  cogroup<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Spreading<K>,
  ): RDD<[K, [V[], W[]]]> {
    return this.#shuffle('cogroup', this.#with(other), partitions, [keyed.groupByKey, null]);
  }

  join<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Spreading<K>,
  ): RDD<[K, [V, W]]> {
    return this.#wrap(wide.joined(this.graph, 'join', this.#with(other), 'inner', partitions));
  }

  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Spreading<K>,
  ): RDD<[K, [V, W | undefined]]> {
    return this.#wrap(
      wide.joined(this.graph, 'leftOuterJoin', this.#with(other), 'left', partitions),
    );
  }

  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Spreading<K>,
  ): RDD<[K, [V | undefined, W]]> {
    return this.#wrap(
      wide.joined(this.graph, 'rightOuterJoin', this.#with(other), 'right', partitions),
    );
  }

  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: Spreading<K>,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return this.#wrap(
      wide.joined(this.graph, 'fullOuterJoin', this.#with(other), 'full', partitions),
    );
  }

  /** The pairs whose key `other` lacks. */
  subtractByKey<K, V>(
    this: Pairs<K, V>,
    other: Pairs<K, unknown>,
    partitions?: Spreading<K>,
  ): RDD<[K, V]> {
    return this.#wrap(
      wide.joined(this.graph, 'subtractByKey', this.#with(other), 'subtract', partitions),
    );
  }

  /** The records that `other` lacks, with their repeats. */
  subtract(other: RDD<T>, partitions?: number): RDD<T> {
    return this.#compare('subtract', other, 'subtract', partitions);
  }

  /** The records that both have, each once. */
  intersection(other: RDD<T>, partitions?: number): RDD<T> {
    return this.#compare('intersection', other, 'intersect', partitions);
  }

  distinct(partitions?: number): RDD<T> {
    return this.#wrap<[T, number]>(
      wide.counted(this.graph, 'distinct', this.node, partitions),
    ).keys();
  }

  /**
   * Moves each pair to the partition of its key: by hash, by a partitioner, or by `fn(key)` modulo
   * the number of partitions. It shuffles unless the RDD is already partitioned that way.
   *
   * With `readOnly` (default false), tasks get views of the shuffled typed arrays instead of copies,
   * as with `cache`, and must not change them.
   *
   * @example
   * ```ts
   * const pairs = sc.parallelize([[1, 'a'], [2, 'b'], [3, 'c']]);
   * await pairs.partitionBy(2, (key) => key).keys().glom().collect(); // => [[2], [1, 3]]
   * ```
   */
  partitionBy<K, V>(
    this: Pairs<K, V>,
    partitions: Spreading<K>,
    fn?: (key: K) => number,
    { readOnly = false }: { readOnly?: boolean } = {},
  ): RDD<[K, V]> {
    return this.#wrap(
      wide.partitionBy(
        this.graph,
        this.node,
        wide.partitioningOf(this.graph, [this.node], partitions, fn),
        readOnly,
      ),
    );
  }

  /** Deals the records out evenly. */
  repartition(partitions: number): RDD<T> {
    return this.#wrap(wide.repartition(this.graph, this.node, partitions));
  }

  /** A stable sort. The first action samples the keys in an extra pass. */
  sortByKey<K, V>(
    this: Pairs<K, V>,
    ascending = true,
    partitions?: number,
    keyOf?: (key: K) => unknown,
  ): RDD<[K, V]> {
    if (!keyOf)
      return this.#wrap(wide.sorted(this.graph, 'sortByKey', this.node, ascending, partitions));
    return this.#wrap(this.sortBy(([key]) => keyOf(key), ascending, partitions).node);
  }

  /** A stable sort by `fn(record)`. The first action samples the keys in an extra pass. */
  sortBy(fn: (record: T) => unknown, ascending = true, partitions?: number): RDD<T> {
    const sorted = wide.sorted(this.graph, 'sortBy', this.keyBy(fn).node, ascending, partitions);
    return this.#wrap(this.graph.narrow('values', [sorted], [keyed.valuesOf, null]));
  }

  /** `partitionBy`, with each partition then sorted by key, or by `keyOf(key)`. */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions?: Spreading<K>,
    fn?: (key: K) => number,
    ascending = true,
    keyOf?: (key: K) => unknown,
  ): RDD<[K, V]> {
    const { graph } = this;
    let node = wide.partitionBy(
      graph,
      this.node,
      wide.partitioningOf(graph, [this.node], partitions, fn),
    );
    if (keyOf)
      node = graph.element(node, { kind: 'keyBy', fn: ([key]: [K, V]) => keyOf(key) }, true);
    node = graph.narrow(
      'repartitionAndSortWithinPartitions',
      [node],
      [keyed.sortPartition, ascending],
      true,
    );
    return this.#wrap(keyOf ? graph.narrow('values', [node], [keyed.valuesOf, null], true) : node);
  }

  #wrap<U>(node: Node): RDD<U> {
    return new RDD<U>(this.context, node);
  }

  #with(other: RDD<unknown>): [Node, Node] {
    return [this.node, nodeOf(other, this.context)];
  }

  #element<U>(operator: ElementOperator, keepsPartitioning = false): RDD<U> {
    return this.#wrap(this.graph.element(this.node, operator, keepsPartitioning));
  }

  #narrow<U, Args>(operator: string, step: Step<Args>, keepsPartitioning = false): RDD<U> {
    return this.#wrap(this.graph.narrow(operator, [this.node], step, keepsPartitioning));
  }

  #shuffle<U, Args>(
    operator: string,
    parents: Node[],
    spreading: Spreading<never> | undefined,
    step: Step<Args>,
  ): RDD<U> {
    return this.#wrap(
      wide.shuffled(
        this.graph,
        operator,
        parents,
        wide.partitioningOf(this.graph, parents, spreading),
        step,
      ),
    );
  }

  #combine<U>(
    operator: string,
    fold: keyed.KeyedFold,
    merge: unknown,
    spreading: Spreading<never> | undefined,
  ): RDD<U> {
    const partitioning = wide.partitioningOf(this.graph, [this.node], spreading);
    return this.#wrap(
      wide.combined(this.graph, operator, this.node, fold, merge as Merge, partitioning),
    );
  }

  #compare(
    operator: string,
    other: RDD<T>,
    kind: keyed.JoinKind,
    partitions: number | undefined,
  ): RDD<T> {
    const parents = this.#with(other).map((node) => wide.asKeys(this.graph, node));
    return this.#wrap<[T, unknown]>(
      wide.joined(this.graph, operator, parents, kind, partitions),
    ).keys();
  }
}

/** @internal */
export function nodeOf(rdd: RDD<unknown>, context: unknown): Node {
  if (!(rdd instanceof RDD))
    throw new RddError(
      `This operator needs an RDD, but got ${show(rdd)}. Make one with sc.parallelize.`,
    );
  if (rdd.context !== context)
    throw new RddError('These RDDs belong to different contexts. Make both with the same one.');
  return rdd.node;
}
