import { cloneValue } from '../codec/clone.js';
import { checkOptions, option } from '../common/option-rules.js';
import { RddError } from '../errors.js';
import { writeText } from '../formats/text-output.js';
import * as folds from '../operators/folds.js';
import { lookup } from '../operators/keyed.js';
import { hashBucket } from '../shuffle/write.js';
import { saveFolder } from '../storage/output-commit.js';
import { previewValue } from '../task/preview-value.js';
import * as jobs from './action-jobs.js';
import { Action } from './action-jobs.js';
import { checkFunction } from './checks.js';
import { resolveSeed } from './narrow.js';
import { type ActionOptions, signalOf } from './options.js';
import { RddBase } from './rdd-base.js';

type Merge = folds.FoldArgs['merge'];
type KeyOf<T> = (record: T) => unknown;

/** The options of `saveAsTextFile`. */
export interface SaveTextOptions extends ActionOptions {
  /** Compresses each file, and adds `.gz` to its name. Default: no compression. */
  compression?: 'gzip';
}

/**
 * The actions of an RDD. Each runs one or more jobs, and takes `{ signal }` as its last argument.
 * A function that merges may change and return its first argument.
 */
export class RddActions<T> extends RddBase implements AsyncIterable<T> {
  /**
   * Brings all records to the driver, in order. It fails if they exceed the context's
   * `maxResultSize`.
   *
   * @example
   * ```ts
   * await sc.range(3).collect(); // => [0, 1, 2]
   * ```
   */
  async collect(options?: ActionOptions): Promise<T[]> {
    return await this.graph.collect('collect', this.node, { signal: signalOf('collect', options) });
  }

  /**
   * Counts the records. Every partition is computed.
   *
   * @example
   * ```ts
   * await sc.range(1000).count(); // => 1000
   * ```
   */
  async count(options?: ActionOptions): Promise<number> {
    return await new Action(this, 'count', options).total([folds.count, null]);
  }

  /**
   * Returns the first `n` records, or all if there are fewer. It computes one partition first, and
   * more only as needed.
   *
   * @example
   * ```ts
   * await sc.range(1000).take(2); // => [0, 1]
   * ```
   */
  take(n: number, options?: ActionOptions): Promise<T[]> {
    return jobs.take(new Action(this, 'take', options), n);
  }

  /** Returns the first record, at the cost of `take(1)`. It fails on an empty RDD. */
  async first(options?: ActionOptions): Promise<T> {
    const taken = await jobs.take<T>(new Action(this, 'first', options), 1);
    return taken.length > 0 ? taken[0] : jobs.throwEmptyRdd('first');
  }

  /** Tells whether the RDD has no records, at the cost of `take(1)`. */
  async isEmpty(options?: ActionOptions): Promise<boolean> {
    return (await jobs.take(new Action(this, 'isEmpty', options), 1)).length === 0;
  }

  /**
   * Returns the `n` largest records, largest first, compared by `key(record)` if that is given.
   * Each partition sends at most `n` records to the driver, and nothing is shuffled.
   *
   * @example
   * ```ts
   * await sc.parallelize(['a', 'ccc', 'bb']).top(2, (word) => word.length); // => ['ccc', 'bb']
   * ```
   */
  top(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.#ranked('top', n, -1, key, options);
  }

  /** Works like `top`, but returns the `n` smallest records, smallest first. */
  takeOrdered(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.#ranked('takeOrdered', n, 1, key, options);
  }

  /**
   * Returns the smallest record, compared by `key(record)` if that is given. It fails on an empty
   * RDD.
   */
  async min(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const found = await this.#ranked('min', 1, 1, key, options);
    return found.length > 0 ? found[0] : jobs.throwEmptyRdd('min');
  }

  /**
   * Returns the largest record, compared by `key(record)` if that is given. It fails on an empty
   * RDD.
   */
  async max(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const found = await this.#ranked('max', 1, -1, key, options);
    return found.length > 0 ? found[0] : jobs.throwEmptyRdd('max');
  }

