import type { OperatorContext } from '../../rdd/internal/operators.js';

/** Whatever the budget, an operator spills past this, so that offsets into text fit 31 bits. */
export const MOST_OPERATOR_BYTES = 2 ** 30;

/** The arguments of every operator that can spill. */
export interface Spills {
  /** The operator spills past this many bytes, or when its task's memory runs out. */
  memoryLimit: number;
}

/** An operator's share of its task's memory. */
export interface Memory {
  /** Records that the operator holds this many bytes, and says whether it may. */
  fits(bytes: number): boolean;
  release(): void;
  /** The most that it has held. */
  peak: number;
}

/** Opens an empty reservation. */
export function reserve(context: OperatorContext, { memoryLimit }: Spills): Memory {
  const reservation = context.reserveMemory();
  return {
    peak: 0,
    fits(bytes) {
      this.peak = Math.max(this.peak, bytes);
      return reservation.resize(bytes) && bytes <= memoryLimit;
    },
    release: () => reservation.release(),
  };
}

/**
 * Returns the limit of the sort that puts a spilled operator's output in order. The two run together,
 * and the sort would otherwise take the memory in which the operator has just run out.
 */
export const sortLimit = ({ peak }: Memory, { memoryLimit }: Spills): number =>
  Math.min(memoryLimit, peak * 0.4);
