// The Adam optimiser (Kingma and Ba, 2015).

/** Running means of the gradient and its square. It is plain data, so a task can capture it. */
export interface AdamState {
  mean: Float64Array;
  square: Float64Array;
  steps: number;
}

/** The state before the first step, for `size` parameters. */
export function startAdam(size: number): AdamState {
  return { mean: new Float64Array(size), square: new Float64Array(size), steps: 0 };
}

/** Moves the parameters against the gradient. They and the state change in place. */
export function adamStep(
  state: AdamState,
  parameters: Float64Array,
  gradient: Float64Array,
  rate: number,
  meanDecay = 0.9,
  squareDecay = 0.999,
): void {
  const { mean, square } = state;
  state.steps++;
  const meanShare = 1 - meanDecay ** state.steps;
  const squareShare = 1 - squareDecay ** state.steps;
  for (let i = 0; i < parameters.length; i++) {
    mean[i] = meanDecay * mean[i] + (1 - meanDecay) * gradient[i];
    square[i] = squareDecay * square[i] + (1 - squareDecay) * gradient[i] * gradient[i];
    parameters[i] -= (rate * mean[i]) / meanShare / (Math.sqrt(square[i] / squareShare) + 1e-8);
  }
}
