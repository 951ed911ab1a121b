// The queries of workloads/queries.ts, as a user would write them.
import type { Context } from 'rdd-ts';
import { readTable, type Table } from 'rdd-ts/mllib';
import { type QueryInput, totalsAnswer } from '../workloads/queries.js';
import type { Reading } from '../workloads/readings.js';
import type { Program } from './program.js';

function totalsBy(
  key: string,
  rows: (sc: Context, input: QueryInput) => Promise<Table>,
): Program<QueryInput> {
  return (sc, input) => ({
    async run() {
      const table = await rows(sc, input);
      const totals = await table
        .groupBy(key)
        .agg({ total: ['sum', 'kwh'] })
        .collect<Record<string, unknown>>();
      return {
        answer: () => totalsAnswer(totals.map((row) => [String(row[key]), Number(row.total)])),
      };
    },
  });
}

export const csvGroup = totalsBy('meter', (sc, { path }) => readTable(sc, path));

export const parquetGroup = totalsBy('site', async (sc, { path }) =>
  (await readTable(sc, path)).filter((row: Reading) => row.status === 1),
);

export const jsonlGroup = totalsBy('meter', async (sc, { path }) =>
  (await readTable(sc, path)).filter((row: Reading) => row.status > 0),
);

export const csvJoin = totalsBy('tariff', async (sc, { path, metersPath = '' }) => {
  const [readings, meters] = await Promise.all([readTable(sc, path), readTable(sc, metersPath)]);
  return readings.join(meters, { on: 'meter' });
});

export const parquetWindow = totalsBy('site', async (sc, { path }) =>
  (await readTable<Reading>(sc, path))
    .window({ by: 'meter', orderBy: ['kwh'] })
    .with({ n: ['rowNumber'], recent: ['mean', 'kwh', { rows: 7 }] })
    .withColumn('kwh', (row) => row.n * row.recent),
);
