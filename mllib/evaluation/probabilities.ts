// Metrics of a classifier's probabilities.
import { checkOptions, DataError, option, UsageError } from '../../rdd/internal/common.js';
import type { Block } from '../../table/blocks.js';
import { Table } from '../../table/index.js';
import { type ColumnRef, findNumericColumn, finiteAt, valuesAt } from '../core/numeric-columns.js';
import { labelCol, probabilityCol } from '../core/options.js';
import {
  type Classes,
  type ClassLabel,
  classesOfColumn,
  classType,
  findClasses,
  knownPositions,
} from '../feature/classes.js';
import { addInto, columnOf } from '../linalg/rows.js';
import { surprisal } from '../linalg/softmax.js';
import { nothingToScore } from './options.js';

/** The columns that `areaUnderRoc` and `logLoss` read. */
export interface ProbabilityMetricOptions {
  /** Default 'label'. */
  labelCol?: string;
  /** A vector with a value for each class, or a number for the second of two. Default 'probability'. */
  probabilityCol?: string;
  /**
   * The classes in the order of the probabilities. Default: those of the model that added the column,
   * or else the labels that occur, in ascending order.
   */
  classes?: readonly ClassLabel[];
}

const RULES = {
  labelCol,
  probabilityCol,
  classes: option.custom<readonly ClassLabel[]>(
    'a list of distinct classes',
    (value) => Array.isArray(value) && value.length > 0 && new Set(value).size === value.length,
  ),
};

/** The label and the probabilities of a table, and the classes that join them. */
interface Scored {
  label: Pick<ColumnRef, 'index' | 'name'>;
  scores: ColumnRef;
  classes: Classes;
}

async function findScored(metric: string, table: Table, options: unknown): Promise<Scored> {
  const { labelCol, probabilityCol, classes: given } = checkOptions(metric, options, RULES);
  const type = classType(table, labelCol);
  const scores = findNumericColumn(table, probabilityCol);
  const classes = given
    ? { type, values: given.map((own) => (typeof own === 'boolean' ? Number(own) : own)) }
    : (classesOfColumn(table, probabilityCol) ?? (await findClasses(table, labelCol)));
  if (classes.type !== type || given?.some((own) => typeof own !== type)) {
    throw new UsageError(
      `${metric}: "${labelCol}" holds ${type}s, and the classes are of another type. Convert it.`,
    );
  }
  const [found, wanted] = [classes.values.length, scores.vector ? scores.width : 2];
  if (found === 0 && (await table.count()) === 0) throw nothingToScore(metric);
  if (found !== wanted) {
    throw new DataError(
      `${metric}: "${probabilityCol}" is for ${wanted} classes, and "${labelCol}" has ${found}. ` +
        "List the model's in the option classes.",
    );
  }
  return { label: { name: labelCol, index: table.indexOf(labelCol) }, scores, classes };
}

/** One block's summed log loss, and its rows. */
export function sumLogLoss(block: Block, { label, scores, classes }: Scored): Float64Array {
  const positions = knownPositions(classes, block.columns[label.index], label.name);
  const values = finiteAt(block, scores);
  const odd = values.find((value) => value < 0 || value > 1);
  if (odd !== undefined) {
    throw new DataError(`logLoss: "${scores.name}" holds ${odd}. Give probabilities, from 0 to 1.`);
  }
  let sum = 0;
  for (let row = 0; row < block.rows; row++) {
    const own = positions[row];
    if (own < 0) sum += surprisal(0);
    else if (scores.vector) sum += surprisal(values[row * scores.width + own]);
    else sum += surprisal(own === 1 ? values[row] : 1 - values[row]);
  }
  return Float64Array.of(sum, block.rows);
}

