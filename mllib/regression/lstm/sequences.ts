import type { RDD } from '../../../rdd/index.js';
import type { Block } from '../../../table/blocks.js';
import { type ColumnRef, finiteAt } from '../../core/numeric-columns.js';
import { dayOf } from '../../feature/encoding/calendar.js';
import { rescaleRows } from '../../feature/encoding/numbers.js';
import { type SeriesColumns, seriesAt, timesAt } from '../../feature/inputs/series-columns.js';
import { groupRows } from '../../linalg/group-rows.js';
import { joinRows, rowAt, takeVectors } from '../../linalg/rows.js';
import type { RowAddresses } from '../prediction/row-results.js';
import type { LabeledRows } from '../training/labeled-rows.js';

/** Standardises a column: `(value - centre) / unit`. A unit of 0 makes it 0. */
export interface Scaling {
  centre: number[];
  unit: number[];
}

/** The columns that sequences are read from, with their scaling. Prediction reads no labels. */
export interface SequenceColumns {
  seriesColumns: SeriesColumns;
  features: ColumnRef & Scaling;
  labels?: ColumnRef & Scaling;
}

/** The rows of one sequence that one block holds, standardised. */
export interface SequencePart extends LabeledRows {
  addresses: RowAddresses;
  times: number[];
}

/** A whole sequence. Its row `t` is row `origins[t][1]` of `parts[origins[t][0]]`. */
export interface Sequence extends LabeledRows {
  origins: [number, number][];
}

function standardised(block: Block, column: ColumnRef & Scaling): Float64Array {
  const { centre: origin, unit } = column;
  return rescaleRows(finiteAt(block, column), { origin, unit, span: 1, base: 0 });
}

/**
 * Splits one partition's blocks into parts, keyed by sequence. A sequence is one series' rows of
 * one date, or a single row if there are no times.
 */
export function* sequencePartsOf(
  partition: number,
  blocks: Iterable<Block>,
  source: SequenceColumns,
): Iterable<[string, SequencePart]> {
  const { seriesColumns, features, labels } = source;
  let index = 0;
  for (const block of blocks) {
    const times = seriesColumns.time >= 0 ? timesAt(block, seriesColumns) : undefined;
    const inputs = standardised(block, features);
    const targets = labels && standardised(block, labels);
    const keyOf = (row: number): string =>
      times
        ? `${dayOf(times[row])} ${seriesAt(block, seriesColumns, row)}`
        : `${partition} ${index} ${row}`;
    for (const [key, rows] of groupRows(block.rows, keyOf)) {
      const part = {
        addresses: { partition, block: index, rows },
        times: rows.map((row) => times?.[row] ?? 0),
        rows: rows.length,
        features: takeVectors(inputs, features.width, rows),
        labels: labels && targets ? takeVectors(targets, labels.width, rows) : new Float64Array(0),
      };
      yield [key, part];
    }
    index++;
  }
}

/** Shuffles the rows so that each record holds all the parts of one sequence. */
export function gatherSequenceParts(
  blocks: RDD<Block>,
  source: SequenceColumns,
  partitions: number,
): RDD<SequencePart[]> {
  return blocks
    .mapPartitionsWithIndex((partition, own) => sequencePartsOf(partition, own, source))
    .groupByKey(partitions)
    .values();
}

/** Joins the parts of a sequence, with their rows in time order. */
export function sequenceOf(parts: SequencePart[]): Sequence {
  const origins = parts
    .flatMap(({ times }, part) => times.map((_, row): [number, number] => [part, row]))
    .sort((a, b) => parts[a[0]].times[a[1]] - parts[b[0]].times[b[1]]);
  const [features, labels] = (['features', 'labels'] as const).map((name) => {
    const width = parts[0][name].length / parts[0].rows;
    return joinRows(origins.map(([part, row]) => rowAt(parts[part][name], width, row)));
  });
  return { rows: origins.length, features, labels, origins };
}
