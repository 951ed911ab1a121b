// Partitioned tables on S3, both ways with pyarrow and DuckDB.
import test from 'ava';
import { readTable, Table } from 'rdd-ts/mllib';
import { peerPython } from '../../../scripts/python.js';
import { byId, ROWS } from '../../rdd/storage/conformance.js';
import { useEndpoint } from '../../support/aws.js';
import { ownContext } from '../../support/context.js';
import { tempFolder } from '../../support/folder.js';
import { start } from '../../support/processes.js';
import { startSeaweed } from './seaweed.js';

/** A folder `plant=NULL` is the text in pyarrow's tables, and a missing value in older DuckDB's. */
const THEIR_ROWS = ROWS.filter(({ plant }) => plant !== 'NULL');

test('pyarrow and DuckDB read our partitioned tables, and we read theirs', async (t) => {
  const [folder, python] = [tempFolder(t), peerPython()];
  const server = await startSeaweed(folder);
  t.teardown(server.stop);
  useEndpoint(server.endpoint);
  const sc = await ownContext(t);
  const table = await Table.fromRdd(sc.parallelize(ROWS, 3));
  const options = { partitionBy: ['year', 'plant'] };
  await table.writeParquet('s3://data/ours/parquet/', options);
  await table.writeCsv('s3://data/ours/csv/', options);

  const peers = start(t, [python, 'test/e2e/storage/peers.py', folder]);
  peers.child.stdin.end(JSON.stringify(THEIR_ROWS));
  const { code, stdout, stderr } = await peers.done;
  t.is(code, 0, stderr);
  const found = Object.entries(JSON.parse(stdout));
  t.is(found.length, 4);
  for (const [name, rows] of found) t.deepEqual(byId(rows), ROWS, name);
  for (const path of ['pyarrow/parquet', 'pyarrow/csv', 'duckdb/parquet', 'duckdb/csv'])
    t.deepEqual(byId(await (await readTable(sc, `s3://data/${path}`)).collect()), THEIR_ROWS, path);
});