  /**
   * Returns exactly `n` random records in random order. Without replacement, it returns all records
   * if there are fewer. It takes two passes. The default `seed` is random.
   */
  async takeSample(
    withReplacement: boolean,
    n: number,
    seed?: number,
    options?: ActionOptions,
  ): Promise<T[]> {
    const action = new Action(this, 'takeSample', options);
    return jobs.takeSample(action, withReplacement, n, resolveSeed(seed));
  }

  /**
   * Merges all records into one with `fn`, in their order, so `fn` must be associative but need not
   * be commutative. It fails on an empty RDD.
   *
   * @example
   * ```ts
   * await sc.range(1, 5).reduce((a, b) => a * b); // => 24
   * ```
   */
  reduce(fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    const merge = fn as Merge;
    return jobs.foldInTree(new Action(this, 'reduce', options), { merge }, merge, 1);
  }

  /**
   * Works like `reduce`, but with over 32 partitions it merges their results on the workers, in up
   * to `depth` levels (default 2, at least 1). That spares the driver when the results are large.
   */
  treeReduce(fn: (a: T, b: T) => T, depth = 2, options?: ActionOptions): Promise<T> {
    const merge = fn as Merge;
    return jobs.foldInTree(new Action(this, 'treeReduce', options), { merge }, merge, depth);
  }

