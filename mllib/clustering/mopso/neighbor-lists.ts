import { joinRows, rowAt, squaredDistance } from '../../linalg/rows.js';

function widestAxis(rows: Float64Array, width: number): number {
  const spreads = new Float64Array(width);
  // Gaps between rows half the table apart measure spread without a pass for the mean.
  const half = Math.floor(rows.length / width / 2) * width;
  for (let at = 0; at < half; at++) spreads[at % width] += Math.abs(rows[at] - rows[at + half]);
  return spreads.indexOf(spreads.reduce((a, b) => Math.max(a, b)));
}

/**
 * Each row's `wanted` nearest other rows, nearest first and equals in row order; fewer if there are
 * not that many. It sweeps outwards along the widest axis: O(rows² · width) at worst.
 */
export function neighborLists(rows: Float64Array, width: number, wanted: number): Int32Array {
  const count = rows.length / width;
  const listed = Math.min(wanted, count - 1);
  const lists = new Int32Array(count * listed);
  const axis = widestAxis(rows, width);
  const order = Int32Array.from({ length: count }, (_, i) => i);
  order.sort((a, b) => rows[a * width + axis] - rows[b * width + axis]);
  const sorted = joinRows(Array.from(order, (i) => rowAt(rows, width, i)));
  const distances = new Float64Array(listed);
  for (let i = 0; i < count && listed > 0; i++) {
    const list = lists.subarray(order[i] * listed, (order[i] + 1) * listed);
    distances.fill(Infinity);
    for (let step = -1; step <= 1; step += 2) {
      for (let j = i + step; j >= 0 && j < count; j += step) {
        const gap = sorted[i * width + axis] - sorted[j * width + axis];
        if (gap * gap > distances[listed - 1]) break;
        const distance = squaredDistance(sorted, i, sorted, j, width);
        if (distance <= distances[listed - 1]) insert(list, distances, order[j], distance);
      }
    }
  }
  return lists;
}

function insert(list: Int32Array, distances: Float64Array, row: number, distance: number): void {
  for (let at = list.length - 1; at >= 0; at--) {
    if (distances[at] < distance || (distances[at] === distance && list[at] < row)) return;
    if (at + 1 < list.length) {
      distances[at + 1] = distances[at];
      list[at + 1] = list[at];
    }
    distances[at] = distance;
    list[at] = row;
  }
}