/**
 * The mean of minus the logarithm of the probability that each row's label was given. One pass. A
 * probability counts as at least 2⁻⁵², also that of a class which the model never saw.
 *
 * @example
 * ```ts
 * const rows = [true, false].map((label) => ({ label, probability: [0.5, 0.5] }));
 * await logLoss(await Table.fromRdd(sc.parallelize(rows))); // => Math.LN2
 * ```
 */
export async function logLoss(
  table: Table,
  options: ProbabilityMetricOptions = {},
): Promise<number> {
  const scored = await findScored('logLoss', table, options);
  const [sum, rows] = await table.blocks
    .map((block) => sumLogLoss(block, scored))
    .treeAggregate<Float64Array>(new Float64Array(2), addInto, addInto);
  if (rows === 0) throw nothingToScore('logLoss');
  return sum / rows;
}

/** Each row's score for the second class, and 1 if it is of that class. */
export function scoresAndOutcomes(block: Block, { label, scores, classes }: Scored): Block {
  const outcomes = knownPositions(classes, block.columns[label.index], label.name);
  if (outcomes.includes(-1)) {
    throw new DataError(`areaUnderRoc: "${label.name}" has a third class. Filter those rows out.`);
  }
  const own = columnOf([finiteAt(block, scores)], scores.width, scores.width - 1);
  return {
    rows: block.rows,
    columns: [own, outcomes].map((values) => ({ type: 'number', values })),
  };
}

/** Some rows, and their pairs of a positive and a negative that are in order. A tie is half a pair. */
type Ranked = [positives: number, negatives: number, pairs: number];

/** Joins two sets of rows, where all scores of the second are the higher. */
export function joinRanked(low: Ranked, high: Ranked): Ranked {
  return [low[0] + high[0], low[1] + high[1], low[2] + high[2] + high[0] * low[1]];
}

/** Ranks a block of distinct scores in ascending order, each with its positives and its rows. */
export function rankBlock(block: Block): Ranked {
  const [hits, rows] = [1, 2].map((index) => valuesAt(block, { index }));
  let [positives, negatives, pairs] = [0, 0, 0];
  for (let i = 0; i < block.rows; i++) {
    const misses = rows[i] - hits[i];
    pairs += hits[i] * (negatives + misses / 2);
    positives += hits[i];
    negatives += misses;
  }
  return [positives, negatives, pairs];
}

/**
 * The area under the ROC curve of two classes: the chance that a row of the second scores higher than
 * a row of the first, where a tie counts half. It is exact, and sorts the scores on the workers.
 * A column of numbers may hold any scores, not only probabilities.
 *
 * @example
 * ```ts
 * const rows = [0.1, 0.4, 0.35, 0.8].map((probability, i) => ({ label: i > 1, probability }));
 * await areaUnderRoc(await Table.fromRdd(sc.parallelize(rows))); // => 0.75
 * ```
 */
export async function areaUnderRoc(
  table: Table,
  options: ProbabilityMetricOptions = {},
): Promise<number> {
  const scored = await findScored('areaUnderRoc', table, options);
  const { length } = scored.classes.values;
  if (length !== 2) {
    throw new DataError(
      `areaUnderRoc needs two classes, and there are ${length}. Use logLoss or f1.`,
    );
  }
  const blocks = table.blocks.map((block) => scoresAndOutcomes(block, scored));
  const schema = ['score', 'outcome'].map((name) => ({ name, type: 'number' }) as const);
  const parts = await Table.fromBlocks(blocks, schema)
    .groupBy('score')
    .agg({ positives: ['sum', 'outcome'], rows: ['count'] })
    .orderBy('score')
    .blocks.map(rankBlock)
    .collect();
  const [positives, negatives, pairs] = parts.reduce(joinRanked, [0, 0, 0]);
  if (positives + negatives === 0) throw nothingToScore('areaUnderRoc');
  if (positives === 0 || negatives === 0) {
    throw new DataError(
      `areaUnderRoc needs rows of both classes, and "${scored.label.name}" has one. Score more rows.`,
    );
  }
  return pairs / (positives * negatives);
}
