import type { RDD } from '../../rdd/index.js';

/** What can be dropped from the workers' caches. */
export type Cached = Pick<RDD<unknown>, 'unpersist'>;

/** The RDDs that a fit has cached. `using` frees them, whether the fit ends or fails. */
export class Held {
  readonly #rdds = new Set<Cached>();

  keep<Record>(rdd: RDD<Record>): RDD<Record> {
    this.#rdds.add(rdd);
    return rdd.cache({ readOnly: true });
  }

  /** A view of an input that is read several times. It is cached unless the input already is. */
  reread<In, Out>(input: RDD<In>, view: (record: In) => Out): RDD<Out> {
    return input.getStorageLevel() ? input.map(view) : this.keep(input.map(view));
  }

  /** Frees one early. Its lineage stays, so recovery can still make it again. */
  free(rdd: Cached): void {
    if (this.#rdds.delete(rdd)) rdd.unpersist();
  }

  /** Leaves these cached for a new owner. */
  handOver(...rdds: Cached[]): Cached[] {
    return rdds.filter((rdd) => this.#rdds.delete(rdd));
  }

  [Symbol.dispose](): void {
    for (const rdd of this.#rdds) this.free(rdd);
  }
}
