import { Table } from 'rdd-ts/mllib';
import { Random } from '#mllib/linalg/random.js';

/** A table of these row objects. */
export const tableOf = (sc, rows, partitions = 3, schema = undefined) =>
  Table.fromRdd(sc.parallelize(rows, partitions), schema);

/** A table whose `features` are these points. */
export const pointTable = (sc, points, partitions = 3) =>
  tableOf(
    sc,
    points.map((features) => ({ features })),
    partitions,
  );

/** One column as plain values, with vectors as arrays. */
export async function columnOf(table, name) {
  const rows = await table.select(name).collect();
  return rows.map(({ [name]: value }) => (ArrayBuffer.isView(value) ? [...value] : value));
}

/** Simulated points: row i lies around centre i % k, and the centres lie in a cube of side 10. */
export function blobs({ rows, k, width, spread, seed = 1 }) {
  const random = new Random(seed);
  const centres = Array.from({ length: k }, () =>
    Array.from({ length: width }, () => 10 * random.next()),
  );
  return Array.from({ length: rows }, (_, i) =>
    centres[i % k].map((x) => x + spread * random.normal()),
  );
}

/** Asserts that two numbers, or nested lists of them, agree; relatively so above 1. */
export function assertClose(t, actual, expected, tolerance = 1e-9) {
  const [got, wanted] = [actual, expected].map((values) => [values].flat(Infinity));
  t.is(got.length, wanted.length);
  const off = wanted.findIndex(
    (x, i) =>
      !Object.is(x, got[i]) && !(Math.abs(got[i] - x) <= tolerance * Math.max(1, Math.abs(x))),
  );
  t.is(off, -1, `value ${off} is ${got[off]}, and should be ${wanted[off]}`);
}
