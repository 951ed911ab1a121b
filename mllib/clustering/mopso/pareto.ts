// The archive of MOPSO-CD (Raquel and Naval, 2005), which holds the solutions that no other
// dominates.
import type { Random } from '../../linalg/random.js';

/** The score of one particle. Both objectives are minimised. */
export interface Fitness {
  deviation: number;
  connectivity: number;
  /**
   * The number of clusters with no row. Without this constraint, a single cluster of all rows would
   * stay on the front.
   */
  empty: number;
}

const OBJECTIVES = ['deviation', 'connectivity'] as const;

const isNoWorse = (a: Fitness, b: Fitness): boolean =>
  a.empty === b.empty ? OBJECTIVES.every((name) => a[name] <= b[name]) : a.empty < b.empty;

/**
 * Whether `a` has fewer empty clusters than `b`, or as many and is better in one objective and no
 * worse in the other.
 */
export const dominates = (a: Fitness, b: Fitness): boolean => isNoWorse(a, b) && !isNoWorse(b, a);

/** A front's members with each objective scaled to [0, 1]. */
function scaled(front: readonly Fitness[]): number[][] {
  const [first, last] = [front[0], front[front.length - 1]];
  return front.map((member) =>
    OBJECTIVES.map((name) => {
      const range = Math.abs(last[name] - first[name]);
      return range > 0 ? (member[name] - Math.min(first[name], last[name])) / range : 0;
    }),
  );
}

/** How far apart each member's two neighbours lie; Infinity at the ends. */
export function crowdingDistances(front: readonly Fitness[]): number[] {
  return scaled(front).map((_, i, points) => {
    const [before, after] = [points[i - 1], points[i + 1]];
    return before && after ? after[0] - before[0] + (before[1] - after[1]) : Infinity;
  });
}

/**
 * Returns the non-dominated members by rising deviation. Beyond `limit`, the most crowded are
 * dropped.
 */
export function paretoFront<Member extends Fitness>(all: Member[], limit: number): Member[] {
  const front: Member[] = [];
  const sorted = all.toSorted(
    (a, b) => a.empty - b.empty || a.deviation - b.deviation || a.connectivity - b.connectivity,
  );
  for (const member of sorted) {
    if (front.length === 0 || !isNoWorse(front[front.length - 1], member)) front.push(member);
  }
  while (front.length > limit) {
    const distances = crowdingDistances(front);
    front.splice(distances.lastIndexOf(Math.min(...distances)), 1);
  }
  return front;
}

/**
 * Chooses the swarm's global best: the least crowded member that is not an end of the front, or a
 * random member if all are ends.
 */
export function leaderOf<Member extends Fitness>(front: Member[], random: Random): Member {
  if (front.length <= 2) return front[random.int(front.length)];
  const inner = crowdingDistances(front).slice(1, -1);
  return front[1 + inner.indexOf(Math.max(...inner))];
}

/** The index of the member nearest to the best of both objectives, once they are scaled. */
export function compromiseOf(front: readonly Fitness[]): number {
  const distances = scaled(front).map((point) => Math.hypot(...point));
  return distances.indexOf(Math.min(...distances));
}
