import type { RDD } from '../../../rdd/index.js';
import { finiteAt, type Place } from '../../pipeline/columns.js';
import type { Block } from '../../table/block.js';
import type { Ticket } from '../answers.js';
import type { Examples } from '../examples.js';
import { DAY, rowsByKey, type SeriesPlace, seriesAt, timesAt } from '../series.js';

/** Standardises a column: `(value - centre) / unit`. A unit of 0 makes it 0. */
export interface Scaling {
  centre: number[];
  unit: number[];
}

export interface Source {
  place: SeriesPlace;
  features: Place & Scaling;
  labels?: Place & Scaling;
}

/** The rows of one sequence that one block holds, standardised. */
export interface Piece extends Examples {
  ticket: Ticket;
  times: number[];
}

/** A whole sequence. Its row `t` is row `origins[t][1]` of `pieces[origins[t][0]]`. */
export interface Sequence extends Examples {
  origins: [number, number][];
}

function standardised(
  values: Float64Array,
  rows: number[],
  { centre, unit }: Scaling,
): Float64Array {
  const width = centre.length;
  const out = new Float64Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j < width; j++) {
      if (unit[j] > 0) out[i * width + j] = (values[rows[i] * width + j] - centre[j]) / unit[j];
    }
  }
  return out;
}

/** A sequence is one series' rows of one date. Without times it is one row. */
export function* piecesOf(
  partition: number,
  blocks: Iterable<Block>,
  source: Source,
): Iterable<[string, Piece]> {
  const { place, features, labels } = source;
  let index = 0;
  for (const block of blocks) {
    const times = place.time >= 0 ? timesAt(block, place) : undefined;
    const inputs = finiteAt(block, features);
    const targets = labels && finiteAt(block, labels);
    const keyOf = (row: number): string =>
      times
        ? `${Math.floor(times[row] / DAY)} ${seriesAt(block, place, row)}`
        : `${partition} ${index} ${row}`;
    for (const [key, rows] of rowsByKey(block.rows, keyOf)) {
      const piece = {
        ticket: { partition, block: index, rows },
        times: rows.map((row) => times?.[row] ?? 0),
        rows: rows.length,
        features: standardised(inputs, rows, features),
        labels: labels && targets ? standardised(targets, rows, labels) : new Float64Array(0),
      };
      yield [key, piece];
    }
    index++;
  }
}

/** The pieces of each sequence, brought together. */
export function gatherPieces(blocks: RDD<Block>, source: Source, partitions: number): RDD<Piece[]> {
  return blocks
    .mapPartitionsWithIndex((partition, own) => piecesOf(partition, own, source))
    .groupByKey(partitions)
    .values();
}

/** Puts the pieces' rows in time order. */
export function sequenceOf(pieces: Piece[]): Sequence {
  const origins = pieces
    .flatMap(({ times }, piece) => times.map((_, row): [number, number] => [piece, row]))
    .sort((a, b) => pieces[a[0]].times[a[1]] - pieces[b[0]].times[b[1]]);
  const [features, labels] = (['features', 'labels'] as const).map((name) => {
    const width = pieces[0][name].length / pieces[0].rows;
    const values = new Float64Array(origins.length * width);
    for (const [t, [piece, row]] of origins.entries()) {
      values.set(pieces[piece][name].subarray(row * width, (row + 1) * width), t * width);
    }
    return values;
  });
  return { rows: origins.length, features, labels, origins };
}
