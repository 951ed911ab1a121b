/**
 * The greatest sum of entries with no two in one row or column, by the Hungarian method with
 * shortest augmenting paths. Costs O(rows² · columns), and needs rows <= columns.
 */
export function bestMatching(gains: readonly Float64Array[]): number {
  const columns = gains[0].length;
  const rowPotential = new Float64Array(gains.length);
  const columnPotential = new Float64Array(columns + 1);
  // The extra column holds the row that is being placed.
  const matchedRow = new Int32Array(columns + 1).fill(-1);
  const cameFrom = new Int32Array(columns);
  for (let row = 0; row < gains.length; row++) {
    const slack = new Float64Array(columns).fill(Infinity);
    const visited = new Uint8Array(columns + 1);
    let at = columns;
    matchedRow[at] = row;
    while (matchedRow[at] >= 0) {
      visited[at] = 1;
      const from = matchedRow[at];
      let next = -1;
      for (let j = 0; j < columns; j++) {
        if (visited[j]) continue;
        const reduced = -gains[from][j] - rowPotential[from] - columnPotential[j];
        if (reduced < slack[j]) {
          slack[j] = reduced;
          cameFrom[j] = at;
        }
        if (next < 0 || slack[j] < slack[next]) next = j;
      }
      const step = slack[next];
      for (let j = 0; j <= columns; j++) {
        if (visited[j]) {
          rowPotential[matchedRow[j]] += step;
          columnPotential[j] -= step;
        } else slack[j] -= step;
      }
      at = next;
    }
    for (; at !== columns; at = cameFrom[at]) matchedRow[at] = matchedRow[cameFrom[at]];
  }
  return matchedRow.subarray(0, columns).reduce((sum, row, j) => sum + (gains[row]?.[j] ?? 0), 0);
}
