import type { Context } from '../../rdd/index.js';

const DEFAULTS = {
  /** Whether functions' source is used to read fewer columns and skip rows. */
  pushdown: true,
  /**
   * A side of a join is broadcast up to this many cells, counting the columns that nothing reads
   * too, so that the order of the result does not depend on which are read.
   */
  broadcastCells: 3_000_000,
  /** It must also fit this many bytes, since each task thread holds a copy. */
  broadcastBytes: 48 * 2 ** 20,
  /** A partition's groups are sent on when they take this many bytes. */
  combineBytes: 2 ** 25,
  combineRows: 2 ** 14,
  /** Whatever the budget, an operator spills past this, so that offsets into text fit 31 bits. */
  memoryLimit: 2 ** 30,
};

/** The thresholds of plans. */
type PlanSettings = typeof DEFAULTS;

const overrides = new WeakMap<Context, PlanSettings>();

/** Returns the settings of a context's tables. */
export const settingsOf = (sc: Context): PlanSettings => overrides.get(sc) ?? DEFAULTS;

/** Replaces the defaults, so that tests can reach every path with few rows. */
export function overrideSettings(sc: Context, settings: Partial<PlanSettings>): void {
  overrides.set(sc, { ...DEFAULTS, ...settings });
}
