import type { Table } from '../../../table/index.js';
import { findNumericColumn, valuesAt } from '../../core/numeric-columns.js';
import { VectorAssembler } from '../../feature/index.js';
import { columnOf } from '../../linalg/rows.js';
import type { Estimator, Transformer } from '../../pipeline/model.js';

/** Lets an estimator of one number predict a vector `label`, by one fit for each target. */
export async function fitEachTarget(
  train: Table,
  estimatorFor: (predictionCol: string) => Estimator<Transformer>,
): Promise<Transformer> {
  const labels = findNumericColumn(train, 'label');
  if (!labels.vector) return estimatorFor('prediction').fit(train);
  const inputCols = Array.from({ length: labels.width }, (_, target) => `prediction${target}`);
  const steps: Transformer[] = [];
  for (const [target, name] of inputCols.entries()) {
    const single = train.withBlockColumns([{ name: 'label', type: 'number' }], (block) => [
      { type: 'number', values: columnOf([valuesAt(block, labels)], labels.width, target) },
    ]);
    steps.push(await estimatorFor(name).fit(single));
  }
  steps.push(new VectorAssembler({ inputCols, outputCol: 'prediction' }));
  return {
    transform: (table) => steps.reduce((rows, step) => step.transform(rows), table).drop(inputCols),
  };
}
