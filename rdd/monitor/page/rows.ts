import type { Node } from '../../scheduler/lineage.js';
import type { GraphNode, Sizes, Span, Spread } from './run.js';

const MAX_GRAPH_NODES = 40;

/** Sizes that are all zero. */
export function noSizes(): Sizes {
  return { shuffleRead: 0, shuffleWritten: 0, spilled: 0, cached: 0 };
}

/** Adds `more` to each of `totals`. */
export function addSizes(more: Sizes, totals: (Sizes | undefined)[]): void {
  for (const total of totals) {
    if (!total) continue;
    total.shuffleRead += more.shuffleRead;
    total.shuffleWritten += more.shuffleWritten;
    total.spilled += more.spilled;
    total.cached += more.cached;
  }
}

/** Undefined for no values. */
export function spreadOf(values: number[]): Spread | undefined {
  const sorted = Float64Array.from(values).sort();
  const last = sorted.length - 1;
  return last < 0 ? undefined : { median: sorted[last >> 1], max: sorted[last] };
}

function labelOf({ name, operator }: Node): string {
  return name ? `${name} (${operator})` : operator;
}

/** What a stage makes. The two shuffles of one join are told apart by what they read. */
export function stageLabelOf(node: Node): string {
  const source = node.writesShuffle ? node.recipe?.parents[0] : undefined;
  return source ? `${labelOf(source)} → ${node.operator}` : labelOf(node);
}

/** A node and its nearest ancestors as plain data, which keeps none of them alive. */
export function graphOf(root: Node): GraphNode[] {
  const nodes = new Set([root]);
  for (const node of nodes) {
    for (const parent of node.recipe?.parents ?? []) {
      if (nodes.size < MAX_GRAPH_NODES) nodes.add(parent);
    }
  }
  return [...nodes].map((node) => ({
    id: node.id,
    label: labelOf(node),
    partitions: node.partitions,
    parents: [...new Set(node.recipe?.parents.map(({ id }) => id))],
    isShuffle: node.writesShuffle,
    isCached: node.storage !== undefined,
  }));
}

/** Rows by id. Past a limit, each new row pushes out the oldest one that has ended. */
export class Latest<Row extends Span> extends Map<number, Row> {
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
