// The whole of a program that groups a small file, as ours/small-query.ts is on rdd-ts.
import { DuckDBInstance } from '@duckdb/node-api';

const connection = await (await DuckDBInstance.create()).connect();
const result = await connection.runAndReadAll(
  'SELECT plant, sum(power) AS total FROM read_csv($1) GROUP BY plant',
  [process.argv[2]],
);
const rows = result.getRowObjects();
rows.sort((a, b) => String(a.plant).localeCompare(String(b.plant)));
console.log(JSON.stringify({ totals: rows.map(({ total }) => Number(total)) }));
