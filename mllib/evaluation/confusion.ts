// The confusion matrix, and the F1 score that follows from it.
import { checkOptions, OptionError, option } from '../../rdd/internal/common.js';
import type { Table } from '../../table/index.js';
import {
  addClasses,
  type ClassLabel,
  classesOfColumn,
  classLabels,
  classType,
  sortedClasses,
} from '../feature/classes.js';
import { checkComparable, contingencyCells, refuseScores, tallyCell } from './agreement.js';
import { METRIC_RULES, type MetricOptions, nothingToScore } from './options.js';

/** How often each class was predicted as each other. */
export interface ConfusionMatrix {
  /** The classes of the labels, of the predictions and of the model, in ascending order. */
  classes: ClassLabel[];
  /** `counts[i][j]` is the number of rows whose label is class `i` and whose prediction is class `j`. */
  counts: number[][];
}

/** So many cells cannot come from 256 classes, so no more are needed to refuse them. */
const MAX_CELLS = 256 ** 2 + 1;

async function countConfusions(
  metric: string,
  table: Table,
  columns: Required<MetricOptions>,
): Promise<ConfusionMatrix> {
  const type = classType(table, columns.labelCol);
  checkComparable(metric, table, columns);
  const cells = await contingencyCells(table, columns)
    .reduceByKey((a, b) => a + b)
    .take(MAX_CELLS);
  if (cells.length === 0) throw nothingToScore(metric);
  refuseScores(metric, columns, cells.reduce(tallyCell, new Float64Array(4)));
  const stored = (value: unknown): string | number =>
    type === 'boolean' ? Number(value === 'true') : (value as string | number);
  const seen = new Set(classesOfColumn(table, columns.predictionCol)?.values);
  for (const [side, name] of [columns.labelCol, columns.predictionCol].entries()) {
    addClasses(
      seen,
      cells.map(([pair]) => stored(pair[side])),
      name,
    );
  }
  const classes = sortedClasses(type, seen);
  const positionOf = (value: unknown): number => classes.values.indexOf(stored(value));
  const counts = classes.values.map(() => classes.values.map(() => 0));
  for (const [[label, prediction], rows] of cells) {
    counts[positionOf(label)][positionOf(prediction)] += rows;
  }
  return { classes: classLabels(classes), counts };
}

/**
 * Counts the rows of each pair of a label and a prediction, for up to 256 classes. One shuffle;
 * missing values and raw scores are refused.
 *
 * @example
 * ```ts
 * const labels = ['no', 'no', 'yes'];
 * const rows = ['no', 'yes', 'yes'].map((prediction, i) => ({ label: labels[i], prediction }));
 * const table = await Table.fromRdd(sc.parallelize(rows));
 * await confusionMatrix(table); // => { classes: ['no', 'yes'], counts: [[1, 1], [0, 1]] }
 * ```
 */
export async function confusionMatrix(
  table: Table,
  options: MetricOptions = {},
): Promise<ConfusionMatrix> {
  const columns = checkOptions('confusionMatrix', options, METRIC_RULES);
  return await countConfusions('confusionMatrix', table, columns);
}

/** The columns that `f1` compares, and how it combines the classes. */
export interface F1Options extends MetricOptions {
  /**
   * 'binary' scores the last of two classes, such as true, 1 or 'yes'. 'macro' is the mean over the
   * classes that occur, and 'weighted' weighs each by its rows. Default: 'binary' for up to two
   * classes, and 'macro' for more.
   */
  average?: 'binary' | 'macro' | 'weighted';
}

const F1_RULES = { ...METRIC_RULES, average: option.choice(['binary', 'macro', 'weighted']) };

/** The harmonic mean of precision and recall. It costs and refuses what `confusionMatrix` does. */
export async function f1(table: Table, options: F1Options = {}): Promise<number> {
  const { average: given, ...columns } = checkOptions('f1', options, F1_RULES);
  const { counts, classes } = await countConfusions('f1', table, columns);
  const average = given ?? (counts.length > 2 ? 'macro' : 'binary');
  if (average === 'binary' && counts.length > 2) {
    throw new OptionError(
      `f1: the average 'binary' needs two classes, and there are ${counts.length}. Use 'macro'.`,
    );
  }
  if (average === 'binary' && classes.length === 1 && Number(classes[0]) !== 1) {
    if (Number(classes[0]) === 0) return 0;
    throw new OptionError(
      `f1: only one class occurs, so the second is unknown. Use the average 'macro'.`,
    );
  }
  let [sum, total] = [0, 0];
  for (const [i, row] of counts.entries()) {
    const labelled = row.reduce((a, b) => a + b, 0);
    const predicted = counts.reduce((rows, other) => rows + other[i], 0);
    if (labelled + predicted === 0 || (average === 'binary' && i < counts.length - 1)) continue;
    const weight = average === 'weighted' ? labelled : 1;
    sum += (weight * 2 * row[i]) / (labelled + predicted);
    total += weight;
  }
  return total > 0 ? sum / total : 0;
}
