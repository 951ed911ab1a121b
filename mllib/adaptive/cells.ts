// A table too large for one task is cut into cells of the learned space. A query travels to its
// cell and finds its neighbours there, so its cost does not grow with the table.
import type { RDD } from '../../rdd/index.js';
import { Random } from '../linalg/random.js';
import { type Boxes, boxAt, cutBoxes } from '../neighbors/kd-boxes.js';
import type { Answer, Ticket } from '../regression/answers.js';
import { rowsByKey } from '../regression/series.js';
import { type Forecaster, forecast } from './forecasts.js';
import { joinPoints, type Points, takePoints } from './points.js';
import type { Ensemble } from './predictor.js';
import { embed } from './space.js';

const SAMPLES_PER_CELL = 64;

/** Which cell holds each part of the space. */
export interface CellMap {
  boxes: Boxes;
  /** Each box's cell. Ties can leave a box empty, and it then shares a neighbour's. */
  cellOf: Int32Array;
  count: number;
}

export function mapCells(ensemble: Ensemble, sample: Points, count: number): CellMap {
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

export function rowsByCell(ensemble: Ensemble, map: CellMap, points: Points): [number, number[]][] {
  const { dims, values } = embed(ensemble, points);
  return rowsByKey(points.rows, (row) => map.cellOf[boxAt(map.boxes, values, row * dims)]);
}

/** Rows that no cut can part may overfill a cell. They are alike, so a sample stands for them. */
export function fillCell(parts: Iterable<[number, Points]>, mostRows: number): Points {
  const cell = joinPoints(Array.from(parts, ([, points]) => points));
  return cell.rows <= mostRows ? cell : takePoints(cell, new Random(0).sample(cell.rows, mostRows));
}

/** One record in each partition: a cell's rows. */
export function intoCells(
  ensemble: Ensemble,
  map: CellMap,
  training: RDD<Points>,
  mostRows: number,
): RDD<Points> {
  return training
    .flatMap((points) =>
      rowsByCell(ensemble, map, points).map(([cell, rows]): [number, Points] => [
        cell,
        takePoints(points, rows),
      ]),
    )
    .partitionBy(map.count, (cell) => cell)
    .mapPartitions((parts) => [fillCell(parts, mostRows)]);
}

export function* answerCell(
  forecaster: Forecaster,
  cell: Points,
  asked: Iterable<[number, [Ticket, Points]]>,
): Iterable<Answer> {
  const letters = Array.from(asked, ([, letter]) => letter);
  const queries = joinPoints(letters.map(([, points]) => points));
  const { prediction, lower, upper, unusual } = forecast(forecaster, cell, queries);
  let first = 0;
  for (const [ticket, { rows }] of letters) {
    const cut = (values: Float64Array): Float64Array => {
      const width = values.length / queries.rows;
      return values.slice(first * width, (first + rows) * width);
    };
    yield [ticket, [prediction, lower, upper, unusual].map(cut)];
    first += rows;
  }
}

/** `queries` has a record for each block of a table. */
export function forecastInCells(
  forecaster: Forecaster,
  map: CellMap,
  cells: RDD<Points>,
  queries: RDD<Points>,
): RDD<Answer> {
  const asked = queries
    .mapPartitionsWithIndex(function* (partition, parts): Iterable<[number, [Ticket, Points]]> {
      let block = 0;
      for (const points of parts) {
        for (const [cell, rows] of rowsByCell(forecaster, map, points)) {
          yield [cell, [{ partition, block, rows }, takePoints(points, rows)]];
        }
        block++;
      }
    })
    .partitionBy(map.count, (cell) => cell);
  return cells.zipPartitions(asked, ([cell], letters) => answerCell(forecaster, cell, letters));
}
