import type { RDD } from '../../rdd/index.js';

/** Anything whose partitions can be dropped from the workers' caches. */
export type Cached = Pick<RDD<unknown>, 'unpersist'>;

/**
 * Owns the RDDs that a fit caches. Declared with `using`, it unpersists them when the fit returns
 * or throws.
 */
export class Held {
  readonly #rdds = new Set<Cached>();

  /** Caches an RDD until the scope ends. Its records are read in place, and must not be changed. */
  keep<Record>(rdd: RDD<Record>): RDD<Record> {
    this.#rdds.add(rdd);
    return rdd.cache({ readOnly: true });
  }

  /** Maps an input that is read several times, and caches the result unless the input is cached. */
  reread<In, Out>(input: RDD<In>, view: (record: In) => Out): RDD<Out> {
    return input.getStorageLevel() ? input.map(view) : this.keep(input.map(view));
  }

  /** Unpersists one RDD before the scope ends. Its lineage stays, so it can be computed again. */
  free(rdd: Cached): void {
    if (this.#rdds.delete(rdd)) rdd.unpersist();
  }

  /** Takes RDDs out of the scope and leaves them cached. The caller must unpersist them. */
  handOver(...rdds: Cached[]): Cached[] {
    return rdds.filter((rdd) => this.#rdds.delete(rdd));
  }

  [Symbol.dispose](): void {
    for (const rdd of this.#rdds) this.free(rdd);
  }
}
