import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { Table } from '../../../table/index.js';
import { valuesAt } from '../../core/numeric-columns.js';
import { Dencast, type DencastModel } from '../../dencast/index.js';
import type { Points } from '../../feature/inputs/points.js';
import { joinRows } from '../../linalg/rows.js';
import { embed } from './embed.js';
import type { Ensemble } from './predictor.js';

/**
 * DENCAST compares rows by angle, so all rows get one more coordinate, of this many times their
 * spread. The angle between two rows is then proportional to their distance, to within a few
 * percent.
 */
const HEIGHT = 5;
/** A row with this many neighbours within the radius is a core of a cluster. */
export const MIN_PTS = 3;
/** In a smaller table, any two rows that are alike make a cluster. */
const DENSE_ROWS = 100;

/**
 * The points in the learned space, with `height` as their last coordinate, as a block of vectors.
 */
export function liftedBlock(ensemble: Ensemble, points: Points, height: number): Block {
  const { dims, values } = embed(ensemble, points, height);
  return { rows: points.rows, columns: [{ type: 'vector', size: dims, values }] };
}

/** DENCAST in the learned space, where rows within `radius` of each other are neighbours. */
export function findClusters(
  ensemble: Ensemble,
  training: RDD<Points>,
  sample: Points,
  { radius, seed }: { radius: number; seed: number },
): Promise<DencastModel> {
  const { dims, values } = embed(ensemble, sample);
  let squares = 0;
  for (let i = 0; i < values.length; i++) squares += values[i] * values[i];
  const height = HEIGHT * Math.max(radius, Math.sqrt(squares / sample.rows));
  const lifted = Table.fromBlocks(
    training.map((points) => liftedBlock(ensemble, points, height)),
    [{ name: 'features', type: 'vector', size: dims }],
  );
  return new Dencast({
    minSim: Math.cos(Math.atan(radius / height)),
    minPts: sample.rows < DENSE_ROWS ? 1 : MIN_PTS,
    // Few features count in the learned space, and it takes many planes to order rows along those.
    hyperplanes: 64,
    // The radius is wide, so a few candidates find a row's neighbours.
    permutations: 5,
    window: 4,
    labelChangeRate: 0,
    scale: false,
    recallSample: 0,
    seed,
  }).fit(lifted);
}

/** Marks one partition's rows that lie in a cluster, given their assignments in the same order. */
export function* markClustered(
  parts: Iterable<Points>,
  assigned: Iterable<Block>,
): Iterable<Points> {
  const clusters = joinRows(Array.from(assigned, (block) => valuesAt(block, { index: 0 })));
  let first = 0;
  for (const points of parts) {
    yield { ...points, familiar: points.familiar.map((_, row) => +(clusters[first + row] >= 0)) };
    first += points.rows;
  }
}
