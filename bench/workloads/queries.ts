// Four queries on simulated meter readings. Each is timed from opening the file to holding the
// result in the calling program, and every total is compared.
import {
  metersCsv,
  type Reading,
  type ReadingsShape,
  readings,
  readingsCsv,
  readingsJsonl,
  readingsParquet,
  tariffOf,
} from './readings.js';
import { type Answer, amount, sameNumbers, scaled, type Workload } from './workload.js';

/** The readings, and for the join the file of meters. */
export interface QueryInput extends ReadingsShape {
  path: string;
  metersPath?: string;
}

/** The totals in the order of their keys, and the number that each key ends in. */
export function totalsAnswer(totals: [key: string, total: number][]): Answer {
  const sorted = totals.toSorted(([a], [b]) => (a < b ? -1 : 1));
  return {
    keys: sorted.map(([key]) => Number(key.replace(/\D/g, ''))),
    totals: sorted.map(([, total]) => total),
  };
}

function query(
  name: string,
  title: string,
  rows: number,
  files: (shape: ReadingsShape) => Pick<QueryInput, 'path' | 'metersPath'>,
  keyOf: (reading: Reading) => string | false,
): Workload<QueryInput> {
  return {
    name,
    program: name,
    kind: 'table',
    tiny: 0.002,
    input(scale) {
      const shape = { rows: scaled(rows, scale), meters: scaled(200_000, scale) };
      return { ...shape, ...files(shape) };
    },
    title: (input) => title.replace('ROWS', `${amount(input.rows)} rows`),
    reference(input) {
      const totals = new Map<string, number>();
      for (const reading of readings(input)) {
        const key = keyOf(reading);
        if (key !== false) totals.set(key, (totals.get(key) ?? 0) + reading.kwh);
      }
      return totalsAnswer([...totals]);
    },
    review: (ours, other) => sameNumbers(ours, other),
  };
}

export const csvQuery = query(
  'csv-group',
  'CSV of ROWS: sum by meter',
  5e6,
  (shape) => ({ path: readingsCsv(shape) }),
  ({ meter }) => meter,
);

export const parquetQuery = query(
  'parquet-group',
  'Parquet of ROWS: filter, sum by site',
  5e6,
  (shape) => ({ path: readingsParquet(shape) }),
  ({ status, site }) => status === 1 && site,
);

export const jsonlQuery = query(
  'jsonl-group',
  'JSON Lines of ROWS: filter, sum by meter',
  2e6,
  (shape) => ({ path: readingsJsonl(shape) }),
  ({ status, meter }) => status > 0 && meter,
);

export const joinQuery = query(
  'csv-join',
  'CSV of ROWS: join to meters, sum by tariff',
  5e6,
  (shape) => ({ path: readingsCsv(shape), metersPath: metersCsv(shape.meters) }),
  ({ meter }) => tariffOf(meter),
);

const MOVING_ROWS = 7;

/** Each row's number and moving mean among its meter's rows, in the order of kwh, summed by site. */
export const windowQuery: Workload<QueryInput> = {
  ...query(
    'parquet-window',
    'Parquet of ROWS: row numbers and a moving mean by meter',
    1e7,
    (shape) => ({ path: readingsParquet(shape) }),
    () => false,
  ),
  reference(input) {
    const series = new Map<string, Reading[]>();
    for (const reading of readings(input))
      series.get(reading.meter)?.push(reading) ?? series.set(reading.meter, [reading]);
    const totals = new Map<string, number>();
    for (const rows of series.values()) {
      rows.sort((a, b) => a.kwh - b.kwh);
      for (const [i, { site }] of rows.entries()) {
        const frame = rows.slice(Math.max(0, i + 1 - MOVING_ROWS), i + 1);
        const mean = frame.reduce((sum, { kwh }) => sum + kwh, 0) / frame.length;
        totals.set(site, (totals.get(site) ?? 0) + (i + 1) * mean);
      }
    }
    return totalsAnswer([...totals]);
  },
};
