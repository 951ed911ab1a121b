import { cloneValue } from '../codec/clone.js';
import { RddError } from '../errors.js';
import { partNumber, saveFolder } from '../io/output.js';
import { writeText } from '../io/text-output.js';
import * as folds from '../operators/folds.js';
import { lookup } from '../operators/keyed.js';
import { hashBucket } from '../shuffle/write.js';
import { show } from '../task/batches.js';
import * as jobs from './action-jobs.js';
import { flatten } from './graph.js';
import { seedOf } from './narrow.js';
import { type ActionOptions, checkFunction } from './options.js';
import { RddBase } from './rdd-base.js';
import { counted } from './wide.js';

type Merge = folds.Fold['merge'];
type KeyOf<T> = (record: T) => unknown;

export interface SaveTextOptions extends ActionOptions {
  compression?: 'gzip';
}

/**
 * The actions of an RDD. Each runs one or more jobs, and takes `{ signal }` as its last argument.
 * A function that merges may change and return its first argument.
 */
export class RddActions<T> extends RddBase implements AsyncIterable<T> {
  /** All records, in order. Refused beyond the context's `maxResultSize`. */
  async collect({ signal }: ActionOptions = {}): Promise<T[]> {
    return flatten(await this.graph.run('collect', this.node, { signal })) as T[];
  }

  async count({ signal }: ActionOptions = {}): Promise<number> {
    const counts: number[] = await this.graph.gather('count', this.node, [folds.count, null], {
      signal,
    });
    return counts.reduce((a, b) => a + b, 0);
  }

  /** The first `n` records, from as few partitions as it can. */
  take(n: number, { signal }: ActionOptions = {}): Promise<T[]> {
    return jobs.take(this.graph, 'take', this.node, n, signal) as Promise<T[]>;
  }

  async first({ signal }: ActionOptions = {}): Promise<T> {
    const taken = await jobs.take(this.graph, 'first', this.node, 1, signal);
    return taken.length > 0 ? (taken[0] as T) : jobs.refuseEmpty('first');
  }

  async isEmpty({ signal }: ActionOptions = {}): Promise<boolean> {
    return (await jobs.take(this.graph, 'isEmpty', this.node, 1, signal)).length === 0;
  }

  /** The `n` largest records, largest first. */
  top(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.#ranked('top', n, -1, key, options);
  }

