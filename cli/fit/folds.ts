// `rdd fit --folds`: scores the pipeline on rows that it has not learned from, beside a baseline.
import type * as ml from '../../mllib/index.js';
import { type FoldScores, scoreFolds } from '../../mllib/internal/index.js';
import { printable } from '../../rdd/internal/common.js';
import { printLine, printNote, printTable } from '../print.js';
import type { FitFlags, FitPlan } from './plan.js';

const MOST_CLASSES_SHOWN = 20;

const meanOf = (values: number[]): number => values.reduce((a, b) => a + b, 0) / values.length;

function printScores(folds: FoldScores[], baseline: string): void {
  // A metric that one fold cannot give, such as an AUC with one class held out, is left out.
  const names = Object.keys(folds[0].model).filter((name) =>
    folds.every(({ model }) => name in model),
  );
  printTable(
    ['metric', 'mean', 'std. dev.', baseline],
    names.map((name) => {
      const scores = folds.map(({ model }) => model[name]);
      const mean = meanOf(scores);
      const squares = scores.reduce((sum, score) => sum + (score - mean) ** 2, 0);
      const spread = Math.sqrt(squares / (scores.length - 1));
      return [name, mean, spread, meanOf(folds.map((fold) => fold.baseline[name]))];
    }),
  );
}

function printConfusions(matrices: ml.ConfusionMatrix[]): void {
  const classes = [...new Set(matrices.flatMap((own) => own.classes))].sort((a, b) =>
    a < b ? -1 : 1,
  );
  if (classes.length > MOST_CLASSES_SHOWN) {
    printLine(`The confusion matrix of ${classes.length} classes is too wide to show.`);
    return;
  }
  const count = (label: ml.ClassLabel, prediction: ml.ClassLabel): number =>
    matrices.reduce(
      (sum, own) =>
        sum + (own.counts[own.classes.indexOf(label)]?.[own.classes.indexOf(prediction)] ?? 0),
      0,
    );
  const names = classes.map((label) => printable(String(label)));
  printLine('Confusion matrix of the held-out rows:');
  printTable(
    ['actual \\ predicted', ...names],
    classes.map((label, i) => [names[i], ...classes.map((other) => String(count(label, other)))]),
  );
}

/** Cross-validates a plan and prints its scores. With --time, each fold learns only from the past. */
export async function printFolds(plan: FitPlan, folds: number, flags: FitFlags): Promise<void> {
  const { training, makePipeline, columns } = plan;
  const { timeCol } = columns;
  const scores = await scoreFolds(training, makePipeline, columns, {
    folds,
    timeCol,
    seed: flags.seed ?? 0,
  });
  const matrices = scores.flatMap(({ confusions }) => confusions ?? []);
  printLine(
    `Cross-validation in ${folds} folds${timeCol ? ', each predicted from earlier rows' : ''}:`,
  );
  printScores(scores, matrices.length > 0 ? 'baseline (commonest class)' : 'baseline (mean)');
  if (matrices.length > 0) printConfusions(matrices);
  if (matrices.some(({ counts }) => counts.some((row) => !row.some(Boolean))))
    printNote(
      'warning: a fold has no row of a rare class, so macro F1 may be too high and there is no AUC. ' +
        'Go by the confusion matrix, or use fewer folds.',
    );
}
