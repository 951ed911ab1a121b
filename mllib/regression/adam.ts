/** The Adam optimiser (Kingma and Ba, 2015). */
export class Adam {
  readonly #mean: Float64Array;
  readonly #square: Float64Array;
  #steps = 0;

  constructor(
    size: number,
    readonly rate: number,
    readonly meanDecay = 0.9,
    readonly squareDecay = 0.999,
  ) {
    this.#mean = new Float64Array(size);
    this.#square = new Float64Array(size);
  }

  /** Moves the parameters against the gradient, in place. */
  step(parameters: Float64Array, gradient: Float64Array): void {
    const { rate, meanDecay, squareDecay } = this;
    const [mean, square] = [this.#mean, this.#square];
    this.#steps++;
    const meanShare = 1 - meanDecay ** this.#steps;
    const squareShare = 1 - squareDecay ** this.#steps;
    for (let i = 0; i < parameters.length; i++) {
      mean[i] = meanDecay * mean[i] + (1 - meanDecay) * gradient[i];
      square[i] = squareDecay * square[i] + (1 - squareDecay) * gradient[i] * gradient[i];
      parameters[i] -= (rate * mean[i]) / meanShare / (Math.sqrt(square[i] / squareShare) + 1e-8);
    }
  }
}