  /** The `n` smallest records, smallest first. */
  takeOrdered(n: number, key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T[]> {
    return this.#ranked('takeOrdered', n, 1, key, options);
  }

  async min(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const found = await this.#ranked('min', 1, 1, key, options);
    return found.length > 0 ? found[0] : jobs.refuseEmpty('min');
  }

  async max(key?: KeyOf<T> | ActionOptions, options?: ActionOptions): Promise<T> {
    const found = await this.#ranked('max', 1, -1, key, options);
    return found.length > 0 ? found[0] : jobs.refuseEmpty('max');
  }

  /** Exactly `n` random records in random order, or all if there are fewer and none may repeat. */
  async takeSample(
    withReplacement: boolean,
    n: number,
    seed?: number,
    { signal }: ActionOptions = {},
  ): Promise<T[]> {
    return jobs.takeSample(
      this.graph,
      this.node,
      withReplacement,
      n,
      seedOf(seed),
      signal,
    ) as Promise<T[]>;
  }

  /** Merges records in their order, so `fn` must be associative but need not commute. */
  reduce(fn: (a: T, b: T) => T, { signal }: ActionOptions = {}): Promise<T> {
    return jobs.foldInTree(
      this.graph,
      'reduce',
      this.node,
      { merge: fn as Merge },
      fn as Merge,
      1,
      signal,
    ) as Promise<T>;
  }

  /** `reduce`, with partial results merged on the workers in `depth` levels. */
  treeReduce(fn: (a: T, b: T) => T, depth = 2, { signal }: ActionOptions = {}): Promise<T> {
    return jobs.foldInTree(
      this.graph,
      'treeReduce',
      this.node,
      { merge: fn as Merge },
      fn as Merge,
      depth,
      signal,
    ) as Promise<T>;
  }

  fold(zero: T, fn: (a: T, b: T) => T, options?: ActionOptions): Promise<T> {
    return this.aggregate(zero, fn, fn, options);
  }

  /** Each partition folds its records into a copy of `zero`, and the driver merges those into another. */
  async aggregate<U>(
    zero: U,
    add: (state: U, record: T) => U,
    merge: (a: U, b: U) => U,
    { signal }: ActionOptions = {},
  ): Promise<U> {
    for (const fn of [add, merge]) checkFunction('aggregate', fn);
    const first = cloneValue(zero);
    const states: U[] = await this.graph.gather(
      'aggregate',
      this.node,
      [folds.fold, { merge: add as Merge, start: { zero } }],
      { signal },
    );
    return states.reduce((a, b) => merge(a, b), first);
  }

  /** `aggregate`, with partial results merged on the workers in `depth` levels. */
  treeAggregate<U>(
    zero: U,
    add: (state: U, record: T) => U,
    merge: (a: U, b: U) => U,
    depth = 2,
    { signal }: ActionOptions = {},
  ): Promise<U> {
    const fold = { merge: add as Merge, start: { zero } };
    return jobs.foldInTree(
      this.graph,
      'treeAggregate',
      this.node,
      fold,
      merge as Merge,
      depth,
      signal,
    ) as Promise<U>;
  }

  /** The values of one key. An RDD that is partitioned by hash reads one partition. */
  async lookup<K, V>(
    this: RddActions<readonly [K, V]>,
    key: K,
    { signal }: ActionOptions = {},
  ): Promise<V[]> {
    const { partitioning } = this.node;
    const partitions = partitioning?.isHash ? [hashBucket(key, partitioning.count)] : undefined;
    return this.graph.gather('lookup', this.node, [lookup, { key }], { signal, partitions });
  }

  /** The pairs as a Map. Of equal keys, the last one's value counts. */
  async collectAsMap<K, V>(
    this: RddActions<readonly [K, V]>,
    options?: ActionOptions,
  ): Promise<Map<K, V>> {
    return jobs.toMap(await this.collect(options)) as Map<K, V>;
  }

  async countByKey<K>(
    this: RddActions<readonly [K, unknown]>,
    { signal }: ActionOptions = {},
  ): Promise<Map<K, number>> {
    const counts = counted(
      this.graph,
      'countByKey',
      this.graph.element(this.node, { kind: 'keys' }),
      undefined,
    );
    return jobs.toMap(flatten(await this.graph.run('countByKey', counts, { signal }))) as Map<
      K,
      number
    >;
  }

  async countByValue({ signal }: ActionOptions = {}): Promise<Map<T, number>> {
    const counts = counted(this.graph, 'countByValue', this.node, undefined);
    return jobs.toMap(flatten(await this.graph.run('countByValue', counts, { signal }))) as Map<
      T,
      number
    >;
  }

  /** Calls `fn` on the workers, awaiting it if it is async. A task that is retried calls it again. */
  async foreach(fn: (record: T) => unknown, { signal }: ActionOptions = {}): Promise<void> {
    const step = [folds.foreach, checkFunction('foreach', fn) as KeyOf<unknown>] as const;
    await this.graph.gather('foreach', this.node, step, { signal, hasEffects: true });
  }

  async foreachPartition(
    fn: (records: IterableIterator<T>) => unknown,
    { signal }: ActionOptions = {},
  ): Promise<void> {
    const step = [
      folds.foreachPartition,
      checkFunction('foreachPartition', fn) as KeyOf<unknown>,
    ] as const;
    await this.graph.gather('foreachPartition', this.node, step, { signal, hasEffects: true });
  }

  /** The records in order, with two partitions on the driver at a time. */
  toLocalIterator({ signal }: ActionOptions = {}): AsyncIterableIterator<T> {
    return jobs.iterate(this.graph, this.node, signal) as AsyncIterableIterator<T>;
  }

  [Symbol.asyncIterator](): AsyncIterator<T> {
    return this.toLocalIterator();
  }

  /**
   * Writes a new folder on the driver, with a file for each partition and a line for each record;
   * arrays and plain objects become JSON. The folder appears whole or not at all.
   */
  async saveAsTextFile(path: string, { signal, compression }: SaveTextOptions = {}): Promise<void> {
    const gzip = compression === 'gzip';
    if (compression !== undefined && !gzip)
      throw new RddError(`The only compression is 'gzip', not ${show(compression)}.`);
    const nameOf = (partition: number): string =>
      `part-${partNumber(partition)}${gzip ? '.gz' : ''}`;
    await saveFolder(path, nameOf, (folder) =>
      this.graph.gather('saveAsTextFile', this.node, [writeText, { folder, gzip }], { signal }),
    );
  }

  /** Writes a new folder that `sc.objectFile` reads back unchanged. It appears whole or not at all. */
  async saveAsObjectFile(path: string, { signal }: ActionOptions = {}): Promise<void> {
    await this.saveObjects('saveAsObjectFile', path, { signal });
  }

  #ranked(
    action: string,
    limit: number,
    sign: number,
    key?: KeyOf<T> | ActionOptions,
    options?: ActionOptions,
  ): Promise<T[]> {
    const [keyOf, { signal } = {}] = typeof key === 'object' ? [undefined, key] : [key, options];
    return jobs.ranked(this.graph, action, this.node, { limit, keyOf, sign }, signal) as Promise<
      T[]
    >;
  }
}
