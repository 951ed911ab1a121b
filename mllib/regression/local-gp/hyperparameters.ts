/** The method's fixed settings. Users cannot set them; `auto` and the ablation in bench/ change some. */
export interface Hyperparameters {
  /**
   * The number of covariances. They are learned independently, and their predictions are averaged.
   */
  members: number;
  /**
   * The number of smooth terms in each covariance, 1 or 2. The second starts with a longer range.
   */
  terms: number;
  /** The number of Adam steps for each covariance. */
  steps: number;
  learningRate: number;
  /** Clips a gradient at this share of the usual length. Without it, none is clipped. */
  maxGradient?: number;
  /** In each step, `heldOutRows` held-out rows are predicted from `conditioningRows` others. */
  conditioningRows: number;
  heldOutRows: number;
  /** Whether the folds hold out whole days, and not single rows. */
  wholeDays: boolean;
  /** A prediction uses this many nearest rows, and `recent` rows nearest in time in its series. */
  neighbors: number;
  recent: number;
  /** The number of training rows that are forecast to calibrate the interval. */
  calibrationRows: number;
}

/**
 * The settings for a table of this size. More rows get more steps and calibration rows. More
 * columns get fewer steps, because each step costs more.
 */
export function hyperparametersFor(rows: number, width: number): Hyperparameters {
  const steps = Math.max(60, Math.min(300, rows / 150));
  return {
    members: 2,
    terms: 2,
    steps: Math.ceil(steps * Math.max(0.3, Math.min(1, 64 / width))),
    learningRate: 0.2,
    conditioningRows: 80,
    heldOutRows: 31,
    wholeDays: true,
    neighbors: 98,
    recent: 12,
    calibrationRows: Math.ceil(Math.max(80, Math.min(2000, rows / 100))),
  };
}

/** The most rows of this width that one task searches, and that the driver learns from. */
export function maxRowsFor(width: number): number {
  return Math.max(2048, Math.min(65_536, Math.floor(2 ** 22 / width)));
}
