/** The value that has this share of the others below it, among ascending values. */
export function quantileOfSorted(sorted: ArrayLike<number>, share: number): number {
  return sorted[Math.round(share * (sorted.length - 1))];
}
