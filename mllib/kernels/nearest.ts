import { loadKernel, type Routines } from '../../rdd/internal/kernel.js';
import { compiled } from './compiled.js';

type NearestKernel = Routines<
  'scratchSize' | 'assign' | 'listNeighbours' | 'assignNearGuess' | 'accumulate'
>;

/**
 * Rows are copied into the kernel about this many numbers at a time, to stay in the CPU's cache.
 */
const CHUNK_VALUES = 32_768;
/** A block stops using guesses once this share of its rows still need the full search. */
const MOST_OPEN_SHARE = 0.7;

/** Measuring more neighbours than these, in float64, would cost as much as the whole rounded scan. */
const listedFor = (k: number): number => Math.max(1, Math.min(64, k >> 3));

/** Each row's nearest centre, and its squared distance from it. */
export interface Assignment {
  labels: Int32Array;
  distances: Float64Array;
}

/** Each centre's nearest others, in the kernel's layout. */
export type CentreNeighbours = Float64Array;

interface Scan extends Partial<Assignment> {
  totals?: Float64Array;
  weights?: Float64Array;
  /** A guess of each row's centre, and what is needed to check it. */
  near?: { guesses: Int32Array; neighbours: CentreNeighbours };
}

function scan(rows: Float64Array, centres: Float64Array, width: number, job: Scan): void {
  const kernel = loadKernel<NearestKernel>(compiled.nearest);
  const { scratchSize, assign, assignNearGuess, accumulate } = kernel.exports;
  const k = centres.length / width;
  const count = rows.length / width;
  const chunk = Math.max(64, Math.floor(CHUNK_VALUES / width));
  const spare = job.near ? chunk : 0;
  const [centresAt, originAt, scratchAt, weightsAt, totalsAt, neighboursAt, ...rest] =
    kernel.layout(
      centres,
      width * 8,
      scratchSize(k, width),
      chunk * 8,
      job.totals ?? 0,
      job.near?.neighbours ?? 0,
      spare * 4,
      ...[chunk, spare].flatMap((size) => [size * width * 8, size * 4, size * 8]),
    );
  const [positionsAt, rowsAt, labelsAt, distancesAt, openAt, openLabelsAt, openDistancesAt] = rest;
  const { buffer } = kernel;
  const [memory, integers] = [new Float64Array(buffer), new Int32Array(buffer)];
  const origin = new Float64Array(buffer, originAt, width).fill(0);
  for (let at = 0; at < centres.length; at += width) {
    for (let c = 0; c < width; c++) origin[c] += centres[at + c];
  }
  for (let c = 0; c < width; c++) origin[c] /= k;

  /** Returns whether the guesses settled enough of the rows to be worth checking. */
  const assignFromGuesses = (guesses: Int32Array): boolean => {
    integers.set(guesses, labelsAt / 4);
    const list = [centresAt, neighboursAt, listedFor(k)];
    const outputs = [labelsAt, distancesAt, openAt, positionsAt];
    const left = assignNearGuess(rowsAt, guesses.length, width, ...list, ...outputs);
    if (left === 0) return true;
    assign(openAt, left, width, centresAt, k, originAt, scratchAt, openLabelsAt, openDistancesAt);
    for (let i = 0; i < left; i++) {
      const row = integers[positionsAt / 4 + i];
      integers[labelsAt / 4 + row] = integers[openLabelsAt / 4 + i];
      memory[distancesAt / 8 + row] = memory[openDistancesAt / 8 + i];
    }
    return left < MOST_OPEN_SHARE * guesses.length;
  };

  let guesses = job.near?.guesses;
  for (let first = 0; first < count; first += chunk) {
    const size = Math.min(chunk, count - first);
    kernel.write(rows.subarray(first * width, (first + size) * width), rowsAt);
    if (!guesses)
      assign(rowsAt, size, width, centresAt, k, originAt, scratchAt, labelsAt, distancesAt);
    else if (!assignFromGuesses(guesses.subarray(first, first + size))) guesses = undefined;
    job.labels?.set(new Int32Array(buffer, labelsAt, size), first);
    job.distances?.set(new Float64Array(buffer, distancesAt, size), first);
    if (!job.totals) continue;
    if (job.weights) memory.set(job.weights.subarray(first, first + size), weightsAt / 8);
    const weights = job.weights ? weightsAt : 0;
    accumulate(rowsAt, size, width, centresAt, weights, labelsAt, distancesAt, totalsAt);
  }
  job.totals?.set(new Float64Array(buffer, totalsAt, job.totals.length));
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
 * as its weight, which is 1 without `weights`. It returns `totals`.
 */
export function addToNearest(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
  totals: Float64Array,
  weights?: Float64Array,
): Float64Array {
  scan(rows, centres, width, { totals, weights });
  return totals;
}

/** Prepares `addToNearestFrom` for these centres. Costs O(centres² * width). */
export function centreNeighbours(centres: Float64Array, width: number): CentreNeighbours {
  const kernel = loadKernel<NearestKernel>(compiled.nearest);
  const k = centres.length / width;
  const size = 2 * k * listedFor(k);
  const [centresAt, listAt] = kernel.layout(centres, size * 8);
  kernel.exports.listNeighbours(centresAt, k, width, listedFor(k), listAt);
  return new Float64Array(kernel.buffer, listAt, size).slice();
}

/**
 * Does what `addToNearest` does, and returns each row's centre. Where the rows lie in clusters, good
 * guesses of their centres spare most of the distances. Guesses never change the result.
 */
export function addToNearestFrom(
  rows: Float64Array,
  centres: Float64Array,
  width: number,
  totals: Float64Array,
  near: Scan['near'],
): Int32Array {
  const labels = new Int32Array(rows.length / width);
  scan(rows, centres, width, { totals, labels, near });
  return labels;
}
