const BITS = 11;
const DIGITS = 1 << BITS;
const MASK = DIGITS - 1;
const INSERTION_SORT_LENGTH = 96;

/** Makes the permutation 0, 1, ..., `length - 1`, for a sort to rearrange. */
export function identityOrder(length: number): Uint32Array {
  const order = new Uint32Array(length);
  for (let i = 0; i < length; i++) order[i] = i;
  return order;
}

function insertionSort(keys: Uint32Array, order: Uint32Array): void {
  for (let i = 1; i < keys.length; i++) {
    const key = keys[i];
    const item = order[i];
    let j = i;
    for (; j > 0 && keys[j - 1] > key; j--) {
      keys[j] = keys[j - 1];
      order[j] = order[j - 1];
    }
    keys[j] = key;
    order[j] = item;
  }
}

function scatter(from: Uint32Array[], to: Uint32Array[], shift: number, starts: Uint32Array): void {
  const [keys, order] = from;
  const [sortedKeys, sortedOrder] = to;
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    const at = starts[(key >>> shift) & MASK]++;
    sortedKeys[at] = key;
    sortedOrder[at] = order[i];
  }
}

function countDigits(keys: Uint32Array): Uint32Array {
  const counts = new Uint32Array(3 * DIGITS);
  for (let i = 0; i < keys.length; i++) {
    const key = keys[i];
    counts[key & MASK]++;
    counts[DIGITS + ((key >>> BITS) & MASK)]++;
    counts[2 * DIGITS + (key >>> (2 * BITS))]++;
  }
  return counts;
}

/** Sorts `keys` in place, stably, and moves `order` along with them. */
export function radixSort(keys: Uint32Array, order: Uint32Array): void {
  const { length } = keys;
  if (length <= INSERTION_SORT_LENGTH) return void insertionSort(keys, order);
  const counts = countDigits(keys);
  let from: Uint32Array[] = [keys, order];
  let to: Uint32Array[] = [new Uint32Array(length), new Uint32Array(length)];
  for (let pass = 0; pass < 3; pass++) {
    const starts = counts.subarray(pass * DIGITS, (pass + 1) * DIGITS);
    if (starts.includes(length)) continue;
    for (let digit = 0, total = 0; digit < DIGITS; digit++) {
      const count = starts[digit];
      starts[digit] = total;
      total += count;
    }
    scatter(from, to, pass * BITS, starts);
    [from, to] = [to, from];
  }
  if (from[0] === keys) return;
  keys.set(from[0]);
  order.set(from[1]);
}
