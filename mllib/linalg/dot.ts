/**
 * The dot product of the first `length` values. It keeps four running sums, so that an addition
 * need not wait for the one before it.
 */
export function dot(left: Float64Array, right: Float64Array, length = left.length): number {
  let a = 0;
  let b = 0;
  let c = 0;
  let d = 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    a += left[i] * right[i];
    b += left[i + 1] * right[i + 1];
    c += left[i + 2] * right[i + 2];
    d += left[i + 3] * right[i + 3];
  }
  for (; i < length; i++) a += left[i] * right[i];
  return a + b + (c + d);
}
