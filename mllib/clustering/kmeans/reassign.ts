// The passes of Lloyd's iterations over many rows and centres. Each pass caches its rows' centres,
// from which the next one rules out most others by the triangle inequality.
import type { RDD } from '../../../rdd/index.js';
import type { CacheScope } from '../../core/cache-scope.js';
import {
  addToNearestFrom,
  type CentreNeighbours,
  centreNeighbours,
} from '../../kernels/nearest.js';
import { addInto } from '../../linalg/rows.js';
import type { RowMatrix } from '../common/row-matrix.js';
import { assignRows, CentreStats, sumPartitions } from './centre-stats.js';

/** With fewer centres than this, measuring them all costs little more than reading the row. */
const MIN_CENTRES = 32;
/** The driver must measure every pair of centres, which pays only with this many rows a centre. */
const MIN_ROWS_PER_CENTRE = 100;
/** Every so many passes start with no guesses, so that a lost partition's lineage stays short. */
const LINEAGE_PASSES = 16;

/** One partition's pass: its sums, and the centres of each block's rows. */
interface Pass {
  sums: Float64Array;
  labels: Int32Array[];
}

/** Assigns a partition's blocks, with the guesses of the pass before if there is one. */
export function passOver(
  blocks: Iterable<Float64Array>,
  centres: Float64Array,
  width: number,
  before?: { labels: Int32Array[]; neighbours: CentreNeighbours },
): Pass[] {
  const { sums } = new CentreStats(centres, width);
  const neighbours = before?.neighbours;
  const labels = Array.from(blocks, (rows, b) => {
    const guesses = before?.labels[b];
    // A source that is not deterministic may have been computed again with other rows.
    const fits = neighbours && guesses?.length === rows.length / width;
    return addToNearestFrom(rows, centres, width, sums, fits ? { guesses, neighbours } : undefined);
  });
  return [{ sums, labels }];
}

function guessedPass(
  { blocks, width }: RowMatrix,
  centres: Float64Array,
  before: RDD<Pass>,
): RDD<Pass> {
  const neighbours = centreNeighbours(centres, width);
  return blocks.zipPartitions(before, (own, [{ labels }]) =>
    passOver(own, centres, width, { labels, neighbours }),
  );
}

/** Returns a function that gives what `assignRows` does, for one set of centres after another. */
export function reassigner(
  points: RowMatrix,
  start: CentreStats,
  scope: CacheScope,
): (centres: Float64Array) => Promise<CentreStats> {
  const { blocks, width } = points;
  const k = start.centres.length / width;
  if (k < MIN_CENTRES || start.rows < MIN_ROWS_PER_CENTRE * k)
    return (centres) => assignRows(points, centres);
  let last: RDD<Pass> | undefined;
  let passes = 0;
  return async (centres) => {
    const before = passes++ % LINEAGE_PASSES > 0 ? last : undefined;
    const pass = scope.cache(
      before
        ? guessedPass(points, centres, before)
        : blocks.mapPartitions((own) => passOver(own, centres, width)),
    );
    const stats = await sumPartitions(pass, { centres, width }, (all, own) =>
      addInto(all, own.sums),
    );
    if (last) scope.unpersist(last);
    last = pass;
    return stats;
  };
}
