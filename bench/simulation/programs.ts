// Random lineage graphs whose partitions are hashes, so that any wrong or missing input shows.
import { hashKey } from '#rdd/codec/keys.js';
import { Parcel } from '#rdd/driver/parcel.js';
import { type Input, Node } from '#rdd/scheduler/lineage.js';

/** A whole number from 0 up to but without `limit`. */
export type Draw = (limit: number) => number;

const code = new Parcel(new Uint8Array(0), []);

export function source(partitions: number): Node {
  return new Node('source', partitions, { code, parents: [], inputsOf: () => [] });
}

export function narrow(parents: Node[]): Node {
  const inputsOf = (partition: number): Input[] =>
    parents.map((node) => ({ kind: 'narrow', node, partition: partition % node.partitions }));
  return new Node('narrow', parents[0].partitions, { code, parents, inputsOf });
}

export function shuffle(inputs: Node[], partitions: number): Node {
  const parents = inputs.map((input) => Object.assign(narrow([input]), { writesShuffle: true }));
  const inputsOf = (bucket: number): Input[] =>
    parents.map((node) => ({ kind: 'shuffle', node, bucket }));
  return new Node('shuffle', partitions, { code, parents, inputsOf });
}

export function randomProgram(draw: Draw): Node[] {
  const nodes = [source(1 + draw(6))];
  for (let left = 1 + draw(8); left > 0; left--) {
    const parents = Array.from(
      { length: 1 + draw(2) },
      () => nodes[nodes.length - 1 - draw(Math.min(3, nodes.length))],
    );
    const node = draw(2) === 0 ? narrow(parents) : shuffle(parents, 1 + draw(6));
    if (draw(4) === 0) node.storage = { level: 'memory', readOnly: false };
    nodes.push(node);
  }
  return nodes;
}

export const computed = (node: Node, partition: number, inputs: number[]): number =>
  hashKey([node.id, partition, inputs]);
export const fetched = (bucket: number, blocks: number[]): number => hashKey([bucket, blocks]);

/** What a partition must be, by plain recursion. */
export function expected(node: Node, partition: number, known = new Map<string, number>()): number {
  const key = `${node.id}:${partition}`;
  const read = (input: Input): number => {
    if (input.kind === 'narrow') return expected(input.node, input.partition, known);
    if (input.kind === 'inline') throw new Error('These programs have no inline input.');
    return fetched(
      input.bucket,
      Array.from({ length: input.node.partitions }, (_, i) => expected(input.node, i, known)),
    );
  };
  const value =
    known.get(key) ?? computed(node, partition, node.recipe?.inputsOf(partition).map(read) ?? []);
  known.set(key, value);
  return value;
}
