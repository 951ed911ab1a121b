// Installs and builds whatever is missing or stale, so that a fresh clone needs only Node.
// Plain JavaScript, because it runs before anything that could compile TypeScript is installed.
import { spawnSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));

/** @type {(path: string) => number} */
const modified = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;

/** @type {(folder: string) => number} */
const newestIn = (folder) =>
  readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' }).reduce(
    (newest, name) => Math.max(newest, modified(join(folder, name))),
    modified(folder),
  );

/** @type {(command: string, args: string[]) => void} */
function run(command, args) {
  // Their output goes to stderr: stdout is for the results of the program that follows.
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2] });
  if (error) console.error(`Cannot run ${command}: ${error.message}`);
  if (status !== 0) process.exit(status ?? 1);
}

if (modified('node_modules/.package-lock.json') < modified('package-lock.json')) {
  run('npm', ['ci', '--ignore-scripts', '--include=dev', '--no-audit', '--no-fund']);
}
const sources = [
  ...['rdd', 'table', 'mllib', 'cli', 'scripts/build'].map(newestIn),
  modified('scripts/build.ts'),
];
if (modified('dist/.built') < Math.max(modified('package-lock.json'), ...sources)) {
  run(process.execPath, ['--import=tsx', 'scripts/build.ts', '--types']);
}
