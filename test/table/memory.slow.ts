// Long texts stay within a worker's budget, and rows within the driver's heap.
import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import test from 'ava';
import { readTable, Table } from 'rdd-ts/table';
import { ownContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';

test.serial('400 MB of 20 kB cells pass through a budget of 256 MB', async (t) => {
  const sc = await ownContext(t, { cores: 1, memory: '256m' });
  const textOf = (id) => Buffer.alloc(20_000, `${id} `).toString();
  const ids = sc.range(0, 20_000, 1, 1);
  const given = await Table.fromRdd(ids.map((id) => ({ id, text: textOf(id) })));
  const computed = (await Table.fromRdd(ids.map((id) => ({ id })))).withColumn(
    'text',
    ({ id }) => textOf(id),
    'string',
  );
  const count = (table) => table.filter((row) => row.text.length > 1).count();
  t.deepEqual([await count(given), await count(computed)], [20_000, 20_000]);
  for (const writer of ['writeParquet', 'writeCsv']) {
    const folder = join(tempFolder(t), 'out/');
    await given[writer](folder);
    t.is(await count(await readTable(sc, folder, { strict: true })), 20_000);
  }
});

test.serial("collect past the driver's heap is an error", async (t) => {
  const program = `import { Context } from 'rdd-ts'; import { Table } from 'rdd-ts/table';
    const sc = await Context.start({ progress: false, cores: 1 });
    const table = await Table.fromRdd(sc.range(0, 1e6, 1, 8).map((i) => ({ b: i / 2, t: new Date(i) })));
    console.log((await table.limit(2e5).collect()).length, await table.collect().catch((error) => error.message));
    await sc.stop();`;
  const { stdout } = await promisify(execFile)(process.execPath, [
    '--max-old-space-size=128',
    '--input-type=module',
    '-e',
    program,
  ]);
  t.regex(stdout, /^200000 The rows of collect would take about \d+ MB/);
});
