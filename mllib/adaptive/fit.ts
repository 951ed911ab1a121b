import { Held } from '../graph/held.js';
import { Random } from '../linalg/random.js';
import { noRows, placeOf } from '../pipeline/columns.js';
import { ModelBlocks } from '../pipeline/model-blocks.js';
import { warn } from '../pipeline/warnings.js';
import { takeColumns } from '../table/block.js';
import { DataError, UsageError } from '../table/errors.js';
import type { Table } from '../table/table.js';
import { calibrate } from './calibrate.js';
import { intoCells, mapCells } from './cells.js';
import { chooseEncoding } from './choose-encoding.js';
import { findClusters, markClustered } from './clusters.js';
import { encode } from './encoding.js';
import { learnCovariances } from './learn.js';
import { AdaptiveDencastModel } from './model.js';
import type { Settings } from './options.js';
import { joinPoints } from './points.js';
import { inputOf } from './readings.js';
import { mostRowsFor, type Recipe, recipeFor } from './recipe.js';
import { joinReadings, type Layout, labelledRows, readLabelled } from './sample.js';

const MOST_COLUMNS = 8192;
/** Cells are cut for this share of the most rows, because a sample cuts them unevenly. */
const CELL_FILL = 1 / 4;

/** The layout of a table that has only the inputs, in order, and then the label. */
function narrowed(table: Table, options: Settings): { layout: Layout; columns: number[] } {
  const { inputCols, seriesCol, timeCol, labelCol } = options;
  const label = placeOf(table, labelCol);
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

/** The whole fit. `changes` are for the ablation in bench/, and for tests. */
export async function fitAdaptive(
  table: Table,
  options: Settings,
  changes: Partial<Recipe & { mostRows: number }> = {},
): Promise<AdaptiveDencastModel> {
  const { coverage, predictionCol, seed } = options;
  const sc = table.context;
  const { layout, columns } = narrowed(table, options);
  const { inputs, label } = layout;
  const width = inputs.reduce((total, input) => total + input.width, label.width);
  if (width > MOST_COLUMNS) {
    throw new DataError(
      `AdaptiveDencast takes at most ${MOST_COLUMNS} features and targets, and got ${width}. ` +
        'Select fewer features.',
    );
  }
  using held = new Held();
  const blocks = held.reread(table.blocks, (block) => takeColumns(block, columns));
  const [all, rows] = await blocks
    .map((block) => [block.rows, labelledRows(block, label).length])
    .fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]);
  if (all === 0) throw noRows('AdaptiveDencast');
  if (rows === 0)
    throw new DataError(`AdaptiveDencast cannot be fitted: no row has a "${label.name}".`);
  if (rows < all)
    warn(sc, `AdaptiveDencast left out ${all - rows} rows with a missing "${label.name}".`);

  // The scales and the interval are learned on the driver, from a sample of bounded size.
  const { mostRows = mostRowsFor(width) } = changes;
  const readings = joinReadings(
    await readLabelled(blocks, layout, mostRows / rows, seed).collect(),
  );
  const encoding = chooseEncoding(inputs, label.name, readings);
  const sample = encode(encoding, readings);
  const recipe = { ...recipeFor(rows, encoding.columns.length), ...changes };
  const random = new Random(seed);
  const covariances = learnCovariances(sample, encoding, recipe, random);
  const ensemble = { encoding, covariances, neighbors: recipe.neighbors, recent: recipe.recent };
  const { reach, radius, enough } = calibrate(ensemble, sample, { ...recipe, coverage }, random);
  if (!enough) {
    warn(
      sc,
      `AdaptiveDencast has too few rows to calibrate a coverage of ${coverage}: its intervals may be too narrow.`,
    );
  }

  // The clusters are found among all the rows, on the workers.
  let points = readLabelled(blocks, layout).map((part) => encode(encoding, part));
  const clustering =
    rows > 1
      ? await findClusters(ensemble, held.keep(points), sample, { radius, seed })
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
  if (rows <= mostRows) {
    return new AdaptiveDencastModel({ ...state, training: joinPoints(await points.collect()) });
  }
  const map = mapCells(ensemble, sample, Math.ceil(rows / (mostRows * CELL_FILL)));
  const cells = held.keep(intoCells(ensemble, map, points, mostRows));
  await cells.count();
  held.handOver(cells);
  return new AdaptiveDencastModel({ ...state, training: { map, cells: new ModelBlocks(cells) } });
}
