// A table too large for one task is cut into cells of the learned space. A query travels to its
// cell and finds its neighbours there, so its cost does not grow with the table.
import type { RDD } from '../../../rdd/index.js';
import { sendToShards } from '../../core/shards.js';
import { joinPoints, type Points, samplePoints, takePoints } from '../../feature/inputs/points.js';
import { groupRows } from '../../linalg/group-rows.js';
import { Random } from '../../linalg/random.js';
import { type Boxes, boxAt, cutBoxes } from '../../neighbors/kd-boxes.js';
import type { RowAddresses, RowResults } from '../prediction/row-results.js';
import { embed } from './embed.js';
import { type Forecaster, forecast } from './forecasts.js';
import type { Ensemble } from './predictor.js';

const SAMPLES_PER_CELL = 64;

/** Which cell holds each part of the space. */
export interface CellMap {
  boxes: Boxes;
  /** Each box's cell. Ties can leave a box empty, and it then shares a neighbour's. */
  cellOf: Int32Array;
  count: number;
}

/** Cuts the learned space into at most `count` cells of about equal shares of the sample. */
export function buildCellMap(ensemble: Ensemble, sample: Points, count: number): CellMap {
  const { dims, values } = embed(ensemble, sample);
  const chosen = new Random(0)
    .sample(sample.rows, SAMPLES_PER_CELL * count)
    .map((row) => values.subarray(row * dims, (row + 1) * dims));
  const boxes = cutBoxes(chosen, dims, count);
  const filled = new Set(chosen.map((point) => boxAt(boxes, point, 0)));
  let cells = 0;
  const cellOf = new Int32Array(count).map((_, box) =>
    filled.has(box) ? cells++ : Math.min(cells, filled.size - 1),
  );
  return { boxes, cellOf, count: cells };
}

/** Groups the positions of the points by the cell that they fall in. */
export function rowsByCell(ensemble: Ensemble, map: CellMap, points: Points): [number, number[]][] {
  const { dims, values } = embed(ensemble, points);
  return [...groupRows(points.rows, (row) => map.cellOf[boxAt(map.boxes, values, row * dims)])];
}

/**
 * Shuffles the training rows, so that each partition has one record: the rows of one cell. Rows that
 * are too alike for any cut to separate may exceed `maxRows`, and a random sample then replaces them.
 */
export function partitionIntoCells(
  ensemble: Ensemble,
  map: CellMap,
  training: RDD<Points>,
  maxRows: number,
): RDD<Points> {
  const routed = training.flatMap((points) =>
    rowsByCell(ensemble, map, points).map(
      ([cell, rows]) => [cell, takePoints(points, rows)] as const,
    ),
  );
  return sendToShards(routed, map.count).map((parts) =>
    samplePoints(joinPoints(parts), maxRows, new Random(0)),
  );
}

/** Forecasts the queries that were routed to one cell, from that cell's training rows. */
export function* forecastCell(
  forecaster: Forecaster,
  cell: Points,
  routed: Iterable<[number, [RowAddresses, Points]]>,
): Iterable<RowResults> {
  const requests = Array.from(routed, ([, request]) => request);
  const queries = joinPoints(requests.map(([, points]) => points));
  const columns = forecast(forecaster, cell, queries);
  let first = 0;
  for (const [addresses, { rows }] of requests) {
    const cut = (values: Float64Array): Float64Array => {
      const width = values.length / queries.rows;
      return values.slice(first * width, (first + rows) * width);
    };
    yield [addresses, columns.map(cut)];
    first += rows;
  }
}

/**
 * Routes each query to its cell and forecasts it there. `queries` must have one record for each
 * block of the table, in order, because the results are addressed by block.
 */
export function forecastInCells(
  forecaster: Forecaster,
  map: CellMap,
  cells: RDD<Points>,
  queries: RDD<Points>,
): RDD<RowResults> {
  const routed = queries
    .mapPartitionsWithIndex(function* (partition, parts): Iterable<
      [number, [RowAddresses, Points]]
    > {
      let block = 0;
      for (const points of parts) {
        for (const [cell, rows] of rowsByCell(forecaster, map, points)) {
          yield [cell, [{ partition, block, rows }, takePoints(points, rows)]];
        }
        block++;
      }
    })
    .partitionBy(map.count, (cell) => cell);
  return cells.zipPartitions(routed, ([cell], requests) =>
    forecastCell(forecaster, cell, requests),
  );
}
