// Metrics of the contingency table, which counts the rows of each pair of a label and a prediction.
import type { RDD } from '../../rdd/index.js';
import { checkOptions, DataError, option, UsageError } from '../../rdd/internal/common.js';
import type { Block } from '../../table/blocks.js';
import type { Table } from '../../table/index.js';
import { missingClass } from '../feature/classes.js';
import { type Category, categoryAt, categoryColumn } from '../feature/encoding/categories.js';
import { addInto } from '../linalg/rows.js';
import { bestMatching } from './matching.js';
import { METRIC_RULES, type MetricOptions, nothingToScore } from './options.js';

type ContingencyCell = readonly [
  pair: readonly [label: Category, prediction: Category],
  rows: number,
];

const NOISE = -1;
const MAX_MATCHED = 1000;

/** One block's contingency table. `indices` and `names` are the label's and the prediction's. */
export function* countCells(
  block: Block,
  indices: number[],
  names: string[],
): Generator<ContingencyCell> {
  const counts = new Map<Category, Map<Category, number>>();
  const [labels, predictions] = indices.map((index) => block.columns[index]);
  for (let row = 0; row < block.rows; row++) {
    const label = categoryAt(labels, row);
    const prediction = categoryAt(predictions, row);
    if (label === null || prediction === null) {
      throw missingClass(names[label === null ? 0 : 1]);
    }
    let byPrediction = counts.get(label);
    if (!byPrediction) {
      byPrediction = new Map();
      counts.set(label, byPrediction);
    }
    byPrediction.set(prediction, (byPrediction.get(prediction) ?? 0) + 1);
  }
  for (const [label, byPrediction] of counts) {
    for (const [prediction, rows] of byPrediction) yield [[label, prediction], rows];
  }
}

/** The cells of each block's contingency table. A pair may occur in several. */
export function contingencyCells(
  table: Table,
  { labelCol, predictionCol }: Required<MetricOptions>,
): RDD<ContingencyCell> {
  const names = [labelCol, predictionCol];
  const indices = names.map((name) => categoryColumn(table, name));
  return table.blocks.flatMap((block) => countCells(block, indices, names));
}

/**
 * The count of rows that share a label and a prediction (kind 0), a label (kind 1) or a prediction
 * (kind 2), or of all rows (kind 3).
 */
type Group = [key: [kind: number, label: Category, prediction: Category], rows: number];

/** Adds a group's pairs of rows to `totals[kind]`, and counts the group in `totals[4]`. */
export function addPairs(totals: Float64Array, [[kind], rows]: Group): Float64Array {
  totals[kind] += (rows * (rows - 1)) / 2;
  totals[4]++;
  return totals;
}

/**
 * How well two groupings agree, whatever their groups are called: 1 when they are the same, and
 * about 0 by chance. Noise (-1) is a group like any other. One shuffle, for any number of groups.
 *
 * @example
 * ```ts
 * const labels = [0, 0, 1, 1];
 * const rows = [7, 7, 3, 3].map((prediction, i) => ({ label: labels[i], prediction }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * await adjustedRandIndex(table); // => 1
 * ```
 */
export async function adjustedRandIndex(
  table: Table,
  options: MetricOptions = {},
): Promise<number> {
  const [both, byLabel, byPrediction, all, groups] = await contingencyCells(
    table,
    checkOptions('adjustedRandIndex', options, METRIC_RULES),
  )
    .flatMap(([[label, prediction], rows]): Group[] => [
      [[0, label, prediction], rows],
      [[1, label, null], rows],
      [[2, null, prediction], rows],
      [[3, null, null], rows],
    ])
    .reduceByKey((a, b) => a + b)
    .treeAggregate<Float64Array>(new Float64Array(5), addPairs, addInto);
  if (groups === 0) throw nothingToScore('adjustedRandIndex');
  if (both === byLabel && both === byPrediction) return 1;
  const expected = byLabel * (byPrediction / all);
  return (both - expected) / ((byLabel + byPrediction) / 2 - expected);
}

