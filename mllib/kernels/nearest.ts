import { loadKernel } from './load.js';

interface NearestKernel {
  scratchSize(k: number, width: number): number;
  assign(...args: number[]): void;
  accumulate(...args: number[]): void;
}

/**
 * Rows are copied into the kernel about this many numbers at a time, to stay in the CPU's cache.
 */
const CHUNK_VALUES = 32_768;

/** Each row's nearest centre, and its squared distance from it. */
export interface Assignment {
  labels: Int32Array;
  distances: Float64Array;
}

interface Outputs extends Partial<Assignment> {
  totals?: Float64Array;
  weights?: Float64Array;
}

function scan(rows: Float64Array, centres: Float64Array, width: number, out: Outputs): void {
  const kernel = loadKernel<NearestKernel>('nearest');
  const { scratchSize, assign, accumulate } = kernel.exports;
  const k = centres.length / width;
  const count = rows.length / width;
  const chunk = Math.max(64, Math.floor(CHUNK_VALUES / width));
  const [rowsAt, centresAt, originAt, scratchAt, labelsAt, distancesAt, weightsAt, totalsAt] =
    kernel.layout(
      chunk * width * 8,
      centres.byteLength,
      width * 8,
      scratchSize(k, width),
      chunk * 4,
      chunk * 8,
      chunk * 8,
      k * (width + 2) * 8,
    );
  const { buffer } = kernel;
  const memory = new Float64Array(buffer);
  memory.set(centres, centresAt / 8);
  const origin = new Float64Array(buffer, originAt, width).fill(0);
  for (let at = 0; at < centres.length; at += width) {
    for (let c = 0; c < width; c++) origin[c] += centres[at + c];
  }
  for (let c = 0; c < width; c++) origin[c] /= k;
  if (out.totals) memory.set(out.totals, totalsAt / 8);

  for (let first = 0; first < count; first += chunk) {
    const size = Math.min(chunk, count - first);
    memory.set(rows.subarray(first * width, (first + size) * width), rowsAt / 8);
    assign(rowsAt, size, width, centresAt, k, originAt, scratchAt, labelsAt, distancesAt);
    out.labels?.set(new Int32Array(buffer, labelsAt, size), first);
    out.distances?.set(new Float64Array(buffer, distancesAt, size), first);
    if (!out.totals) continue;
    if (out.weights) memory.set(out.weights.subarray(first, first + size), weightsAt / 8);
    const weights = out.weights ? weightsAt : 0;
    accumulate(rowsAt, size, width, centresAt, weights, labelsAt, distancesAt, totalsAt);
  }
  out.totals?.set(new Float64Array(buffer, totalsAt, out.totals.length));
}

/**
 * Finds each row's nearest centre by Euclidean distance, exactly; the first of equals wins. Both
 * matrices are row-major and finite. Costs O(rows * centres * width).
 */
export function nearestCentres(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
): Assignment {
  const count = rows.length / width;
  const assignment = { labels: new Int32Array(count), distances: new Float64Array(count) };
  scan(rows, centres, width, assignment);
  return assignment;
}

/**
 * Adds every row to the totals of its nearest centre. A centre has `width` + 2 totals: the sum of
 * its rows' offsets from it, their count, and the sum of their squared distances. Each row counts
 * as its weight, which is 1 without `weights`.
 */
export function addToNearest(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
  totals: Float64Array,
  weights?: Float64Array,
): void {
  scan(rows, centres, width, { totals, weights });
}
