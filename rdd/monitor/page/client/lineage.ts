import { html, note, svg } from './elements.js';
import { clip, colourOf } from './format.js';
import type { GraphNode, StageRow } from './page-state.js';

const BOX = { width: 132, height: 42, gapX: 26, gapY: 14 };

interface GridPosition {
  column: number;
  row: number;
  /** The stage that computes the node, if it ran in this job. */
  stage: number | undefined;
}

/** Puts each node left of all its children, in the first free row at or below its child's. */
function layOut(graph: GraphNode[], stages: StageRow[]): Map<number, GridPosition> {
  const positions = new Map<number, GridPosition>();
  const taken = new Set<string>();
  // Parents have lower ids, so each node comes after all its children.
  for (const node of graph.toSorted((a, b) => b.id - a.id)) {
    const children = graph.flatMap(
      ({ id, parents }) => (parents.includes(node.id) && positions.get(id)) || [],
    );
    const column = Math.max(-1, ...children.map((child) => child.column)) + 1;
    let row = children.length > 0 ? Math.min(...children.map((child) => child.row)) : 0;
    while (taken.has(`${column} ${row}`)) row++;
    taken.add(`${column} ${row}`);
    const own = stages.find((stage) => stage.node === node.id)?.id;
    positions.set(node.id, {
      column,
      row,
      stage: own ?? (node.isShuffle ? undefined : children[0]?.stage),
    });
  }
  return positions;
}

/** A job's lineage, from its sources on the left to the action's RDD on the right. */
export function lineage(graph: GraphNode[], stages: StageRow[]): HTMLElement {
  const positions = layOut(graph, stages);
  const columns = Math.max(...[...positions.values()].map(({ column }) => column)) + 1;
  const rows = Math.max(...[...positions.values()].map(({ row }) => row)) + 1;
  const corner = ({ column, row }: GridPosition): [number, number] => [
    1 + (columns - 1 - column) * (BOX.width + BOX.gapX),
    1 + row * (BOX.height + BOX.gapY),
  ];
  const byId = new Map(graph.map((node) => [node.id, node]));
  const edges: SVGElement[] = [];
  const boxes = graph.map((node) => {
    const position = positions.get(node.id) as GridPosition;
    const [x, y] = corner(position);
    for (const id of node.parents) {
      const from = positions.get(id);
      if (!from) continue;
      const [x0, y0] = [corner(from)[0] + BOX.width, corner(from)[1] + BOX.height / 2];
      const [bend, y1] = [x - BOX.gapX, y + BOX.height / 2];
      const d = `M${x0} ${y0}H${bend}C${bend + 16} ${y0} ${x - 16} ${y1} ${x} ${y1}`;
      edges.push(svg('path', { d, class: byId.get(id)?.isShuffle ? 'edge shuffle' : 'edge' }));
    }
    const kind = node.isCached ? ', cached' : node.isShuffle ? ', shuffle' : '';
    return svg(
      'g',
      { class: `node ${position.stage === undefined ? '' : colourOf(position.stage)}` },
      svg('title', {}, node.label),
      svg('rect', { x, y, width: BOX.width, height: BOX.height, rx: 6 }),
      svg('text', { x: x + 8, y: y + 18 }, clip(node.label, 17)),
      svg(
        'text',
        { x: x + 8, y: y + 33, class: 'note' },
        `${node.partitions} part${node.partitions === 1 ? '' : 's'}${kind}`,
      ),
    );
  });
  const width = columns * (BOX.width + BOX.gapX) - BOX.gapX + 2;
  const height = rows * (BOX.height + BOX.gapY) - BOX.gapY + 2;
  const isCut = graph.some(({ parents }) => parents.some((id) => !byId.has(id)));
  return html(
    'div',
    {},
    svg('svg', { width, height, role: 'img', 'aria-label': 'Lineage graph' }, ...edges, ...boxes),
    isCut && note(`Only the last ${graph.length} steps are shown.`),
  );
}
