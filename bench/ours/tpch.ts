// Runs the queries of workloads/tpch.ts.
import type { Context } from 'rdd-ts';
import { type Row, readTable } from 'rdd-ts/table';
import type { Cell, TpchInput } from '../workloads/tpch.js';
import type { Program } from './program.js';
import { QUERIES, type Tables } from './tpch-queries.js';

/** Opens the files of the query at this index, and collects its result. */
export async function runQuery(sc: Context, input: TpchInput, index: number): Promise<Row[]> {
  const opened = input.queries[index].tables.map(async (name) => [
    name,
    await readTable(sc, `${input.folder}/${name}.parquet`),
  ]);
  const tables: Tables = Object.fromEntries(await Promise.all(opened));
  return (await QUERIES[index](tables, input.scale)).collect();
}

/** A row as every side reports it. */
export function cellsOf(row: Row): Cell[] {
  return Object.values(row).map((value) =>
    value instanceof Date ? value.toISOString().slice(0, 10) : (value as Cell),
  );
}

export const tpch: Program<TpchInput> = (sc, input) => ({
  async run() {
    const seconds: number[] = [];
    const results: Row[][] = [];
    for (const index of QUERIES.keys()) {
      const start = performance.now();
      results.push(await runQuery(sc, input, index));
      seconds.push((performance.now() - start) / 1000);
    }
    return { answer: () => ({ seconds, results: results.map((rows) => rows.map(cellsOf)) }) };
  },
});
