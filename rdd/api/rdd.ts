import { RddError } from '../errors.js';
import type { RddNode } from '../lineage/rdd-node.js';
import * as keyed from '../operators/keyed.js';
import type { Produced } from '../operators/partitions.js';
import * as partitions from '../operators/partitions.js';
import type { ElementOperator } from '../task/fuse.js';
import { previewValue } from '../task/preview-value.js';
import { checkFunction, checkWhole } from './checks.js';
import type { Computation } from './lineage-graph.js';
import * as narrow from './narrow.js';
import type { ActionOptions } from './options.js';
import type { Partitioner } from './partitioner.js';
import { RddStatistics } from './rdd-statistics.js';
import * as wide from './wide.js';

type Pairs<K, V> = RDD<readonly [K, V]>;
type Merge = keyed.CombineByKeyArgs['merge'];
/**
 * Makes TypeScript infer `[a, b]` as a pair instead of an array, without `as const`. No value has
 * this type.
 */
type PairHint = readonly [never, never];
/**
 * Widens a literal type for a reducer's result: the `1` of `[word, 1] as const` becomes `number`.
 */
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
 * A lazy, immutable collection of records that is split into partitions and computed on the
 * workers.
 *
 * A transformation runs nothing. It takes a snapshot of its function and of the variables that the
 * function captures, and returns a new RDD. An action runs a job and returns a promise.
 *
 * Pairs are `[key, value]` tuples, and keys are compared by structure, so tuples and plain objects
 * may be keys. An operator that shuffles takes `partitions`, a count or a `Partitioner`. By default
 * its result has as many partitions as the context's `defaultParallelism` option, or without that,
 * as its largest input. An input that is already partitioned as needed is not shuffled again.
 *
 * @example
 * ```ts
 * const counts = sc
 *   .parallelize(['a b', 'b'])
 *   .flatMap((line) => line.split(' '))
 *   .map((word) => [word, 1])
 *   .reduceByKey((a, b) => a + b);
 * await counts.sortByKey().collect(); // => [['a', 1], ['b', 2]]
 * ```
 */
export class RDD<T> extends RddStatistics<T> {
  /**
   * Applies `fn` to each record. `fn` must not return a promise; use `mapAsync` for that.
   *
   * Pass `preservesPartitioning` (default false) only if `fn` leaves each pair's key unchanged. A
   * later operator on keys can then skip its shuffle.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 3]).map((n) => n * 2).collect(); // => [2, 4, 6]
   * ```
   */
  map<U>(fn: (record: T) => U | PairHint, preservesPartitioning = false): RDD<U> {
    return this.#element({ kind: 'map', fn }, preservesPartitioning);
  }

  /** Keeps the records for which the type guard `fn` is true, and narrows their type. */
  filter<U extends T>(fn: (record: T) => record is U): RDD<U>;
  /**
   * Keeps the records for which `fn` returns a truthy value. The partitioning is preserved.
   *
   * @example
   * ```ts
   * await sc.range(5).filter((n) => n % 2 === 0).collect(); // => [0, 2, 4]
   * ```
   */
  filter(fn: (record: T) => unknown): RDD<T>;
  filter(fn: (record: T) => unknown): RDD<T> {
    return this.#element({ kind: 'filter', fn }, true);
  }

  /**
   * Replaces each record with the items of the iterable that `fn` returns. `preservesPartitioning`
   * is as for `map`.
   *
   * @example
   * ```ts
   * const lines = sc.parallelize(['a b', 'c']);
   * await lines.flatMap((line) => line.split(' ')).collect(); // => ['a', 'b', 'c']
   * ```
   */
  flatMap<U>(fn: (record: T) => Iterable<U | PairHint>, preservesPartitioning = false): RDD<U> {
    return this.#element({ kind: 'flatMap', fn }, preservesPartitioning);
  }

  /**
   * Applies an async `fn` to each record, for I/O, and keeps the records' order. Each task has up
   * to `concurrency` calls in progress (default 16, at least 1). Its tasks get no speculative
   * copies.
   *
   * @example
   * ```ts
   * await sc.range(3).mapAsync(async (n) => n + 1, { concurrency: 4 }).collect(); // => [1, 2, 3]
   * ```
   */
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

