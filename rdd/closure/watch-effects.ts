// Runs an initialiser again without letting it act on the world. Breakpoints find the calls, since a
// package may hold Node's functions under any name.
import { createRequire } from 'node:module';
import { valueAtPath } from './export-index.js';
import { runWatched } from './inspector.js';

const WRITES =
  'appendFile writeFile truncate rename rm rmdir unlink copyFile cp link symlink mkdtemp chmod chown utimes';
const IF_REPLACED = 'String(arguments[1]).startsWith("w")';

/** The functions that act on the world, each with the condition under which it does. */
const EFFECTS: [name: string, condition?: string][] = [
  ...WRITES.split(' ').flatMap((name) =>
    [`fs.${name}`, `fs.${name}Sync`, `fs.promises.${name}`].map((each): [string] => [each]),
  ),
  // A logger opens its file to append, which changes nothing yet.
  ['fs.open', IF_REPLACED],
  ['fs.openSync', IF_REPLACED],
  ['fs.promises.open', IF_REPLACED],
  ['fs.createWriteStream', '!arguments[1]?.flags?.startsWith("a")'],
  ['fs.write', 'fd > 2'],
  ['fs.writeSync', 'fd > 2'],
  ['child_process.ChildProcess.prototype.spawn'],
  ['child_process.spawnSync'],
  ['child_process.execSync'],
  ['child_process.execFileSync'],
  ['http.ClientRequest'],
  ['net.Server.prototype.listen'],
  ['globalThis.fetch'],
];
/** The usual sources of values that vary from run to run. */
const VARYING = `globalThis.Date globalThis.Date.now globalThis.Math.random globalThis.performance.now
  crypto.randomBytes crypto.randomUUID crypto.randomInt crypto.randomFillSync fs.readFileSync
  util.parseArgs`;

function functionAt(name: string): object {
  const [root, ...keys] = name.split('.');
  const owner = root === 'globalThis' ? globalThis : createRequire(import.meta.url)(`node:${root}`);
  return valueAtPath(owner, keys) as object;
}

/**
 * Calls `run`, and tells the first source of varying values that it read. If it calls a function
 * with an `effect`, it is stopped before that. What it prints is dropped, as the driver printed it.
 */
export function watchEffects(run: () => unknown): {
  value: unknown;
  effect?: string;
  read?: string;
} {
  const varying = VARYING.split(/\s+/);
  const watched = [...EFFECTS, ...varying.map((name) => [name])].map(
    ([name = '', condition]): [string, object, string?] => [name, functionAt(name), condition],
  );
  const seen: { effect?: string; read?: string } = {};
  const { stdout, stderr } = process;
  const writers = [stdout.write, stderr.write];
  stdout.write = stderr.write = (): boolean => true;
  try {
    const value = runWatched(run, watched, ({ label }) => {
      if (label)
        seen[varying.includes(label) ? 'read' : 'effect'] ??= label.replace('globalThis.', '');
      return seen.effect !== undefined;
    });
    return { value, ...seen };
  } finally {
    [stdout.write, stderr.write] = writers;
  }
}
