/** The method's fixed settings. They are no options: only the ablation in bench/ changes them. */
export interface Recipe {
  /** Covariances that are learned apart, and whose predictions are averaged. */
  members: number;
  /** Smooth terms in each, 1 or 2. The second starts at a longer range. */
  terms: number;
  steps: number;
  rate: number;
  /** In each step, `asked` held-out rows are predicted from `taught` others. */
  taught: number;
  asked: number;
  wholeDays: boolean;
  /** A prediction uses this many nearest rows, and `recent` rows nearest in time in its series. */
  neighbors: number;
  recent: number;
  /** Training rows that are forecast to calibrate the interval. */
  trials: number;
}

/** Large tables afford more steps and trials. Wide ones cost more for each step, and get fewer. */
export function recipeFor(rows: number, width: number): Recipe {
  const steps = Math.max(60, Math.min(300, rows / 150));
  return {
    members: 2,
    terms: 2,
    steps: Math.ceil(steps * Math.max(0.3, Math.min(1, 64 / width))),
    rate: 0.2,
    taught: 80,
    asked: 31,
    wholeDays: true,
    neighbors: 98,
    recent: 12,
    trials: Math.ceil(Math.max(80, Math.min(2000, rows / 100))),
  };
}

/** The most rows of this width that one task searches, and that the driver learns from. */
export function mostRowsFor(width: number): number {
  return Math.max(2048, Math.min(65_536, Math.floor(2 ** 22 / width)));
}
