// Gradient-boosted trees. Every system grows the same number of trees to the same depth, from the
// same number of bins, and is judged by its error on rows that it has not seen.
import { type MatrixFile, readMatrix } from './files.js';
import { friedmanFile } from './generate.js';
import { amount, scaled, type Workload } from './workload.js';

export interface BoostingInput extends MatrixFile {
  test: MatrixFile;
  trees: number;
  depth: number;
  bins: number;
  minRows: number;
  stepSize: number;
}

/** How far our test error may exceed the other side's. */
const ERROR_SLACK = 1.02;

/** Adds one exact tree. A row's last value is its residual, which the tree reduces. */
function addTree(
  training: Float64Array[],
  test: Float64Array[],
  depth: number,
  input: BoostingInput,
): void {
  const last = input.width - 1;
  const total = training.reduce((sum, row) => sum + row[last], 0);
  let best = { score: 0, feature: -1, limit: 0 };
  for (let feature = 0; feature < last && depth > 0; feature++) {
    const sorted = training.toSorted((a, b) => a[feature] - b[feature]);
    for (let count = 1, sum = 0; count <= sorted.length - input.minRows; count++) {
      sum += sorted[count - 1][last];
      const score = sum ** 2 / count + (total - sum) ** 2 / (sorted.length - count);
      if (count < input.minRows || score <= best.score) continue;
      best = { score, feature, limit: (sorted[count - 1][feature] + sorted[count][feature]) / 2 };
    }
  }
  if (best.feature < 0) {
    for (const row of [...training, ...test])
      row[last] -= (input.stepSize * total) / training.length;
    return;
  }
  for (const side of [true, false]) {
    const isOwn = (row: Float64Array): boolean => row[best.feature] <= best.limit === side;
    addTree(training.filter(isOwn), test.filter(isOwn), depth - 1, input);
  }
}

export const boosting: Workload<BoostingInput> = {
  name: 'boosting',
  program: 'boosting',
  kind: 'table',
  tiny: 0.002,
  input: (scale) => ({
    ...friedmanFile(scaled(1e6, scale, 2000), 28, 6),
    test: friedmanFile(scaled(1e5, scale, 2000), 28, 7),
    // MLlib's cost for each tree is so high that a warm-up with all of them would take minutes.
    trees: scaled(100, Math.min(1, scale), 5),
    depth: 6,
    bins: 255,
    minRows: 20,
    stepSize: 0.1,
  }),
  title: ({ rows, width, trees, depth }) =>
    `Boosting, ${amount(rows)} × ${width - 1}, ${trees} trees of depth ${depth}`,
  reference(input) {
    const [training, test] = [input, input.test].map((file) => readMatrix(file, 0, file.rows));
    addTree(training, test, 0, { ...input, stepSize: 1 });
    for (let tree = 0; tree < input.trees; tree++) addTree(training, test, input.depth, input);
    const squares = test.reduce((sum, row) => sum + row[input.width - 1] ** 2, 0);
    return { trees: input.trees, rmse: Math.sqrt(squares / test.length) };
  },
  review(ours, other) {
    const [mine, theirs] = [Number(ours.rmse), Number(other.rmse)];
    const errors = `${mine.toFixed(4)} against ${theirs.toFixed(4)}`;
    return {
      faults: ours.trees === other.trees ? [] : [`${ours.trees} trees against ${other.trees}`],
      shortfalls: mine <= ERROR_SLACK * theirs ? [] : ['the test error is over 2% higher'],
      note: `test RMSE ${errors}`,
    };
  },
};
