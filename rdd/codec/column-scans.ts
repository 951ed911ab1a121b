// The hot loops of the column writer. Each is a function of its own, so that it sees few kinds of
// array and stays optimised.

/** Copies the values to a Float64Array, or returns undefined if any is not a number. */
export function toFloats(values: ArrayLike<unknown>): Float64Array | undefined {
  const floats = new Float64Array(values.length);
  for (let i = 0; i < floats.length; i++) {
    const value = values[i];
    if (typeof value !== 'number') return undefined;
    floats[i] = value;
  }
  return floats;
}

/** Whether an Int32Array holds the values exactly. It cannot hold -0. */
export function areInt32(values: Float64Array): boolean {
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) return false;
  }
  return true;
}

/** Extracts item `index` of every row, or returns undefined if any is not a number. */
export function numbersAt(rows: unknown[][], index: number): Float64Array | undefined {
  const column = new Float64Array(rows.length);
  for (let i = 0; i < column.length; i++) {
    const item = rows[i][index];
    if (typeof item !== 'number') return undefined;
    column[i] = item;
  }
  return column;
}

/** Extracts item `index` of every row, or returns undefined if a row has a hole there. */
export function itemsAt(rows: unknown[][], index: number): unknown[] | undefined {
  const column = new Array(rows.length);
  for (let i = 0; i < column.length; i++) {
    const item = rows[i][index];
    if (item === undefined && !(index in rows[i])) return undefined;
    column[i] = item;
  }
  return column;
}

/** Whether a row holds items of several types. */
export function isMixed(row: unknown[]): boolean {
  return row.some((item) => typeof item !== typeof row[0]);
}

/** Joins strings of `total` characters as Latin-1, or returns undefined if that cannot hold them. */
export function shortLatin1(strings: string[], total: number): Uint8Array | undefined {
  const bytes = Buffer.allocUnsafe(total);
  for (let i = 0, at = 0; i < strings.length; i++) {
    const text = strings[i];
    for (let j = 0; j < text.length; j++) {
      const code = text.charCodeAt(j);
      if (code > 0xff) return undefined;
      bytes[at++] = code;
    }
  }
  return bytes;
}
