import { html, note, svg, table } from './elements.js';
import { colourOf } from './format.js';
import type { GraphNode, StageRow } from './page-state.js';

/** The style sheet gives the table's heading and rows this same height. */
const ROW = 24;
const LANE = 16;
/** The lanes of a loop, which has one for each round, move closer together to fit this width. */
const MAX_WIDTH = 240;

/** Lists the nodes so that each follows its parents, and each branch stays together. */
function inReadingOrder(root: GraphNode, byId: Map<number, GraphNode>): GraphNode[] {
  const ordered = new Set<GraphNode>();
  const visit = (node: GraphNode | undefined): void => {
    if (!node || ordered.has(node)) return;
    for (const id of node.parents) visit(byId.get(id));
    ordered.add(node);
  };
  visit(root);
  return [...ordered];
}

/**
 * Gives each row a lane. The edges into a row run down its lane, which is therefore taken from its
 * first parent's row on.
 */
function lanesOf(parentRows: number[][]): number[] {
  const lanes: number[] = [];
  const takenFrom: number[] = [];
  for (let row = parentRows.length - 1; row >= 0; row--) {
    const continued = takenFrom.indexOf(row);
    const free = takenFrom.findIndex((from) => from > row);
    lanes[row] = continued >= 0 ? continued : free >= 0 ? free : takenFrom.length;
    takenFrom[lanes[row]] = Math.min(row, ...parentRows[row]);
  }
  return lanes;
}

/** Finds the stage that computes each node, if it is one of these. */
function stagesOf(nodes: GraphNode[], stages: StageRow[]): Map<number, number | undefined> {
  const found = new Map<number, number | undefined>();
  for (const { id, isShuffle, parents } of nodes.toReversed()) {
    const own = stages.find(({ node }) => node === id)?.id;
    found.set(id, own ?? (isShuffle ? undefined : found.get(id)));
    for (const parent of parents) found.set(parent, found.get(id) ?? found.get(parent));
  }
  return found;
}

/**
 * A job's lineage, with a row for each RDD from the sources down to the action's. It grows downwards
 * with the lineage, and so has room for whole names.
 */
export function lineage(graph: GraphNode[], stages: StageRow[]): HTMLElement {
  const byId = new Map(graph.map((node) => [node.id, node]));
  const nodes = inReadingOrder(graph[0], byId);
  const rowOf = new Map(nodes.map(({ id }, row) => [id, row]));
  const parentRows = nodes.map(({ parents }) => parents.flatMap((id) => rowOf.get(id) ?? []));
  const lanes = lanesOf(parentRows);
  const stageOf = stagesOf(nodes, stages);
  const colour = ({ id }: GraphNode): string => {
    const stage = stageOf.get(id);
    return stage === undefined ? '' : colourOf(stage);
  };
  const lastLane = Math.max(...lanes);
  const gap = Math.min(LANE, MAX_WIDTH / (lastLane + 1));
  const centre = (row: number): [number, number] => [
    LANE / 2 + lanes[row] * gap,
    (row + 1.5) * ROW,
  ];
  const edges = parentRows.flatMap((parents, row) =>
    parents.map((parent) => {
      const [[x0, y0], [x, y]] = [centre(parent), centre(row)];
      const d = `M${x0} ${y0}C${x0} ${y0 + 14} ${x} ${y0 + 6} ${x} ${y0 + ROW - 4}V${y}`;
      return svg('path', { d, class: nodes[parent].isShuffle ? 'edge shuffle' : 'edge' });
    }),
  );
  const dots = nodes.map((node, row) => {
    const [cx, cy] = centre(row);
    return svg('circle', { cx, cy, r: 5, class: `node ${colour(node)}` });
  });
  const size = { width: LANE + lastLane * gap, height: (nodes.length + 1) * ROW };
  const rows = table(nodes, [
    ['RDD', ({ label }) => label],
    ['Made by', ({ callSite }) => callSite],
    ['Output', ({ isCached, isShuffle }) => (isCached ? 'cached' : isShuffle ? 'shuffle' : '')],
    ['Partitions', ({ partitions }) => String(partitions), 'figure'],
    ['Stage', ({ id }) => String(stageOf.get(id) ?? '–'), 'figure'],
  ]);
  const isCut = graph.some(({ parents }) => parents.some((id) => !byId.has(id)));
  return html(
    'div',
    {},
    isCut && note(`Only the last ${graph.length} steps are shown. toDebugString() lists all.`),
    html(
      'div',
      { class: 'graph' },
      svg('svg', { ...size, role: 'img', 'aria-label': 'Lineage graph' }, ...edges, ...dots),
      rows,
    ),
  );
}
