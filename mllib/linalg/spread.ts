/**
 * Returns the range or the standard deviation of a column whose values lie near `centre`, or 0 if
 * rounding alone could have made it. Scaling such a column would turn its last bits into a feature.
 */
export function realSpread(spread: number, centre: number): number {
  return spread <= 8 * Number.EPSILON * Math.abs(centre) ? 0 : spread;
}
