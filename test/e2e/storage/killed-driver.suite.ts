// The driver is killed at random moments of a save, in each mode, on a disk and on a real S3 server.
// A reader must then see exactly the old rows or the new ones, and the new ones if the save returned.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import ava from 'ava';
import { Random } from '#mllib/linalg/random.js';
import { listFiles, readContent } from '#rdd/storage/listing.js';
import { useEndpoint } from '../../support/aws.js';
import { startSeaweed } from './seaweed.js';

const test = ava.serial;
/** The kills in each mode on each store. Each starts a driver and its worker. */
const KILLS = Number(process.env.KILLS ?? 50);
const PROGRAM = fileURLToPath(new URL('programs/save.mjs', import.meta.url));
const folder = mkdtempSync(join(tmpdir(), 'rdd-kill-'));
const server = await startSeaweed(folder);
useEndpoint(server.endpoint);
test.after.always(async () => {
  await server.stop();
  rmSync(folder, { recursive: true });
});

/**
 * Runs a save, and kills its driver `delay` milliseconds after the line `from`. Resolves to when
 * each line came.
 */
async function save(args, from, delay) {
  const env = { ...process.env, TMPDIR: folder };
  const child = spawn(process.execPath, [PROGRAM, ...args], {
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const times = {};
  child.stdout.on('data', (lines) => {
    for (const line of String(lines).trim().split('\n')) times[line] = performance.now();
    if (String(lines).includes(from)) sleep(delay).then(() => child.kill('SIGKILL'));
  });
  const [code] = await once(child, 'close');
  if (code) throw new Error(`The save of ${args.join(' ')} failed.`);
  return times;
}

async function rowsAt(path) {
  try {
    const rowsOf = async (file) => {
      const lines = (await text(readContent(file))).trim().split('\n').slice(1);
      return lines.map((line) => `${/day=(\w+)/.exec(file.path)[1]} ${line.replace(',', ' ')}`);
    };
    return (await Promise.all((await listFiles(path)).map(rowsOf))).flat().sort();
  } catch (error) {
    // A first save that did not commit leaves nothing to read.
    if (/No file matches|is incomplete/.test(error.message)) return [];
    throw error;
  }
}

const MODES = {
  append: () => true,
  overwrite: () => false,
  'overwrite-partitions': (row, days) => !days.some((day) => row.startsWith(`d${day} `)),
  error: () => false,
  ignore: () => false,
};

for (const [store, root] of [
  ['disk', join(folder, 'disk')],
  ['s3', 's3://data/kill'],
]) {
  for (const [mode, keeps] of Object.entries(MODES)) {
    test(`${store}, ${mode}: no committed row is lost`, async (t) => {
      const random = new Random(28);
      // These two modes write only where nothing is, so each run gets a new folder.
      const pathOf = (run) => `${root}/${mode}${/error|ignore/.test(mode) ? run : ''}/`;
      let whole = await save([pathOf(0), mode, '0', '0,1,2,3,4,5,6,7'], 'never');
      let old = await rowsAt(pathOf(0));
      t.is(old.length, 24);
      // A save that returned before its kill is checked too, but does not count as one.
      const outcomes = { old: 0, new: 0, returned: 0 };
      for (let run = 1; outcomes.old + outcomes.new < KILLS; run++) {
        if (run > 10 * KILLS) return t.fail('the saves end before they can be killed');
        if (pathOf(run) !== pathOf(0)) old = [];
        const days = [...Array(8).keys()].filter((day) => day === run % 8 || random.next() < 0.5);
        // The commit is a small part of a save, so most kills are aimed at it.
        const from = run % 4 === 0 ? 'saving' : 'committing';
        const times = await save(
          [pathOf(run), mode, String(run), days.join()],
          from,
          random.next() * (whole.saved - whole[from]),
        );
        const added = days.flatMap((day) => [0, 1, 2].map((n) => `d${day} ${run} ${n}`));
        const replaced = [...old.filter((row) => keeps(row, days)), ...added].sort();
        const found = await rowsAt(pathOf(run));
        const outcome = times.saved || found.join() !== old.join() ? 'new' : 'old';
        t.deepEqual(found, outcome === 'new' ? replaced : old, `run ${run}`);
        outcomes[times.saved ? 'returned' : outcome]++;
        old = found;
        // The latest whole save shows best how long one takes.
        if (times.saved) whole = times;
        // This keeps the folder small, and shows that it can be saved to after any kill.
        if (mode === 'append' && run % 10 === 0) {
          await save([pathOf(run), 'overwrite', '0', '0'], 'never');
          old = ['d0 0 0', 'd0 0 1', 'd0 0 2'];
        }
      }
      t.log(outcomes);
      t.true(outcomes.old > 0, 'no kill came before a commit');
    });
  }
}
