import type { Examples } from '../examples.js';

/**
 * A member's forecast for each row of the examples. Only those of `queries` and `heldOut` count.
 * A held-out row is forecast from the cycles that are known at its lead.
 */
export type Forecasts = Float64Array;

/** The last cycle that may inform a row's forecast. */
export const lastKnownCycle = ({ cycles, leads }: Examples, row: number): number =>
  cycles[row] - leads[row];
