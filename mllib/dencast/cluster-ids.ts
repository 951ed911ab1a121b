// The ids that cores start with. The paper leaves them arbitrary, but row numbers will not do: rows
// with one signature are linked in row order, so the graph has long chains of rising numbers. Every
// node of such a chain changes in every round, and the rounds would grow with the rows.
import { NONE } from '../core/int-collections.js';

const MASK = 2 ** 31 - 1;
/** An odd multiplier, and its inverse modulo 2³¹. */
const [MULTIPLIER, INVERSE] = [0x45d9f3b, 0x119de1f3];

function mix(value: number, multiplier: number): number {
  const once = Math.imul(value ^ (value >>> 16), multiplier) & MASK;
  const twice = Math.imul(once ^ (once >>> 16), multiplier) & MASK;
  return twice ^ (twice >>> 16);
}

/** The cluster id that a core starts with: a one-to-one hash of its row number, below 2³¹. */
export function clusterIdOf(row: number): number {
  return mix(row, MULTIPLIER);
}

/** Turns cluster ids back into the numbers of the rows that they came from. NONE stays NONE. */
export function rowsOfClusterIds(ids: Int32Array): Int32Array {
  const rows = new Int32Array(ids.length);
  for (let i = 0; i < ids.length; i++) rows[i] = ids[i] === NONE ? NONE : mix(ids[i], INVERSE);
  return rows;
}