/** The columns that `accuracy` compares, and whether the predictions are cluster numbers. */
export interface AccuracyOptions extends MetricOptions {
  /**
   * Scores clusters under their best one-to-one matching to the classes, for up to 1,000 of each.
   * Noise (-1) matches no class. Default false.
   */
  matchClusters?: boolean;
}

const ACCURACY_RULES = { ...METRIC_RULES, matchClusters: option.boolean().or(false) };

function matchedRows(counts: ContingencyCell[]): number {
  const clustered = counts.filter(([[, prediction]]) => prediction !== NOISE);
  const [classes, clusters] = [0, 1].map((side) => {
    const names = new Set(clustered.map(([pair]) => pair[side]));
    return new Map([...names].map((name, i) => [name, i]));
  });
  if (Math.max(classes.size, clusters.size) > MAX_MATCHED) {
    throw new DataError(
      `accuracy matches at most ${MAX_MATCHED} clusters and classes. Use adjustedRandIndex.`,
    );
  }
  const width = Math.max(classes.size, clusters.size);
  const gains = Array.from(classes, () => new Float64Array(width));
  for (const [[label, prediction], rows] of clustered) {
    gains[classes.get(label) as number][clusters.get(prediction) as number] = rows;
  }
  return width > 0 ? bestMatching(gains) : 0;
}

const isFractional = (value: Category): boolean =>
  typeof value === 'number' && !Number.isInteger(value);

/** Counts a cell's rows: all, the correct ones, and those with a fractional label or prediction. */
export function tallyCell(
  tally: Float64Array,
  [[label, prediction], rows]: ContingencyCell,
): Float64Array {
  tally[0] += rows;
  if (label === prediction) tally[1] += rows;
  if (isFractional(label)) tally[2] += rows;
  if (isFractional(prediction)) tally[3] += rows;
  return tally;
}

/** Refuses a regressor's scores, given the tally of the cells. Nearly all would count as wrong. */
export function refuseScores(
  metric: string,
  { labelCol, predictionCol }: Required<MetricOptions>,
  [, , fractionalLabels, fractionalPredictions]: Float64Array,
): void {
  if (fractionalPredictions === 0 || fractionalLabels > 0) return;
  throw new DataError(
    `${metric} compares classes, and "${predictionCol}" holds fractions while "${labelCol}" holds ` +
      'none. Turn the scores into classes first, or use areaUnderRoc or rmse.',
  );
}

/** Refuses a label and a prediction of different types. */
export function checkComparable(
  metric: string,
  table: Table,
  { labelCol, predictionCol }: Required<MetricOptions>,
  remedy = 'Convert one',
): void {
  const [label, prediction] = [labelCol, predictionCol].map(
    (name) => table.schema[table.indexOf(name)],
  );
  if (label.type === prediction.type) return;
  throw new UsageError(
    `${metric}: "${label.name}" holds ${label.type}s and "${prediction.name}" holds ` +
      `${prediction.type}s, so none can be equal. ${remedy}.`,
  );
}

/**
 * The share of rows whose prediction equals their label. One pass. It refuses missing values, and
 * raw scores: predictions with a fractional part, where no label has one.
 *
 * @example
 * ```ts
 * const labels = [0, 0, 1, 1];
 * const rows = [0, 1, 1, 1].map((prediction, i) => ({ label: labels[i], prediction }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * await accuracy(table); // => 0.75
 * ```
 */
export async function accuracy(table: Table, options: AccuracyOptions = {}): Promise<number> {
  const { matchClusters, ...columns } = checkOptions('accuracy', options, ACCURACY_RULES);
  if (!matchClusters)
    checkComparable('accuracy', table, columns, 'Convert one, or set matchClusters');
  const cells = contingencyCells(table, columns);
  const counts = matchClusters
    ? await cells.reduceByKey((a, b) => a + b).take(MAX_MATCHED * (MAX_MATCHED + 2))
    : undefined;
  const zero: Float64Array = new Float64Array(4);
  const tally =
    counts?.reduce(tallyCell, zero) ?? (await cells.aggregate(zero, tallyCell, addInto));
  const [rows, correct] = tally;
  if (rows === 0) throw nothingToScore('accuracy');
  refuseScores('accuracy', columns, tally);
  return (counts ? matchedRows(counts) : correct) / rows;
}
