/** Disjoint sets of nodes. A set's label is the highest that any of its nodes started with. */
export class UnionFind {
  readonly #parents: Int32Array;
  readonly #labels: Int32Array;

  constructor(labels: Int32Array) {
    this.#labels = labels;
    this.#parents = new Int32Array(labels.length);
    for (let node = 0; node < labels.length; node++) this.#parents[node] = node;
  }

  union(a: number, b: number): void {
    if (this.#parents[a] === this.#parents[b]) return;
    const first = this.#root(a);
    const second = this.#root(b);
    if (this.#labels[first] < this.#labels[second]) this.#parents[first] = second;
    else this.#parents[second] = first;
  }

  /** The label of each node's set. */
  labels(): Int32Array {
    const labels = new Int32Array(this.#labels.length);
    for (let node = 0; node < labels.length; node++) labels[node] = this.#labels[this.#root(node)];
    return labels;
  }

  #root(start: number): number {
    const parents = this.#parents;
    let node = start;
    while (parents[node] !== node) {
      parents[node] = parents[parents[node]];
      node = parents[node];
    }
    return node;
  }
}
