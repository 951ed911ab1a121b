// Logistic regression with no penalty. Each system stops by its own default rule, and all must reach
// the same loss.
import { Matrix, solve } from 'ml-matrix';
import { type MatrixFile, readMatrix } from './files.js';
import { logisticFile } from './generate.js';
import { amount, scaled, type Workload } from './workload.js';

/** How far two mean log losses may differ, as a share. */
const LOSS_SLACK = 1e-5;
const NEWTON_STEPS = 12;

export const logistic: Workload<MatrixFile> = {
  name: 'logistic',
  program: 'logistic',
  kind: 'table',
  tiny: 0.001,
  input: (scale) => logisticFile(scaled(5e6, scale, 2000), 32),
  title: ({ rows, width }) => `Logistic regression, ${amount(rows)} × ${width - 1}`,
  reference(file) {
    const rows = readMatrix(file, 0, file.rows);
    const design = new Matrix(rows.map((row) => [1, ...row.subarray(0, -1)]));
    const labels = rows.map((row) => row[file.width - 1]);
    const line = Matrix.zeros(file.width, 1);
    const shares = (): number[] =>
      design
        .mmul(line)
        .to1DArray()
        .map((x) => 1 / (1 + Math.exp(-x)));
    for (let step = 0; step < NEWTON_STEPS; step++) {
      const now = shares();
      const curved = design.clone().mulColumnVector(now.map((p) => p * (1 - p)));
      const errors = Matrix.columnVector(now.map((p, i) => labels[i] - p));
      line.add(solve(design.transpose().mmul(curved), design.transpose().mmul(errors)));
    }
    const loss = shares().reduce((sum, p, i) => sum - Math.log(labels[i] ? p : 1 - p), 0);
    return { loss: loss / rows.length };
  },
  review(ours, other) {
    const [mine, theirs] = [Number(ours.loss), Number(other.loss)];
    const text = `log loss ${mine.toFixed(9)} against ${theirs.toFixed(9)}`;
    return Math.abs(mine / theirs - 1) <= LOSS_SLACK
      ? { faults: [], note: text }
      : { faults: [text] };
  },
};
