// Metrics of the table that counts each pair of a label and a prediction.
import type { RDD } from '../../rdd/index.js';
import { type Category, categoryAt, categoryColumn } from '../feature/categories.js';
import { addInto } from '../linalg/rows.js';
import { checkOptions, option } from '../pipeline/options.js';
import type { Block } from '../table/block.js';
import { DataError, UsageError } from '../table/errors.js';
import type { Table } from '../table/table.js';
import { bestMatching } from './matching.js';
import { METRIC_RULES, type MetricOptions, metricColumns, nothingToScore } from './options.js';

type Cell = readonly [pair: readonly [label: Category, prediction: Category], rows: number];

const NOISE = -1;
const MOST_MATCHED = 1000;

export function* countCells(block: Block, places: number[], names: string[]): Generator<Cell> {
  const counts = new Map<Category, Map<Category, number>>();
  const [labels, predictions] = places.map((place) => block.columns[place]);
  for (let row = 0; row < block.rows; row++) {
    const label = categoryAt(labels, row);
    const prediction = categoryAt(predictions, row);
    if (label === null || prediction === null) {
      const name = names[label === null ? 0 : 1];
      throw new DataError(`The column "${name}" has missing values. Filter those rows out.`);
    }
    let line = counts.get(label);
    if (!line) {
      line = new Map();
      counts.set(label, line);
    }
    line.set(prediction, (line.get(prediction) ?? 0) + 1);
  }
  for (const [label, line] of counts) {
    for (const [prediction, rows] of line) yield [[label, prediction], rows];
  }
}

function cellsOf(table: Table, { labelCol, predictionCol }: Required<MetricOptions>): RDD<Cell> {
  const names = [labelCol, predictionCol];
  const places = names.map((name) => categoryColumn(table, name));
  return table.blocks.flatMap((block) => countCells(block, places, names));
}

/** A group of rows that share both values (kind 0), the label (1), the prediction (2) or nothing. */
type Group = [key: [kind: number, label: Category, prediction: Category], rows: number];

/** Counts the pairs of rows within the groups of each kind, and then all groups. */
export function addPairs(totals: Float64Array, [[kind], rows]: Group): Float64Array {
  totals[kind] += (rows * (rows - 1)) / 2;
  totals[4]++;
  return totals;
}

/**
 * How well two groupings agree, whatever their groups are called: 1 when they are the same, and
 * about 0 by chance. Noise (-1) is a group like any other. One shuffle, for any number of groups.
 */
export async function adjustedRandIndex(
  table: Table,
  options: MetricOptions = {},
): Promise<number> {
  const [both, byLabel, byPrediction, all, groups] = await cellsOf(
    table,
    metricColumns('adjustedRandIndex', options),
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

export interface AccuracyOptions extends MetricOptions {
  /**
   * Scores clusters under their best one-to-one matching to the classes, for up to 1,000 of each.
   * Noise (-1) matches no class. Default false.
   */
  matchClusters?: boolean;
}

const ACCURACY_RULES = { ...METRIC_RULES, matchClusters: option.boolean().or(false) };

async function matchedCounts(cells: RDD<Cell>): Promise<number[]> {
  const counts = await cells.reduceByKey((a, b) => a + b).take(MOST_MATCHED * (MOST_MATCHED + 2));
  const clustered = counts.filter(([[, prediction]]) => prediction !== NOISE);
  const [classes, clusters] = [0, 1].map((side) => {
    const names = new Set(clustered.map(([pair]) => pair[side]));
    return new Map([...names].map((name, i) => [name, i]));
  });
  if (Math.max(classes.size, clusters.size) > MOST_MATCHED) {
    throw new DataError(
      `accuracy matches at most ${MOST_MATCHED} clusters and classes. Use adjustedRandIndex.`,
    );
  }
  const width = Math.max(classes.size, clusters.size);
  const gains = Array.from(classes, () => new Float64Array(width));
  for (const [[label, prediction], rows] of clustered) {
    gains[classes.get(label) as number][clusters.get(prediction) as number] = rows;
  }
  return [width > 0 ? bestMatching(gains) : 0, counts.reduce((sum, [, rows]) => sum + rows, 0)];
}

function equalCounts(cells: RDD<Cell>): Promise<number[]> {
  return cells
    .map(([[label, prediction], rows]) => [label === prediction ? rows : 0, rows])
    .fold([0, 0], (a, b) => [a[0] + b[0], a[1] + b[1]]);
}

/** The share of rows whose prediction equals their label. One pass; missing values are refused. */
export async function accuracy(table: Table, options: AccuracyOptions = {}): Promise<number> {
  const { matchClusters, ...columns } = checkOptions('accuracy', options, ACCURACY_RULES);
  const [label, prediction] = [columns.labelCol, columns.predictionCol].map(
    (name) => table.schema[table.indexOf(name)],
  );
  if (!matchClusters && label.type !== prediction.type) {
    throw new UsageError(
      `accuracy: "${label.name}" holds ${label.type}s and "${prediction.name}" holds ` +
        `${prediction.type}s, so none can be equal. Convert one, or set matchClusters.`,
    );
  }
  const cells = cellsOf(table, columns);
  const [right, rows] = await (matchClusters ? matchedCounts(cells) : equalCounts(cells));
  if (rows === 0) throw nothingToScore('accuracy');
  return right / rows;
}
