// Runs SQL on each batch of a table with DuckDB, and merges the batches' results.
// The file needs the columns meter, such as north-3-m17, and kwh.
//   npm install @duckdb/node-api @uwdata/flechette
//   npx rdd run examples/duckdb-sql.ts readings.csv
import { DOUBLE, DuckDBDataChunk, DuckDBInstance, VARCHAR } from '@duckdb/node-api';
import { tableFromArrays, tableFromIPC, tableToIPC } from '@uwdata/flechette';
import { Context } from 'rdd-ts';
import { readTable } from 'rdd-ts/table';

const SQL = `
  select regexp_extract(meter, '^(.*)-m\\d+$', 1) as site, sum(kwh) as kwh, count(kwh)::double as readings
  from part group by site`;

const CHUNK_ROWS = 2048;

async function sumBySite(ipcBytes: Uint8Array): Promise<Uint8Array> {
  // The tasks already fill the cores.
  const database = await DuckDBInstance.create(':memory:', { threads: '1' });
  const connection = await database.connect();
  try {
    // DuckDB's Node package reads Arrow only with an extension, so the columns are appended.
    await connection.run('create table part (meter varchar, kwh double)');
    const appender = await connection.createAppender('part');
    const columns = tableFromIPC(ipcBytes).children.map((column) => [...column]);
    for (let from = 0; from < columns[0].length; from += CHUNK_ROWS) {
      const chunk = DuckDBDataChunk.create([VARCHAR, DOUBLE]);
      chunk.setColumns(columns.map((values) => values.slice(from, from + CHUNK_ROWS)));
      appender.appendDataChunk(chunk);
    }
    appender.closeSync();
    const result = await connection.runAndReadAll(SQL);
    return tableToIPC(tableFromArrays(result.getColumnsObjectJS()), {}) as Uint8Array;
  } finally {
    connection.closeSync();
    database.closeSync();
  }
}

await using sc = await Context.start();
const readings = await readTable(sc, process.argv[2], {
  schema: { meter: 'string', kwh: 'number' },
});

// Each batch has only some of a site's rows.
await readings
  .mapBatches(sumBySite, { site: 'string', kwh: 'number', readings: 'number' })
  .groupBy('site')
  .agg({ kwh: ['sum', 'kwh'], readings: ['sum', 'readings'] })
  .orderBy('site')
  .show();
