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

/** Adam's decay rates in `averagedDescent`. They are lower than usual, because there are few steps. */
const DECAYS = [0.8, 0.98] as const;
/** The share of the steps, at the end, whose parameters are averaged. */
const AVERAGED_SHARE = 0.4;

/** Takes a few noisy steps within `below` and `above` of `start`, and averages the last ones. */
export function averagedDescent(
  start: Float64Array,
  { steps, rate, below, above }: Record<'steps' | 'rate' | 'below' | 'above', number>,
  gradientAt: (parameters: Float64Array) => Float64Array,
): Float64Array {
  const [parameters, average, adam] = [start.slice(), start.slice(), startAdam(start.length)];
  for (let step = 0, averaged = 0; step < steps; step++) {
    adamStep(adam, parameters, gradientAt(parameters), rate, ...DECAYS);
    if (step >= steps * (1 - AVERAGED_SHARE)) averaged++;
    for (let i = 0; i < start.length; i++) {
      parameters[i] = Math.max(start[i] - below, Math.min(start[i] + above, parameters[i]));
      if (averaged > 0) average[i] += (parameters[i] - average[i]) / averaged;
    }
  }
  return average;
}
