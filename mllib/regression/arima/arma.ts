// The exact likelihood of a stationary ARMA process. A polynomial is its coefficients from the
// constant 1 upwards, in the backshift B: the process is ar(B) y = ma(B) e.

/** The coefficients of a polynomial in the backshift operator, from the constant term upwards. */
export type Polynomial = number[];

/** The product of two polynomials. */
export function multiply(left: Polynomial, right: Polynomial): Polynomial {
  const product = Array<number>(left.length + right.length - 1).fill(0);
  for (let i = 0; i < left.length; i++) {
    for (let j = 0; j < right.length; j++) product[i + j] += left[i] * right[j];
  }
  return product;
}

/** The same polynomial in B^period. */
export function seasonal(polynomial: Polynomial, period: number): Polynomial {
  const length = (polynomial.length - 1) * period + 1;
  return Array.from({ length }, (_, i) => (i % period === 0 ? polynomial[i / period] : 0));
}

/**
 * Maps unconstrained numbers to a polynomial with all its roots outside the unit circle, by
 * treating them as reflection coefficients. The optimiser then needs no constraint for
 * stationarity.
 */
export function stablePolynomial(free: ArrayLike<number>): Polynomial {
  let polynomial = [1];
  for (let i = 0; i < free.length; i++) {
    const reflection = -free[i] / Math.sqrt(1 + free[i] ** 2);
    polynomial = [...polynomial, 0].map((value, j, all) => value + reflection * all[i + 1 - j]);
  }
  return polynomial;
}

/** The autocovariances at lags 0 to `lags`, for noise of variance 1. */
function autocovariances(ar: Polynomial, ma: Polynomial, lags: number): Float64Array {
  // Levinson's recursion backwards gives the best predictor of each lower order.
  const predictors = [ar];
  let variance = 1;
  for (let order = ar.length - 1; order > 0; order--) {
    const upper = predictors[0];
    const kept = 1 - upper[order] ** 2;
    const lower: number[] = [];
    for (let j = 0; j < order; j++) lower.push((upper[j] - upper[order] * upper[order - j]) / kept);
    predictors.unshift(lower);
    variance /= kept;
  }
  const pure = new Float64Array(lags + ma.length).fill(variance, 0, 1);
  for (let lag = 1; lag < pure.length; lag++) {
    const predictor = predictors[Math.min(lag, ar.length - 1)];
    for (let j = 1; j < predictor.length; j++) pure[lag] -= predictor[j] * pure[lag - j];
  }
  const mixed = new Float64Array(lags + 1);
  for (const [i, weight] of multiply(ma, ma.toReversed()).entries()) {
    if (weight === 0) continue;
    for (let lag = 0; lag <= lags; lag++) {
      mixed[lag] += weight * pure[Math.abs(lag + i - ma.length + 1)];
    }
  }
  return mixed;
}

/** What the Kalman filter gives for a series. */
export interface FilterOutput {
  /** Each value less its prediction from the values before it. */
  errors: Float64Array;
  /** The errors, weighted so that the least sum of their squares is the greatest likelihood. */
  residuals: Float64Array;
  /** The first forecasts. Later ones follow from these by the `ar` recurrence alone. */
  ahead: Float64Array;
}

/** The Kalman filter by Chandrasekhar's recursions, which take O(order) a step and no matrix. */
export function filterArma(
  values: Float64Array,
  mean: number,
  ar: Polynomial,
  ma: Polynomial,
): FilterOutput {
  const size = Math.max(ar.length - 1, ma.length);
  const covariances = autocovariances(ar, ma, size);
  const lags = [...ar.keys()].filter((lag) => lag > 0 && ar[lag] !== 0);
  const gain = covariances.slice(1);
  const change = Float64Array.of(...gain, 0);
  const state = new Float64Array(size + 1);
  const [errors, residuals] = [new Float64Array(values.length), new Float64Array(values.length)];
  let variance = covariances[0];
  let logs = 0;
  for (let t = 0; t < values.length; t++) {
    errors[t] = values[t] - mean - state[0];
    residuals[t] = errors[t] / Math.sqrt(variance);
    logs += Math.log(variance);
    state[size] = 0;
    change[size] = 0;
    for (let k = 0; k < lags.length; k++) {
      state[size] -= ar[lags[k]] * state[size - lags[k]];
      change[size] -= ar[lags[k]] * change[size - lags[k]];
    }
    const step = errors[t] / variance;
    // Flushed to zero once it has died out, since arithmetic on subnormal numbers is slow.
    const turn = Math.abs(change[0]) < 1e-100 ? 0 : change[0] / variance;
    variance -= turn * change[0];
    for (let i = 0; i < size; i++) {
      const old = gain[i];
      state[i] = state[i + 1] + old * step;
      gain[i] = old - change[i + 1] * turn;
      change[i] = change[i + 1] - old * turn;
    }
  }
  const weight = Math.exp(logs / (2 * values.length));
  for (let t = 0; t < values.length; t++) residuals[t] *= weight;
  return { errors, residuals, ahead: state.slice(0, size).map((value) => value + mean) };
}
