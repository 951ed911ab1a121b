import { sweepNeighbors } from '../../kernels/swarm.js';
import { takeVectors } from '../../linalg/rows.js';

function widestAxis(rows: Float64Array, width: number): number {
  const spreads = new Float64Array(width);
  // Gaps between rows half the table apart measure spread without a pass for the mean.
  const half = Math.floor(rows.length / width / 2) * width;
  for (let at = 0; at < half; at++) spreads[at % width] += Math.abs(rows[at] - rows[at + half]);
  return spreads.indexOf(spreads.reduce((a, b) => Math.max(a, b)));
}

/**
 * Lists each row's `wanted` nearest other rows, nearest first and equals in row order, or fewer if
 * there are not that many. It sweeps outwards along the widest axis, in O(rows² · width) at worst.
 */
export function neighborLists(rows: Float64Array, width: number, wanted: number): Int32Array {
  const count = rows.length / width;
  const listed = Math.min(wanted, count - 1);
  if (listed === 0) return new Int32Array(0);
  const axis = widestAxis(rows, width);
  const order = Int32Array.from({ length: count }, (_, i) => i);
  order.sort((a, b) => rows[a * width + axis] - rows[b * width + axis]);
  return sweepNeighbors(takeVectors(rows, width, order), width, axis, order, listed);
}
