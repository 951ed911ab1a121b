/** For each key: the sum of every target, followed by the number of rows. */
export type Sums = Map<string, Float64Array>;

export function addRow(
  sums: Sums,
  key: string,
  labels: Float64Array,
  row: number,
  width: number,
): void {
  const sum = sums.get(key) ?? new Float64Array(width + 1);
  if (sum[width]++ === 0) sums.set(key, sum);
  for (let t = 0; t < width; t++) sum[t] += labels[row * width + t];
}

/** Adds `other` into `total`. */
export function mergeSums(total: Sums, other: Sums): Sums {
  for (const [key, sum] of other) {
    const before = total.get(key);
    total.set(key, before ? before.map((value, i) => value + sum[i]) : sum);
  }
  return total;
}

export function meanOf(sum: Float64Array): Float64Array {
  return sum.slice(0, -1).map((value) => value / sum[sum.length - 1]);
}
