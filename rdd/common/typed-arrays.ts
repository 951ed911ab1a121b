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

type Numbers = Uint8Array | Int32Array | Uint32Array | Float32Array | Float64Array;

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

/** The rows of each id, in order: those of id `k` are `rows` from `starts[k]` to `starts[k + 1]`. */
export interface RowsById {
  starts: Int32Array;
  rows: Int32Array;
}

/** Sorts row numbers by their ids, which are below `count`. */
export function rowsById(ids: Int32Array, count: number): RowsById {
  const starts = new Int32Array(count + 2);
  for (let i = 0; i < ids.length; i++) starts[ids[i] + 2]++;
  for (let id = 2; id < starts.length; id++) starts[id] += starts[id - 1];
  const rows = new Int32Array(ids.length);
  for (let i = 0; i < ids.length; i++) rows[starts[ids[i] + 1]++] = i;
  return { starts, rows };
}

/** For each of `count` groups, lists the positions in `groups` that name it, in ascending order. */
export function positionsByGroup(groups: Int32Array, count: number): Int32Array[] {
  const { starts, rows } = rowsById(groups, count);
  return Array.from({ length: count }, (_, id) => rows.subarray(starts[id], starts[id + 1]));
}

/** Copies the items to the start of a new array of this length. */
export function grown<Items extends Numbers>(items: Items, length: number): Items {
  const larger = new (items.constructor as new (length: number) => Items)(length);
  larger.set(items);
  return larger;
}
