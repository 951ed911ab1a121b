import { Context } from 'rdd-ts';
import { simulatePlants, Table } from 'rdd-ts/mllib';

export const HOUR = 3_600_000;
export const DAY = 24 * HOUR;

export const dateOf = ({ time }) => time.toISOString().slice(0, 10);

export const mean = (values) => values.reduce((a, b) => a + b) / values.length;

export function groupBy(items, keyOf) {
  const groups = new Map();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}

export const tableOf = (rows, sc = Context.inThread(), partitions = 1) =>
  Table.fromRdd(sc.parallelize(rows, partitions));

/** Simulated rows from 2024-03-01, with a text feature. */
export async function plantRows(plants, days) {
  const rows = await simulatePlants(Context.inThread(), { plants, days, seed: 3 }).collect();
  return rows.map((row) => ({ ...row, sky: row.cloud > 0.6 ? 'overcast' : 'clear' }));
}

export const PLANT_COLUMNS = {
  target: 'power',
  series: 'plant',
  features: ['irradiance', 'temperature', 'sky'],
  onNote: () => {},
};

export function near(t, actual, expected, tolerance = 1e-9) {
  t.true(
    Math.abs(actual - expected) <= tolerance * Math.max(1, Math.abs(expected)),
    `${actual} is not ${expected}`,
  );
}
