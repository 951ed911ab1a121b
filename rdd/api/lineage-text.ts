import type { RddNode } from '../lineage/rdd-node.js';

const MAX_INDENT = 20;

/**
 * Formats `toDebugString`: a line for each node from `root` back to its sources, indented further
 * behind each shuffle.
 */
export function lineageText(root: RddNode): string {
  const lines: string[] = [];
  const seen = new Set<RddNode>();
  const stack = [{ node: root, depth: 0 }];
  for (let next = stack.pop(); next; next = stack.pop()) {
    const { node, depth } = next;
    const { partitions, operator, id, name, storage, checkpoint, writesShuffle, lineage } = node;
    const notes = [
      name,
      storage && `[${storage.level}]`,
      checkpoint === 'done' && '[checkpointed]',
      seen.has(node) && '(see above)',
    ];
    const head = writesShuffle ? `+- shuffle (${partitions})` : `(${partitions}) ${operator}`;
    lines.push(
      ['  '.repeat(Math.min(depth, MAX_INDENT)) + head, `#${id}`, ...notes.filter(Boolean)].join(
        ' ',
      ),
    );
    if (seen.has(node)) continue;
    seen.add(node);
    for (const parent of lineage?.parents.toReversed() ?? [])
      stack.push({ node: parent, depth: depth + Number(writesShuffle) });
  }
  return lines.join('\n');
}
