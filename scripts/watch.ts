// Rebuilds whenever a source changes, and then reruns the test files given as arguments:
// `npm run watch -- test/rdd/api/operators.test.ts`. Other arguments, such as --match, go to AVA.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { watch } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { globSync } from 'tinyglobby';

const FOLDERS = '{rdd,table,mllib,cli,test,examples,scripts}/**';
/** An editor's save, or a checkout, is many events. They are gathered for this long. */
const SETTLE_MS = 100;
const tests = process.argv.slice(2);

async function succeeds(command: string, ...args: string[]): Promise<boolean> {
  const [status] = await once(spawn(command, args, { stdio: ['ignore', 1, 2] }), 'exit');
  return status === 0;
}

for (;;) {
  // Watching starts before the build, so that a change made meanwhile starts another round.
  // Each folder is watched by itself: on Linux, Node's recursive watch loses a replaced file.
  const watchers = globSync(FOLDERS, { onlyDirectories: true, ignore: '**/node_modules/**' }).map(
    (folder) => watch(folder),
  );
  const changed = Promise.race(watchers.map((watcher) => once(watcher, 'change')));
  const passed =
    (await succeeds(process.execPath, 'scripts/ready.js')) &&
    (tests.length === 0 || (await succeeds('node_modules/.bin/ava', ...tests)));
  console.log(`${passed ? 'Done' : 'Failed'}. Waiting for a change; Ctrl-C ends.`);
  await changed;
  await sleep(SETTLE_MS);
  for (const watcher of watchers) watcher.close();
}
