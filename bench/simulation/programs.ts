// Random lineage graphs whose partitions are hashes, so that any wrong or missing input shows.
import { hashKey } from '#rdd/codec/keys.js';
import { Payload } from '#rdd/lineage/payload.js';
import { type Dependency, RddNode } from '#rdd/lineage/rdd-node.js';

/** Draws a random whole number from 0 up to but excluding `limit`. */
export type RandomInt = (limit: number) => number;

const code = new Payload(new Uint8Array(0), []);

export function source(partitions: number): RddNode {
  return new RddNode('source', partitions, { code, parents: [], dependenciesOf: () => [] });
}

export function narrow(parents: RddNode[]): RddNode {
  const dependenciesOf = (partition: number): Dependency[] =>
    parents.map((node) => ({ kind: 'narrow', node, partition: partition % node.partitions }));
  return new RddNode('narrow', parents[0].partitions, { code, parents, dependenciesOf });
}

export function shuffle(inputs: RddNode[], partitions: number): RddNode {
  const parents = inputs.map((input) => Object.assign(narrow([input]), { writesShuffle: true }));
  const dependenciesOf = (bucket: number): Dependency[] =>
    parents.map((node) => ({ kind: 'shuffle', node, bucket }));
  return new RddNode('shuffle', partitions, { code, parents, dependenciesOf });
}

export function randomProgram(randomInt: RandomInt): RddNode[] {
  const nodes = [source(1 + randomInt(6))];
  for (let left = 1 + randomInt(8); left > 0; left--) {
    const parents = Array.from(
      { length: 1 + randomInt(2) },
      () => nodes[nodes.length - 1 - randomInt(Math.min(3, nodes.length))],
    );
    const node = randomInt(2) === 0 ? narrow(parents) : shuffle(parents, 1 + randomInt(6));
    if (randomInt(4) === 0) node.storage = { level: 'memory', readOnly: false };
    nodes.push(node);
  }
  return nodes;
}

export const computed = (node: RddNode, partition: number, inputs: number[]): number =>
  hashKey([node.id, partition, inputs]);
export const fetched = (bucket: number, blocks: number[]): number => hashKey([bucket, blocks]);

/** Computes a partition's correct value by plain recursion. */
export function expected(
  node: RddNode,
  partition: number,
  known = new Map<string, number>(),
): number {
  const key = `${node.id}:${partition}`;
  const read = (input: Dependency): number => {
    if (input.kind === 'narrow') return expected(input.node, input.partition, known);
    if (input.kind === 'inline') throw new Error('These programs have no inline input.');
    return fetched(
      input.bucket,
      Array.from({ length: input.node.partitions }, (_, i) => expected(input.node, i, known)),
    );
  };
  const value =
    known.get(key) ??
    computed(node, partition, node.lineage?.dependenciesOf(partition).map(read) ?? []);
  known.set(key, value);
  return value;
}
