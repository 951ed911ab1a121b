// Files of every type and codec from four peers go through a filter and a writer. The peer must then
// read equal values and types, unless we refused the column by name.
import { execFile } from 'node:child_process';
import { mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import test from 'ava';
import { peerPython } from '../../scripts/python.js';
import { sharedContext } from '../support/context.js';
import { tempFolder } from '../support/folder.js';
import { readAll } from '../table/support.js';

const sc = await sharedContext();
const SCRIPT = fileURLToPath(new URL('pass-through.py', import.meta.url));
const python = async (...args) =>
  (await promisify(execFile)(peerPython(), [SCRIPT, ...args])).stdout;

test('what the peers wrote comes back to them unchanged', async (t) => {
  const folder = tempFolder(t);
  await python('write', folder);
  mkdirSync(join(folder, 'out'));
  const notes = {};
  for (const name of readdirSync(join(folder, 'in'))) {
    const found = await readAll(sc, join(folder, 'in', name), { nested: true });
    const table = found.table.filter(({ row }) => row !== 4);
    t.is(await table.count(), 4);
    notes[name] = found.notes;
    if (name.endsWith('.arrow'))
      writeFileSync(join(folder, 'out', `${name}.arrows`), await table.toArrow());
    else await table.writeParquet(join(folder, 'out', `${name}.parquet`));
  }
  const differences = Object.entries(JSON.parse(await python('compare', folder)));
  t.is(differences.length, 27);
  const unexplained = differences.flatMap(([name, columns]) =>
    Object.entries(columns).flatMap(([column, both]) =>
      both[1] === null && notes[name.replace(/\.\w+$/, '')].includes(`"${column}" was left out`)
        ? []
        : `${name}, ${column}: ${JSON.stringify(both)}`,
    ),
  );
  t.deepEqual(unexplained, []);
});
