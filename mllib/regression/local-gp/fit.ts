import { CacheScope } from '../../core/cache-scope.js';
import { DataError, UsageError } from '../../core/errors.js';
import { warn } from '../../core/warnings.js';
import { Random } from '../../linalg/random.js';
import { ModelBlocks } from '../../persistence/model-blocks.js';
import { takeColumns } from '../../table/column/block.js';
import { findNumericColumn, noRows } from '../../table/numeric-columns.js';
import type { Table } from '../../table/table.js';
import { calibrate } from './calibrate.js';
import { buildCellMap, partitionIntoCells } from './cells.js';
import { chooseEncoding } from './choose-encoding.js';
import { findClusters, markClustered } from './clusters.js';
import { encode } from './encoding.js';
import { type Hyperparameters, hyperparametersFor, maxRowsFor } from './hyperparameters.js';
import { inputOf } from './inputs.js';
import { learnCovariances } from './learn.js';
import { LocalGaussianProcessModel } from './model.js';
import type { Settings } from './options.js';
import { joinPoints } from './points.js';
import { joinRawRows, labelledRows, readLabelled, type TrainingColumns } from './training-rows.js';

const MAX_COLUMNS = 8192;
/** Cells are cut for this share of the most rows, because a sample cuts them unevenly. */
const CELL_FILL = 1 / 4;

/** The positions of the inputs and the label, and their layout in a table of only those columns. */
function selectColumns(
  table: Table,
  options: Settings,
): { layout: TrainingColumns; columns: number[] } {
  const { inputCols, seriesCol, timeCol, labelCol } = options;
  const label = findNumericColumn(table, labelCol);
  const inputs = [...new Set(inputCols)].map((name) => inputOf(table, name, 'feature'));
  if (seriesCol !== undefined) inputs.push(inputOf(table, seriesCol, 'series'));
  if (timeCol !== undefined) inputs.push(inputOf(table, timeCol, 'time'));
  const columns = inputs.map(({ name }) => table.indexOf(name));
  if (columns.includes(label.index)) {
    throw new UsageError(
      `The label "${label.name}" cannot also be an input. Leave it out of them.`,
    );
  }
  return {
    layout: { inputs, indices: [...inputs.keys()], label: { ...label, index: inputs.length } },
    columns: [...columns, label.index],
  };
}

/** Fits `LocalGaussianProcess`. Only the ablation in bench/ and the tests pass `overrides`. */
export async function fitLocalGp(
  table: Table,
  options: Settings,
  overrides: Partial<Hyperparameters & { maxRows: number }> = {},
): Promise<LocalGaussianProcessModel> {
  const { coverage, predictionCol, seed } = options;
  const sc = table.context;
  const { layout, columns } = selectColumns(table, options);
  const { inputs, label } = layout;
  const width = inputs.reduce((total, input) => total + input.width, label.width);
  if (width > MAX_COLUMNS) {
    throw new DataError(
      `LocalGaussianProcess takes at most ${MAX_COLUMNS} features and targets, and got ${width}. ` +
        'Select fewer features.',
    );
  }
  using scope = new CacheScope();
  const blocks = scope.mapCached(table.blocks, (block) => takeColumns(block, columns));
  const [all, rows] = await blocks
    .map((block) => [block.rows, labelledRows(block, label).length])
    .fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]);
  if (all === 0) throw noRows('LocalGaussianProcess');
  if (rows === 0)
    throw new DataError(`LocalGaussianProcess cannot be fitted: no row has a "${label.name}".`);
  if (rows < all)
    warn(sc, `LocalGaussianProcess left out ${all - rows} rows with a missing "${label.name}".`);

  // The scales and the interval are learned on the driver, from a sample of bounded size.
  const { maxRows = maxRowsFor(width) } = overrides;
  const raw = joinRawRows(await readLabelled(blocks, layout, maxRows / rows, seed).collect());
  const encoding = chooseEncoding(inputs, label.name, raw);
  const sample = encode(encoding, raw);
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
