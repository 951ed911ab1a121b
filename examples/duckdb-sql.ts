// Runs SQL on each partition of a table with DuckDB, and merges the partitions' results.
// The file needs the columns meter, such as north-3-m17, and kwh. DuckDB is native code, so every
// host needs it installed.
//   npm install @duckdb/node-api
//   npx rdd run examples/duckdb-sql.ts readings.csv
import { DuckDBInstance } from '@duckdb/node-api';
import { Context } from 'rdd-ts';
import { readTable, Table } from 'rdd-ts/mllib';

const SQL = `
  select regexp_extract(meter, '^(.*)-m\\d+$', 1) as site, sum(kwh) as kwh, count(kwh)::double as readings
  from part group by site`;

await using sc = await Context.start();
const readings = await readTable<{ meter: string | null; kwh: number }>(sc, process.argv[2]);

const partials = readings.select('meter', 'kwh').rdd.mapPartitions(async (rows) => {
  // The tasks already fill the cores.
  const database = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await database.connect();
  try {
    await connection.run('create table part (meter varchar, kwh double)');
    const appender = await connection.createAppender('part');
    for (const { meter, kwh } of rows) {
      if (meter === null) appender.appendNull();
      else appender.appendVarchar(meter);
      if (Number.isNaN(kwh)) appender.appendNull();
      else appender.appendDouble(kwh);
      appender.endRow();
    }
    appender.closeSync();
    const result = await connection.runAndReadAll(SQL);
    return result.getRowObjectsJS() as { site: string; kwh: number; readings: number }[];
  } finally {
    connection.closeSync();
    database.closeSync();
  }
});

// Each partition has seen only some of a site's rows.
const totals = (await Table.fromRdd(partials.cache()))
  .groupBy('site')
  .agg({ kwh: ['sum', 'kwh'], readings: ['sum', 'readings'] });
await totals.orderBy('site').show();
