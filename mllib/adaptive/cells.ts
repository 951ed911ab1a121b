// A table too large for one task is cut into cells of the learned space. A query travels to its
// cell and finds its neighbours there, so its cost does not grow with the table.
import type { RDD } from '../../rdd/index.js';
import { Random } from '../linalg/random.js';
import { type Boxes, boxAt, cutBoxes } from '../neighbors/kd-boxes.js';
import { type Forecaster, type Forecasts, forecast, noForecasts } from './forecasts.js';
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

/** Some rows of one block of queries. */
interface Ticket {
  partition: number;
  block: number;
  rows: number[];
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
  const members = new Map<number, number[]>();
  for (let row = 0; row < points.rows; row++) {
    const cell = map.cellOf[boxAt(map.boxes, values, row * dims)];
    const rows = members.get(cell);
    if (rows) rows.push(row);
    else members.set(cell, [row]);
  }
  return [...members];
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
): Iterable<[number, [Ticket, Forecasts]]> {
  const targets = forecaster.encoding.targets.length;
  const letters = Array.from(asked, ([, letter]) => letter);
  const all = forecast(forecaster, cell, joinPoints(letters.map(([, queries]) => queries)));
  let first = 0;
  for (const [ticket, { rows }] of letters) {
    const cut = (values: Float64Array, width = targets): Float64Array =>
      values.slice(first * width, (first + rows) * width);
    const [prediction, lower, upper] = [cut(all.prediction), cut(all.lower), cut(all.upper)];
    yield [ticket.partition, [ticket, { prediction, lower, upper, unusual: cut(all.unusual, 1) }]];
    first += rows;
  }
}

/** Puts one partition's answers back in the order of its blocks, whose sizes are `sizes`. */
export function inQueryOrder(
  sizes: Iterable<number>,
  answers: Iterable<[number, [Ticket, Forecasts]]>,
  targets: number,
): Forecasts[] {
  const blocks = Array.from(sizes, (rows) => noForecasts(rows, targets));
  for (const [, [{ block, rows }, answer]] of answers) {
    for (const name of ['prediction', 'lower', 'upper', 'unusual'] as const) {
      const [from, to] = [answer[name], blocks[block][name]];
      const width = from.length / rows.length;
      for (let i = 0; i < from.length; i++)
        to[rows[Math.floor(i / width)] * width + (i % width)] = from[i];
    }
  }
  return blocks;
}

/** The forecasts of each block of queries, in the same partitions and order. */
export function forecastInCells(
  forecaster: Forecaster,
  map: CellMap,
  cells: RDD<Points>,
  queries: RDD<Points>,
): RDD<Forecasts> {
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
  const answers = cells
    .zipPartitions(asked, ([cell], letters) => answerCell(forecaster, cell, letters))
    .partitionBy(queries.getNumPartitions(), (partition) => partition);
  const targets = forecaster.encoding.targets.length;
  return queries
    .map(({ rows }) => rows)
    .zipPartitions(answers, (sizes, own) => inQueryOrder(sizes, own, targets));
}
