import type { OperatorContext } from '../../rdd/internal/operators.js';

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
  readonly limit: number;
}

/** Opens an empty reservation. */
export function reserve(context: OperatorContext, { memoryLimit }: Spills): Memory {
  const reservation = context.reserveMemory();
  return {
    peak: 0,
    limit: memoryLimit,
    fits(bytes) {
      this.peak = Math.max(this.peak, bytes);
      return reservation.resize(bytes) && bytes <= memoryLimit;
    },
    release: () => reservation.release(),
  };
}
