/** The least and greatest value of each dimension. */
export interface ColumnRanges {
  low: Float64Array;
  high: Float64Array;
}

/** Makes ranges that hold no value yet, for `extendRanges` to widen. */
export function emptyRanges(dims: number): ColumnRanges {
  return {
    low: new Float64Array(dims).fill(Infinity),
    high: new Float64Array(dims).fill(-Infinity),
  };
}

/** Widens the ranges in place so that they hold these vectors, and returns them. */
export function extendRanges(range: ColumnRanges, values: Float64Array): ColumnRanges {
  const { low, high } = range;
  for (let at = 0; at < values.length; ) {
    for (let j = 0; j < low.length; j++, at++) {
      if (values[at] < low[j]) low[j] = values[at];
      if (values[at] > high[j]) high[j] = values[at];
    }
  }
  return range;
}
