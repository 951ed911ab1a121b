// The usual metrics of each fold, for a model and for the baseline that ignores the features.
import type { Table } from '../../table/index.js';
import { findNumericColumn, withNumericColumn } from '../core/numeric-columns.js';
import * as metrics from '../evaluation/index.js';
import {
  classesOfColumn,
  classWeights,
  knownPositions,
  trainingClasses,
  withClassColumns,
} from '../feature/classes.js';
import { columnStatistics } from '../feature/statistics.js';
import { addInto } from '../linalg/rows.js';
import type { Estimator, Transformer } from '../pipeline/model.js';
import type { FoldOptions } from './folds.js';
import { release, runFolds } from './run-folds.js';

/** The columns of the label, and those that the model adds. Only a model of probabilities names those. */
export interface ScoredColumns {
  labelCol: string;
  predictionCol: string;
  probabilityCol?: string;
}

/** One fold's scores by the metric's name, and for classes the model's confusion matrix. */
export interface FoldScores {
  model: Record<string, number>;
  baseline: Record<string, number>;
  confusions?: metrics.ConfusionMatrix;
}

function repeated(values: Float64Array, rows: number): Float64Array {
  return new Float64Array(rows * values.length).map((_, i) => values[i % values.length]);
}

async function scoreNumbers(
  train: Table,
  test: Table,
  scored: Table,
  { labelCol, predictionCol }: ScoredColumns,
): Promise<FoldScores> {
  const label = findNumericColumn(train, labelCol);
  const means = Float64Array.from(
    await columnStatistics('The baseline', train, [label]),
    ({ mean }) => mean,
  );
  const guessed = withNumericColumn(test, predictionCol, label, ({ rows }) =>
    repeated(means, rows),
  );
  const score = async (table: Table): Promise<Record<string, number>> => ({
    rmse: await metrics.rmse(table, { labelCol, predictionCol }),
    mae: await metrics.mae(table, { labelCol, predictionCol }),
    r2: await metrics.r2(table, { labelCol, predictionCol }),
  });
  return { model: await score(scored), baseline: await score(guessed) };
}

async function scoreClasses(
  train: Table,
  test: Table,
  scored: Table,
  columns: ScoredColumns,
): Promise<FoldScores> {
  const { labelCol, predictionCol, probabilityCol = 'probability' } = columns;
  const classes = await trainingClasses('The baseline', train, labelCol);
  const [index, count] = [train.indexOf(labelCol), classes.values.length];
  const rows = await train.blocks
    .map((block) => classWeights(count, knownPositions(classes, block.columns[index], labelCol)))
    .reduce(addInto);
  const total = rows.reduce((sum, own) => sum + own, 0);
  const shares = rows.map((own) => own / total);
  const guessed = withClassColumns(test, { classes, predictionCol, probabilityCol }, (block) =>
    repeated(shares, block.rows),
  );
  const confusions = await metrics.confusionMatrix(scored, { labelCol, predictionCol });
  const { counts } = confusions;
  const hasBoth = count === 2 && counts.length === 2 && counts.every((row) => row.some(Boolean));
  const score = async (table: Table): Promise<Record<string, number>> => ({
    accuracy: await metrics.accuracy(table, { labelCol, predictionCol }),
    'macro F1': await metrics.f1(table, { labelCol, predictionCol, average: 'macro' }),
    ...(columns.probabilityCol && {
      'log loss': await metrics.logLoss(table, { labelCol, probabilityCol }),
      ...(hasBoth && { AUC: await metrics.areaUnderRoc(table, { labelCol, probabilityCol }) }),
    }),
  });
  return { model: await score(scored), baseline: await score(guessed), confusions };
}

/** Fits one fold and scores it. The baseline is the training rows' mean, or their shares of the classes. */
export async function scoreFold(
  makeEstimator: () => Estimator<Transformer>,
  columns: ScoredColumns,
  train: Table,
  test: Table,
): Promise<FoldScores> {
  const model = await makeEstimator().fit(train);
  const scored = model.transform(test).cache();
  try {
    const { type } = scored.schema[scored.indexOf(columns.predictionCol)];
    const isClass =
      type === 'string' || type === 'boolean' || classesOfColumn(scored, columns.predictionCol);
    return await (isClass ? scoreClasses : scoreNumbers)(train, test, scored, columns);
  } finally {
    scored.unpersist();
    release(model);
  }
}

/** Scores every fold. */
export async function scoreFolds(
  table: Table,
  makeEstimator: () => Estimator<Transformer>,
  columns: ScoredColumns,
  options: FoldOptions,
): Promise<FoldScores[]> {
  return (await runFolds(table, options, 1, scoreFold.bind(null, makeEstimator, columns)))[0];
}
