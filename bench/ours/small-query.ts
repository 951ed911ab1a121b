// The whole of a program that groups a small file, as peers/node/small-query.mjs is on DuckDB.
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/table';

const sc = await Context.start();
const table = await readTable(sc, process.argv[2]);
const rows = await table
  .groupBy('plant')
  .agg({ total: ['sum', 'power'] })
  .collect();
rows.sort((a, b) => String(a.plant).localeCompare(String(b.plant)));
console.log(JSON.stringify({ totals: rows.map(({ total }) => total) }));
await sc.stop();
