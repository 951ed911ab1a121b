/** Two classes share one margin, the log odds of the second. Otherwise each class has its own. */
export const marginCount = (classes: number): number => (classes === 2 ? 1 : classes);

/** The classes' probabilities, row after row, from one array for each margin. */
export function softmax(margins: readonly Float64Array[], classes: number): Float64Array {
  const rows = margins[0].length;
  const shares = new Float64Array(rows * classes);
  for (let row = 0, at = 0; row < rows; row++, at += classes) {
    if (classes === 2) {
      const margin = margins[0][row];
      const odds = Math.exp(-Math.abs(margin));
      const likelier = Number(margin > 0);
      shares[at + likelier] = 1 / (1 + odds);
      shares[at + 1 - likelier] = odds / (1 + odds);
      continue;
    }
    // Subtracting the largest margin keeps the exponentials finite.
    let [largest, total] = [-Infinity, 0];
    for (let k = 0; k < classes; k++) largest = Math.max(largest, margins[k][row]);
    for (let k = 0; k < classes; k++) {
      shares[at + k] = Math.exp(margins[k][row] - largest);
      total += shares[at + k];
    }
    for (let k = 0; k < classes; k++) shares[at + k] /= total;
  }
  return shares;
}

/** The margins whose probabilities are in proportion to these weights of the classes. */
export function priorMargins(weights: Float64Array): number[] {
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  const logs = Array.from(weights, (weight) => Math.log(Math.max(weight / total, Number.EPSILON)));
  return logs.length === 2 ? [logs[1] - logs[0]] : logs;
}

/** The log loss of a row whose class was given this probability. As in scikit-learn, it is finite. */
export const surprisal = (probability: number): number =>
  -Math.log(Math.max(probability, Number.EPSILON));