  /**
   * Calls `fn` once for each partition, with an iterator that can be read once. `fn` returns the
   * new records, and may be async or a generator. `preservesPartitioning` is as for `map`.
   *
   * @example
   * ```ts
   * const sizes = sc.range(0, 6, 1, 2).mapPartitions((records) => [[...records].length]);
   * await sizes.collect(); // => [3, 3]
   * ```
   */
  mapPartitions<U>(
    fn: (records: IterableIterator<T>) => Produced<U>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.#mapPartitions('mapPartitions', [this.node], fn, preservesPartitioning);
  }

  /** Works like `mapPartitions`, and also passes the partition's index, counted from 0. */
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

  /**
   * Applies `fn` to the value of each pair. The keys and the partitioning are preserved.
   *
   * @example
   * ```ts
   * await sc.parallelize([['a', 1]]).mapValues((n) => n + 1).collect(); // => [['a', 2]]
   * ```
   */
  mapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => U): RDD<[K, U]> {
    return this.#element({ kind: 'mapValues', fn }, true);
  }

  /** Makes a pair with the same key for each item of `fn(value)`. The partitioning is preserved. */
  flatMapValues<K, V, U>(this: Pairs<K, V>, fn: (value: V) => Iterable<U>): RDD<[K, U]> {
    return this.#element({ kind: 'flatMapValues', fn }, true);
  }

  /**
   * Turns each record into the pair `[fn(record), record]`.
   *
   * @example
   * ```ts
   * await sc.parallelize(['sun']).keyBy((word) => word.length).collect(); // => [[3, 'sun']]
   * ```
   */
  keyBy<K>(fn: (record: T) => K): RDD<[K, T]> {
    return this.#element({ kind: 'keyBy', fn });
  }

  /** Returns the key of each pair, duplicates included. */
  keys<K>(this: Pairs<K, unknown>): RDD<K> {
    return this.#element({ kind: 'keys' });
  }

  /** Returns the value of each pair, in the pairs' order. */
  values<V>(this: Pairs<unknown, V>): RDD<V> {
    return this.#element({ kind: 'values' });
  }

  /** Turns each partition into one array of its records. That array must fit in memory. */
  glom(): RDD<T[]> {
    return this.#narrow('glom', [partitions.glom, null]);
  }

  /**
   * Draws a random sample whose size is not fixed. Without replacement, `fraction` is the
   * probability of keeping each record, from 0 to 1. With replacement, it is the expected number of
   * copies of each record. The same `seed` and partitions give the same sample; the default seed is
   * random.
   */
  sample(withReplacement: boolean, fraction: number, seed?: number): RDD<T> {
    return this.#wrap(narrow.sampled(this.graph, this.node, { withReplacement, fraction }, seed));
  }

  /**
   * Works like `sample`, with a fraction for each key. `fractions` is a Map or, for string keys, an
   * object.
   */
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

  /**
   * Splits the records at random into RDDs whose expected sizes are proportional to `weights`. Each
   * record goes to exactly one. Each of them recomputes this RDD, unless it is cached.
   *
   * @example
   * ```ts
   * const [train, test] = sc.range(100).randomSplit([0.8, 0.2], 1);
   * (await train.count()) + (await test.count()); // => 100
   * ```
   */
  randomSplit(weights: readonly number[], seed?: number): RDD<T>[] {
    return narrow.randomSplit(this.graph, this.node, weights, seed).map((node) => this.#wrap(node));
  }

  /**
   * Returns this RDD's partitions followed by those of `other`. Duplicates are kept, and nothing is
   * shuffled.
   *
   * @example
   * ```ts
   * await sc.range(2).union(sc.range(1)).collect(); // => [0, 1, 0]
   * ```
   */
  union<U>(other: RDD<U>): RDD<T | U> {
    return this.#wrap(narrow.union(this.graph, this.#nodesWith(other)));
  }

  /**
   * Pairs the records of two RDDs by position. Both need the same number of partitions, and the
   * same number of records in each.
   */
  zip<U>(other: RDD<U>): RDD<[T, U]> {
    const parents = narrow.checkZippable('zip', ...this.#nodesWith(other));
    return this.#wrap(this.graph.narrow('zip', parents, [partitions.zip, null]));
  }

  /**
   * Calls `fn` with each partition of this RDD and the same partition of `other`, as
   * `mapPartitions` does for one. Both RDDs need the same number of partitions.
   */
  zipPartitions<U, R>(
    other: RDD<U>,
    fn: (these: IterableIterator<T>, those: IterableIterator<U>) => Produced<R>,
    preservesPartitioning = false,
  ): RDD<R> {
    const parents = narrow.checkZippable('zipPartitions', ...this.#nodesWith(other));
    return this.#mapPartitions('zipPartitions', parents, fn, preservesPartitioning);
  }

  /**
   * Pairs each record with its position, counted from 0. The first action counts the records in an
   * extra pass.
   *
   * @example
   * ```ts
   * await sc.parallelize(['a', 'b']).zipWithIndex().collect(); // => [['a', 0], ['b', 1]]
   * ```
   */
  zipWithIndex(): RDD<[T, number]> {
    return this.#wrap(narrow.zipWithIndex(this.graph, this.node));
  }

  /**
   * Pairs each record with a unique id, without an extra pass. The records of partition k of n get
   * k, k + n, k + 2n and so on, so the ids may have gaps.
   */
  zipWithUniqueId(): RDD<[T, number]> {
    return this.#narrow('zipWithUniqueId', [partitions.zipWithUniqueId, this.node.partitions]);
  }

  /**
   * Merges neighbouring partitions into at most `partitions`, keeping the records' order and
   * shuffling nothing. With `shuffle` (default false), it is the same as `repartition`.
   */
  coalesce(partitions: number, shuffle = false): RDD<T> {
    return this.#wrap(
      (shuffle ? wide.repartition : narrow.coalesce)(this.graph, this.node, partitions),
    );
  }

  /**
   * Returns every pair of a record of this RDD and a record of `other`. The number of partitions is
   * the product of theirs.
   */
  cartesian<U>(other: RDD<U>): RDD<[T, U]> {
    return this.#wrap(narrow.cartesian(this.graph, ...this.#nodesWith(other)));
  }

  /**
   * Runs a command for each partition, writes the records to its stdin as lines, and returns the
   * lines of its stdout. No shell is involved. `env` adds environment variables.
   *
   * By default a failing command fails the task, except for a silent exit code 1, as from grep.
   * With `checkCode` true every failure counts, and with false the exit code is ignored.
   */
  pipe(
    command: string | readonly string[],
    env: Record<string, string> = {},
    checkCode?: boolean,
  ): RDD<string> {
    return this.#wrap(narrow.piped(this.graph, this.node, command, env, checkCode));
  }

  /**
   * Merges the values of each key with `fn`, in their order. `fn` must be associative, and may
   * change and return its first argument. A partition whose keys repeat is reduced before the
   * shuffle, so this moves far less data than `groupByKey`.
   *
   * @example
   * ```ts
   * const sums = sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).reduceByKey((a, b) => a + b);
   * await sums.sortByKey().collect(); // => [['a', 4], ['b', 2]]
   * ```
   */
  reduceByKey<K, V>(
    this: Pairs<K, V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, Widen<V>]> {
    return this.#combine('reduceByKey', { merge: fn as Merge }, fn, partitions);
  }

  /** Runs `reduceByKey`, and brings the result to the driver as a Map of at most 2²⁴ keys. */
  async reduceByKeyLocally<K, V>(
    this: Pairs<K, V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    options?: ActionOptions,
  ): Promise<Map<K, Widen<V>>> {
    return this.reduceByKey(fn).collectAsMap(options);
  }

  /**
   * Works like `reduceByKey`, but each key starts from a copy of `zero` in each partition. `zero`
   * should therefore be neutral for `fn`.
   */
  foldByKey<K, V>(
    this: Pairs<K, V>,
    zero: Widen<V>,
    fn: (a: Widen<V>, b: Widen<V>) => Widen<V>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, Widen<V>]> {
    return this.#combine('foldByKey', { merge: fn as Merge, start: { zero } }, fn, partitions);
  }

  /**
   * Folds the values of each key into a state of another type. In each partition, `add` adds the
   * values to a copy of `zero`; after the shuffle, `merge` combines those states. Both may change
   * and return their first argument.
   *
   * @example
   * ```ts
   * const words = sc.parallelize([['a', 'sun'], ['a', 'wind']]);
   * const letters = words.aggregateByKey(0, (sum, word) => sum + word.length, (a, b) => a + b);
   * await letters.collect(); // => [['a', 7]]
   * ```
   */
  aggregateByKey<K, V, U>(
    this: Pairs<K, V>,
    zero: U,
    add: (state: U, value: V) => U,
    merge: (a: U, b: U) => U,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, U]> {
    return this.#combine(
      'aggregateByKey',
      { merge: add as Merge, start: { zero } },
      merge,
      partitions,
    );
  }

  /**
   * Works like `aggregateByKey`, but `create` makes the state from a key's first value in each
   * partition.
   */
  combineByKey<K, V, C>(
    this: Pairs<K, V>,
    create: (value: V) => C,
    add: (state: C, value: V) => C,
    merge: (a: C, b: C) => C,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, C]> {
    const fold = {
      create: checkFunction('combineByKey', create) as (value: unknown) => unknown,
      merge: add as Merge,
    };
    return this.#combine('combineByKey', fold, merge, partitions);
  }

  /**
   * Collects the values of each key into an array, in their order. Every pair is shuffled, so
   * prefer `reduceByKey` for totals. A group that is too large for memory is a read-only array on
   * disk.
   *
   * @example
   * ```ts
   * const groups = sc.parallelize([['a', 1], ['b', 2], ['a', 3]]).groupByKey();
   * await groups.sortByKey().collect(); // => [['a', [1, 3]], ['b', [2]]]
   * ```
   */
  groupByKey<K, V>(this: Pairs<K, V>, partitions?: number | Partitioner<K>): RDD<[K, V[]]> {
    return this.#shuffle('groupByKey', [this.node], partitions, [keyed.groupByKey, null]);
  }

  /** Groups the records by `fn(record)`, at the cost of `groupByKey`. */
  groupBy<K>(fn: (record: T) => K, partitions?: number | Partitioner<K>): RDD<[K, T[]]> {
    return this.keyBy(fn).groupByKey(partitions);
  }

  /**
   * Returns each key of either RDD with two arrays: its values in this RDD and its values in
   * `other`.
   */
  cogroup<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, [V[], W[]]]> {
    return this.#shuffle('cogroup', this.#nodesWith(other), partitions, [keyed.groupByKey, null]);
  }

  /**
   * Works like `cogroup` on any number of RDDs: each key has an array of values for each of them.
   *
   * @example
   * ```ts
   * const [a, b, c] = [1, 2, 3].map((n) => sc.parallelize([['k', n]]));
   * await a.groupWith(b, c).collect(); // => [['k', [[1], [2], [3]]]]
   * ```
   */
  groupWith<K, V, Values extends [unknown, ...unknown[]]>(
    this: Pairs<K, V>,
    ...others: { [I in keyof Values]: Pairs<K, Values[I]> }
  ): RDD<[K, [V[], ...{ [I in keyof Values]: Values[I][] }]]> {
    if (others.length === 0) throw new RddError('groupWith needs at least one other RDD.');
    const nodes = [this.node, ...others.map((other) => nodeOf(other, this.context))];
    return this.#shuffle('groupWith', nodes, undefined, [keyed.groupByKey, null]);
  }

  /**
   * Makes an inner join on the keys: a pair for each combination of a value here and a value in
   * `other` with the same key. Both RDDs are shuffled, unless they are already partitioned as
   * needed.
   *
   * @example
   * ```ts
   * const names = sc.parallelize([[1, 'Ada'], [2, 'Bo']]);
   * const ages = sc.parallelize([[1, 36]]);
   * await names.join(ages).collect(); // => [[1, ['Ada', 36]]]
   * ```
   */
  join<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, [V, W]]> {
    return this.#join('join', this.#nodesWith(other), 'inner', partitions);
  }

  /**
   * Works like `join`, but also keeps the pairs whose key `other` lacks, with `undefined` on the
   * right.
   *
   * @example
   * ```ts
   * const names = sc.parallelize([[2, 'Bo']]);
   * await names.leftOuterJoin(sc.parallelize([[1, 36]])).collect(); // => [[2, ['Bo', undefined]]]
   * ```
   */
  leftOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, [V, W | undefined]]> {
    return this.#join('leftOuterJoin', this.#nodesWith(other), 'left', partitions);
  }

  /**
   * Works like `join`, but also keeps the pairs of `other` whose key this RDD lacks, with
   * `undefined` on the left.
   */
  rightOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, [V | undefined, W]]> {
    return this.#join('rightOuterJoin', this.#nodesWith(other), 'right', partitions);
  }

  /**
   * Works like `join`, but keeps the keys of both RDDs, with `undefined` on the side that lacks
   * one.
   */
  fullOuterJoin<K, V, W>(
    this: Pairs<K, V>,
    other: Pairs<K, W>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, [V | undefined, W | undefined]]> {
    return this.#join('fullOuterJoin', this.#nodesWith(other), 'full', partitions);
  }

  /** Keeps the pairs whose key does not occur in `other`. It shuffles like `join`. */
  subtractByKey<K, V>(
    this: Pairs<K, V>,
    other: Pairs<K, unknown>,
    partitions?: number | Partitioner<K>,
  ): RDD<[K, V]> {
    return this.#join('subtractByKey', this.#nodesWith(other), 'subtract', partitions);
  }

  /**
   * Keeps the records that do not occur in `other`, duplicates included. Both RDDs are shuffled.
   */
  subtract(other: RDD<T>, partitions?: number): RDD<T> {
    return this.#setOperation('subtract', other, 'subtract', partitions);
  }

  /** Returns the records that occur in both RDDs, each once. Both RDDs are shuffled. */
  intersection(other: RDD<T>, partitions?: number): RDD<T> {
    return this.#setOperation('intersection', other, 'intersect', partitions);
  }

  /**
   * Removes duplicates, comparing records by structure. It shuffles, so the order changes.
   *
   * @example
   * ```ts
   * await sc.parallelize([1, 2, 1]).distinct().count(); // => 2
   * ```
   */
  distinct(partitions?: number): RDD<T> {
    return this.#wrap<[T, number]>(
      wide.counted(this.graph, 'distinct', this.node, partitions),
    ).keys();
  }

  /**
   * Moves each pair to the partition of its key: by hash, by a partitioner, or by `fn(key)` modulo
   * the number of partitions. It shuffles unless the RDD is already partitioned that way.
   *
   * With `readOnly` (default false), tasks promise not to change the shuffled typed arrays, as with
   * `cache`. An operator such as `mapPartitions` then gets views of the large ones, not copies.
   *
   * @example
   * ```ts
   * const pairs = sc.parallelize([[1, 'a'], [2, 'b'], [3, 'c']]);
   * await pairs.partitionBy(2, (key) => key).keys().glom().collect(); // => [[2], [1, 3]]
   * ```
   */
  partitionBy<K, V>(
    this: Pairs<K, V>,
    partitions: number | Partitioner<K>,
    fn?: (key: K) => number,
    { readOnly = false }: { readOnly?: boolean } = {},
  ): RDD<[K, V]> {
    return this.#wrap(wide.partitionBy(this.graph, this.node, partitions, fn, readOnly));
  }

  /**
   * Shuffles the records evenly into this many partitions. To get fewer partitions without a
   * shuffle, use `coalesce`.
   *
   * @example
   * ```ts
   * sc.range(100).repartition(4).getNumPartitions(); // => 4
   * ```
   */
  repartition(partitions: number): RDD<T> {
    return this.#wrap(wide.repartition(this.graph, this.node, partitions));
  }

  /**
   * Sorts the pairs by key, or by `keyOf(key)`, across all partitions. The sort is stable, and
   * ascending by default, with null after every other key. It shuffles, and the first action
   * samples the keys in an extra pass.
   *
   * @example
   * ```ts
   * await sc.parallelize([['b', 1], ['a', 2]]).sortByKey().collect(); // => [['a', 2], ['b', 1]]
   * ```
   */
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

  /**
   * Sorts the records by `fn(record)`, in the way and at the cost of `sortByKey`.
   *
   * @example
   * ```ts
   * await sc.parallelize([2, 3, 1]).sortBy((n) => n, false).collect(); // => [3, 2, 1]
   * ```
   */
  sortBy(fn: (record: T) => unknown, ascending = true, partitions?: number): RDD<T> {
    const sorted = wide.sorted(this.graph, 'sortBy', this.keyBy(fn).node, ascending, partitions);
    return this.#wrap(this.graph.narrow('values', [sorted], [keyed.valuesOf, null]));
  }

  /**
   * Works like `partitionBy`, and then sorts each partition by key, or by `keyOf(key)`. It needs
   * one shuffle and no sampling pass.
   */
  repartitionAndSortWithinPartitions<K, V>(
    this: Pairs<K, V>,
    partitions?: number | Partitioner<K>,
    fn?: (key: K) => number,
    ascending = true,
    keyOf?: (key: K) => unknown,
  ): RDD<[K, V]> {
    const { graph } = this;
    let node = wide.partitionBy(graph, this.node, partitions, fn);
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

  #wrap<U>(node: RddNode): RDD<U> {
    return new RDD<U>(this.context, node);
  }

  #nodesWith(other: RDD<unknown>): [RddNode, RddNode] {
    return [this.node, nodeOf(other, this.context)];
  }

  #element<U>(operator: ElementOperator, preservesPartitioning = false): RDD<U> {
    return this.#wrap(this.graph.element(this.node, operator, preservesPartitioning));
  }

  #narrow<U, Args>(
    operator: string,
    computation: Computation<Args>,
    preservesPartitioning = false,
  ): RDD<U> {
    return this.#wrap(this.graph.narrow(operator, [this.node], computation, preservesPartitioning));
  }

  #mapPartitions<U>(name: string, parents: RddNode[], fn: unknown, preserves: boolean): RDD<U> {
    const computation = [partitions.mapPartitions, checkFunction(name, fn) as never] as const;
    return this.#wrap(this.graph.narrow(name, parents, computation, preserves));
  }

  #shuffle<U, Args>(
    operator: string,
    parents: RddNode[],
    partitionSpec: wide.PartitionSpec,
    computation: Computation<Args>,
  ): RDD<U> {
    const partitioning = wide.resolvePartitioning(this.graph, parents, partitionSpec);
    return this.#wrap(wide.shuffled(this.graph, operator, parents, partitioning, computation));
  }

  #combine<U>(
    operator: string,
    fold: keyed.CombineByKeyArgs,
    merge: unknown,
    spec: wide.PartitionSpec,
  ): RDD<U> {
    return this.#wrap(wide.combined(this.graph, operator, this.node, fold, merge as Merge, spec));
  }

  #join<U>(name: string, sides: RddNode[], kind: keyed.JoinKind, spec: wide.PartitionSpec): RDD<U> {
    return this.#shuffle(name, sides, spec, [keyed.join, kind]);
  }

  #setOperation(
    operator: string,
    other: RDD<T>,
    kind: keyed.JoinKind,
    partitions: number | undefined,
  ): RDD<T> {
    const parents = this.#nodesWith(other).map((node) => wide.asKeys(this.graph, node));
    return this.#join<[T, unknown]>(operator, parents, kind, partitions).keys();
  }
}

/**
 * Returns the lineage node of an operator's argument, which must be an RDD of the same context.
 * @internal
 */
export function nodeOf(rdd: RDD<unknown>, context: unknown): RddNode {
  if (!(rdd instanceof RDD))
    throw new RddError(
      `This operator needs an RDD, but got ${previewValue(rdd)}. Make one with sc.parallelize.`,
    );
  if (rdd.context !== context)
    throw new RddError('These RDDs belong to different contexts. Make both with the same one.');
  return rdd.node;
}
