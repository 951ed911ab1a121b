import { warn } from '../../../rdd/internal/common.js';
import type { Table } from '../../../table/index.js';
import { CacheScope } from '../../core/cache-scope.js';
import { encode } from '../../feature/inputs/encoding.js';
import { joinPoints } from '../../feature/inputs/points.js';
import { encodeSample, readLabelled } from '../../feature/inputs/training-rows.js';
import { readTrainingSet } from '../../feature/inputs/training-set.js';
import { Random } from '../../linalg/random.js';
import { ModelBlocks } from '../../persistence/model-blocks.js';
import { calibrate } from './calibrate.js';
import { buildCellMap, partitionIntoCells } from './cells.js';
import { findClusters, markClustered } from './clusters.js';
import { type Hyperparameters, hyperparametersFor, maxRowsFor } from './hyperparameters.js';
import { learnCovariances } from './learn.js';
import { LocalGaussianProcessModel } from './model.js';
import type { Settings } from './options.js';

/** Cells are cut for this share of the most rows, because a sample cuts them unevenly. */
const CELL_FILL = 1 / 4;

/** Fits `LocalGaussianProcess`. Only the ablation in bench/ and the tests pass `overrides`. */
export async function fitLocalGp(
  table: Table,
  options: Settings,
  overrides: Partial<Hyperparameters & { maxRows: number }> = {},
): Promise<LocalGaussianProcessModel> {
  const { coverage, predictionCol, seed } = options;
  const sc = table.context;
  using scope = new CacheScope();
  const { blocks, layout, rows, width } = await readTrainingSet(
    'LocalGaussianProcess',
    table,
    options,
    scope,
  );
  const { inputs, label } = layout;

  // The scales and the interval are learned on the driver, from a sample of bounded size.
  const { maxRows = maxRowsFor(width) } = overrides;
  const { encoding, sample } = await encodeSample(blocks, layout, maxRows / rows, seed);
  const hyperparameters = { ...hyperparametersFor(rows, encoding.columns.length), ...overrides };
  const random = new Random(seed);
  const covariances = learnCovariances(sample, encoding, hyperparameters, random);
  const ensemble = {
    encoding,
    covariances,
    neighbors: hyperparameters.neighbors,
    recent: hyperparameters.recent,
  };
  const { reach, radius, hasEnoughRows } = calibrate(
    ensemble,
    sample,
    { ...hyperparameters, coverage },
    random,
  );
  if (!hasEnoughRows) {
    warn(
      sc,
      `LocalGaussianProcess has too few rows to calibrate a coverage of ${coverage}: its intervals may be too narrow.`,
    );
  }

  // The clusters are found among all the rows, on the workers.
  let points = readLabelled(blocks, layout).map((part) => encode(encoding, part));
  const clustering =
    rows > 1
      ? await findClusters(ensemble, scope.cache(points), sample, { radius, seed })
      : undefined;
  using _ = { [Symbol.dispose]: () => clustering?.unpersist() };
  const clusters = clustering?.numClusters ?? 1;
  if (clustering) points = points.zipPartitions(clustering.assignments(sc).blocks, markClustered);

  const shape = { vector: label.vector, width: label.width };
  const state = {
    inputs,
    shape,
    predictionCol,
    forecaster: { ...ensemble, reach, radius },
    clusters,
  };
  if (rows <= maxRows) {
    return new LocalGaussianProcessModel({
      ...state,
      training: joinPoints(await points.collect()),
    });
  }
  const map = buildCellMap(ensemble, sample, Math.ceil(rows / (maxRows * CELL_FILL)));
  const cells = scope.cache(partitionIntoCells(ensemble, map, points, maxRows));
  await cells.count();
  scope.detach(cells);
  return new LocalGaussianProcessModel({
    ...state,
    training: { map, cells: new ModelBlocks(cells) },
  });
}
