// Searching, joining and gathering of typed arrays.

/** Returns where each part starts when parts of these sizes are joined, and then the total. */
export function prefixSums(sizes: readonly number[]): Int32Array {
  const starts = new Int32Array(sizes.length + 1);
  for (const [i, size] of sizes.entries()) starts[i + 1] = starts[i] + size;
  return starts;
}

/** Counts the numbers that are below `value`, by binary search. */
export function lowerBound(ascending: Int32Array, value: number): number {
  let low = 0;
  for (let high = ascending.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (ascending[middle] < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

type Numbers = Uint8Array | Int32Array | Uint32Array | Float64Array;

/** Copies the parts, in order, into one new typed array. */
export function concat<Items extends Numbers>(
  Type: new (length: number) => Items,
  parts: readonly ArrayLike<number>[],
): Items {
  const whole = new Type(parts.reduce((length, part) => length + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Like `concat`, for the array that `itemsOf` selects from each part. */
export function concatBy<Items extends Numbers, Part>(
  Type: new (length: number) => Items,
  parts: readonly Part[],
  itemsOf: (part: Part) => ArrayLike<number>,
): Items {
  return concat(Type, parts.map(itemsOf));
}

/** Copies the items at these positions, in that order, like NumPy's `take`. */
export function takeInts(items: Int32Array, positions: Int32Array): Int32Array {
  const taken = new Int32Array(positions.length);
  for (let i = 0; i < taken.length; i++) taken[i] = items[positions[i]];
  return taken;
}

/** Returns the positions below `count` that pass a test, in ascending order. */
export function positionsWhere(count: number, test: (position: number) => unknown): Int32Array {
  const positions = new Int32Array(count);
  let kept = 0;
  for (let i = 0; i < count; i++) if (test(i)) positions[kept++] = i;
  return positions.subarray(0, kept);
}

/** For each of `count` groups, lists the positions in `groups` that name it, in ascending order. */
export function positionsByGroup(groups: Int32Array, count: number): Int32Array[] {
  const sizes = new Int32Array(count);
  for (let i = 0; i < groups.length; i++) sizes[groups[i]]++;
  const next = prefixSums([...sizes]);
  const positions = new Int32Array(groups.length);
  for (let i = 0; i < groups.length; i++) positions[next[groups[i]]++] = i;
  return Array.from(sizes, (size, group) => positions.subarray(next[group] - size, next[group]));
}
