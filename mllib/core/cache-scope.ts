import type { RDD } from '../../rdd/index.js';

/** Anything whose partitions can be dropped from the workers' caches. */
export type Unpersistable = Pick<RDD<unknown>, 'unpersist'>;

/**
 * Owns the RDDs that a fit caches. Declared with `using`, it unpersists them when the fit returns
 * or throws.
 */
export class CacheScope {
  readonly #rdds = new Set<Unpersistable>();

  /** Caches an RDD until the scope ends. Its records are read in place, and must not be changed. */
  cache<Record>(rdd: RDD<Record>): RDD<Record> {
    this.#rdds.add(rdd);
    return rdd.cache({ readOnly: true });
  }

  /** Maps an input that is read several times, and caches the result unless the input is cached. */
  mapCached<In, Out>(input: RDD<In>, view: (record: In) => Out): RDD<Out> {
    return input.getStorageLevel() ? input.map(view) : this.cache(input.map(view));
  }

  /** Unpersists one RDD before the scope ends. Its lineage stays, so it can be computed again. */
  unpersist(rdd: Unpersistable): void {
    if (this.#rdds.delete(rdd)) rdd.unpersist();
  }

  /** Takes RDDs out of the scope and leaves them cached. The caller must unpersist them. */
  detach(...rdds: Unpersistable[]): Unpersistable[] {
    return rdds.filter((rdd) => this.#rdds.delete(rdd));
  }

  [Symbol.dispose](): void {
    for (const rdd of this.#rdds) this.unpersist(rdd);
  }
}
