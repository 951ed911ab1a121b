// A commit into a folder that holds data, stopped before each of its steps.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import test from 'ava';
import { diskStore } from '#rdd/storage/disk/disk-store.js';
import { listFiles } from '#rdd/storage/listing.js';
import { writePart } from '#rdd/storage/part-writer.js';
import { commitInto } from '#rdd/storage/save-modes.js';
import { tempFolder } from '../../support/folder.js';

const FIXTURES = fileURLToPath(new URL('fixtures/commit-v1', import.meta.url));
const contentOf = async (path) =>
  (await listFiles(path)).map((file) => String(file.read()).trim()).sort();

test('the markers of version 1 say which parts count', async (t) => {
  t.deepEqual(await contentOf(`${FIXTURES}/adding`), ['old-a', 'old-b']);
  t.deepEqual(await contentOf(`${FIXTURES}/overwrite`), ['new-a']);
  t.deepEqual(await contentOf(`${FIXTURES}/overwrite-partitions`), ['new-a', 'old-b']);
  t.deepEqual(await contentOf(`${FIXTURES}/adding/k=*/part*`), ['old-a', 'old-b']);
  t.deepEqual(await contentOf(`${FIXTURES}/overwrite/k=a`), ['new-a']);
});

/** Saves two parts. From the step `stopAt` on, or only at it if `recovers`, every step fails. */
async function save(path, mode, id, stopAt = Infinity, recovers = false) {
  const output = await diskStore.openOutput(path, false);
  const parts = [];
  for (const key of ['a', 'c'])
    parts.push(
      await writePart({ staging: output.staging }, `k=${key}/part-${id}-00000`, [
        Buffer.from(`${id}${key}`),
      ]),
    );
  let steps = 0;
  const step = async (work) => {
    steps++;
    if (recovers ? steps === stopAt : steps >= stopAt) throw new Error('stopped');
    await work();
  };
  const each = (name) => async (items) => {
    for (const item of items) await step(() => output[name]([item]));
  };
  const folder = {
    files: output.files,
    publish: each('publish'),
    remove: each('remove'),
    touch: (name) => step(() => output.touch(name)),
    removeName: (name) => step(() => output.removeName(name)),
  };
  const isSaved = await commitInto(folder, { path, id, mode }, parts).then(
    () => true,
    () => false,
  );
  await output.close();
  return { isSaved, wasStopped: steps >= stopAt };
}

const KEPT = {
  append: () => true,
  overwrite: () => false,
  'overwrite-partitions': (text) => text.endsWith('b'),
};

for (const [mode, keeps] of Object.entries(KEPT)) {
  test(`${mode} shows all old or all new rows wherever it stops, and the next save succeeds`, async (t) => {
    for (const start of ['adding', 'overwrite-partitions']) {
      for (const recovers of [false, true]) {
        for (let stopAt = 1, wasStopped = true; wasStopped; stopAt++) {
          const path = join(tempFolder(t), 'out');
          cpSync(join(FIXTURES, start), path, { recursive: true });
          const old = await contentOf(path);
          const result = await save(path, mode, '2-0b', stopAt, recovers);
          const expected = result.isSaved ? [...old.filter(keeps), '2-0ba', '2-0bc'].sort() : old;
          t.deepEqual(await contentOf(path), expected, `step ${stopAt}`);
          await save(path, 'append', '3-0c');
          t.deepEqual(await contentOf(path), [...expected, '3-0ca', '3-0cc'].sort());
          wasStopped = result.wasStopped;
        }
      }
    }
  });
}
