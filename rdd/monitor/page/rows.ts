import type { RddNode } from '../../lineage/rdd-node.js';
import type { ByteCounts, MedianAndMax, Span } from './client/page-state.js';

/** Returns new byte counts that are all zero. */
export function zeroByteCounts(): ByteCounts {
  return { shuffleRead: 0, shuffleWritten: 0, spilled: 0, cached: 0 };
}

/** Adds `more` to each of `totals`. */
export function addByteCounts(more: ByteCounts, totals: (ByteCounts | undefined)[]): void {
  for (const total of totals) {
    if (!total) continue;
    total.shuffleRead += more.shuffleRead;
    total.shuffleWritten += more.shuffleWritten;
    total.spilled += more.spilled;
    total.cached += more.cached;
  }
}

/** Returns the median and the maximum, or undefined if there are no values. */
export function medianAndMax(values: number[]): MedianAndMax | undefined {
  const sorted = Float64Array.from(values).sort();
  const last = sorted.length - 1;
  return last < 0 ? undefined : { median: sorted[last >> 1], max: sorted[last] };
}

/** Labels an RDD by its name, if it has one, and its operator. */
export function labelOf({ name, operator }: RddNode): string {
  return name ? `${name} (${operator})` : operator;
}

/**
 * Labels a stage by its output. A shuffle's label also names its input, which tells the two
 * shuffles of a join apart.
 */
export function stageLabelOf(node: RddNode): string {
  const source = node.writesShuffle ? node.lineage?.parents[0] : undefined;
  return source ? `${labelOf(source)} → ${node.operator}` : labelOf(node);
}

/** Rows by id. Past a limit, each new row pushes out the oldest one that has ended. */
export class RecentRows<Row extends Span> extends Map<number, Row> {
  readonly #limit: number;

  constructor(limit: number) {
    super();
    this.#limit = limit;
  }

  add(id: number, row: Row): void {
    for (const [oldId, old] of this) {
      if (this.size < this.#limit) break;
      if (old.end !== undefined) this.delete(oldId);
    }
    this.set(id, row);
  }
}