  /**
   * Works like `reduce`, but each partition and the final merge start from a copy of `zero`, which
   * should be neutral for `fn`. An empty RDD is allowed.
   */
  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate(zero, fn, fn, options);
  }

  /**
   * Folds the records into a state of another type. Each partition adds its records to a copy of
   * `zero` with `add`, and the driver merges those states into another copy with `merge`.
   *
   * @example
   * ```ts
   * const words = sc.parallelize(['sun', 'wind']);
   * await words.aggregate(0, (sum, word) => sum + word.length, (a, b) => a + b); // => 7
   * ```
   */
  async aggregate<U>(
    zero: U,
    add: (state: U, record: T) => U,
    merge: (a: U, b: U) => U,
    options?: ActionOptions,
  ): Promise<U> {
    for (const fn of [add, merge]) checkFunction('aggregate', fn);
    const first = cloneValue(zero);
    const fold = { merge: add as Merge, start: { zero } };
    const states: U[] = await new Action(this, 'aggregate', options).gather([folds.fold, fold]);
    return states.reduce((a, b) => merge(a, b), first);
  }

  /**
   * Works like `aggregate`, but merges the partitions' states as `treeReduce` does, in up to
   * `depth` levels (default 2).
   */
  treeAggregate<U>(
    zero: U,
    add: (state: U, record: T) => U,
    merge: (a: U, b: U) => U,
    depth = 2,
    options?: ActionOptions,
  ): Promise<U> {
    const fold = { merge: add as Merge, start: { zero } };
    return jobs.foldInTree(new Action(this, 'treeAggregate', options), fold, merge as Merge, depth);
  }

  /**
   * Returns the values of one key. It reads one partition if the RDD is partitioned by hash, and
   * otherwise all.
   */
  async lookup<K, V>(
    this: RddActions<readonly [K, V]>,
    key: K,
    options?: ActionOptions,
  ): Promise<V[]> {
    const { partitioning } = this.node;
    const partitions = partitioning?.isHash ? [hashBucket(key, partitioning.count)] : undefined;
    const signal = signalOf('lookup', options);
    return this.graph.gather('lookup', this.node, [lookup, { key }], { signal, partitions });
  }

  /**
   * Brings the pairs to the driver as a Map of at most 2²⁴ keys. Where keys are equal, the last
   * value is kept.
   *
   * @example
   * ```ts
   * await sc.parallelize([['a', 1], ['a', 2]]).collectAsMap(); // => new Map([['a', 2]])
   * ```
   */
  async collectAsMap<K, V>(
    this: RddActions<readonly [K, V]>,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    return jobs.toMap(await this.collect(options));
  }

  /**
   * Counts the pairs of each key, with one shuffle. The result is a Map on the driver, of at most
   * 2²⁴ keys.
   *
   * @example
   * ```ts
   * await sc.parallelize([['a', 'x'], ['a', 'y']]).countByKey(); // => new Map([['a', 2]])
   * ```
   */
  async countByKey<K>(
    this: RddActions<readonly [K, unknown]>,
    options?: ActionOptions,
  ): Promise<Map<K, number>> {
    const keys = this.graph.element(this.node, { kind: 'keys' });
    return await new Action(this, 'countByKey', options).countDistinct(keys);
  }

  /** Counts how often each distinct record occurs, at the cost of `countByKey`. */
  async countByValue(options?: ActionOptions): Promise<Map<T, number>> {
    return await new Action(this, 'countByValue', options).countDistinct(this.node);
  }

  /**
   * Calls `fn` on the workers for each record, and awaits it if it is async. A task that is retried
   * calls it again for the same records.
   */
  async foreach(fn: (record: T) => unknown, options?: ActionOptions): Promise<void> {
    const visit = checkFunction('foreach', fn) as KeyOf<unknown>;
    await new Action(this, 'foreach', options).gather([folds.foreach, visit], { hasEffects: true });
  }

  /**
   * Calls `fn` on the workers once for each partition, for example to share one connection among
   * its records. A task that is retried calls it again.
   */
  async foreachPartition(
    fn: (records: IterableIterator<T>) => unknown,
    options?: ActionOptions,
  ): Promise<void> {
    const visit = checkFunction('foreachPartition', fn) as KeyOf<unknown>;
    const action = new Action(this, 'foreachPartition', options);
    await action.gather([folds.foreachPartition, visit], { hasEffects: true });
  }

  /**
   * Iterates over the records in order. It runs a job for each partition, and the driver holds two
   * partitions at a time.
   */
  toLocalIterator(options?: ActionOptions): AsyncIterableIterator<T> {
    return jobs.toLocalIterator(new Action(this, 'toLocalIterator', options));
  }

  /** Lets `for await` loop over the RDD, through `toLocalIterator`. */
  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.toLocalIterator();
  }

  /**
   * Writes a new folder on any store, with a file for each partition and a line for each record.
   * Arrays and plain objects become JSON. The folder appears whole or not at all.
   *
   * @example
   * ```ts
   * await sc.parallelize(['a', 'b']).saveAsTextFile('letters');
   * await sc.textFile('letters').collect(); // => ['a', 'b']
   * ```
   */
  async saveAsTextFile(path: string, options: SaveTextOptions = {}): Promise<void> {
    const { signal, compression } = checkOptions('saveAsTextFile', options, {
      signal: option.signal(),
      compression: option.any(),
    });
    const gzip = compression === 'gzip';
    if (compression !== undefined && !gzip)
      throw new RddError(`The only compression is 'gzip', not ${previewValue(compression)}.`);
    const { graph, node } = this;
    await saveFolder(
      path,
      (target) => graph.gather('saveAsTextFile', node, [writeText, { target, gzip }], { signal }),
      graph.backend.hosts,
    );
  }

  /**
   * Writes a new folder on any store, from which `sc.objectFile` reads the same records back. The
   * folder appears whole or not at all.
   */
  async saveAsObjectFile(path: string, options?: ActionOptions): Promise<void> {
    const signal = signalOf('saveAsObjectFile', options);
    await this.graph.saveObjects('saveAsObjectFile', this.node, path, { signal });
  }

  #ranked(
    action: string,
    limit: number,
    sign: number,
    key?: KeyOf<T> | ActionOptions,
    options?: ActionOptions,
  ): Promise<T[]> {
    const [keyOf, given] = typeof key === 'object' ? [undefined, key] : [key, options];
    return jobs.ranked(new Action(this, action, given), { limit, keyOf, sign });
  }
}
