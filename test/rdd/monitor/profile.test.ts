import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import test from 'ava';
import { Context } from 'rdd-ts';
import { MergedProfile } from '#rdd/monitor/profile/merged-profile.js';
import { tempFolder } from '../../support/folder.js';
import { start } from '../../support/processes.js';

const MAIN = fileURLToPath(import.meta.resolve('#cli/main.js'));

// The types move every function off its line in the compiled text. Each partition calls a function
// of its own, on a worker of its own, and the context is never stopped.
const PROGRAM = `import { Context } from 'rdd-ts';
import { second } from './second.js';
interface Unused {
  field: number;
}
function first(until: number): void {
  while (Date.now() < until);
}
const sc = await Context.start({ workers: 2, cores: 1 });
await sc.range(0, 2, 1, 2).foreach((n: number) => [first, second][n](Date.now() + 200));
console.log(process.argv.slice(2).join());`;
const SECOND = `type Time = number;

export function second(until: Time): void {
  while (Date.now() < until);
}`;

test("rdd run --profile merges the workers' profiles, at the lines of the TypeScript", async (t) => {
  const folder = tempFolder(t);
  writeFileSync(join(folder, 'job.ts'), PROGRAM);
  writeFileSync(join(folder, 'second.ts'), SECOND);
  const command = [process.execPath, MAIN, 'run', 'job.ts', '--profile', 'own', '--', '--profile'];
  const { stdout, stderr } = await start(t, command, { cwd: folder }).done;
  t.is(stdout, 'own,--profile\n');
  t.regex(stderr, /^Wrote job\.cpuprofile/m);
  const { nodes, samples } = JSON.parse(readFileSync(join(folder, 'job.cpuprofile'), 'utf8'));
  const only = (name, file, line) => {
    const found = nodes.filter(({ callFrame }) => callFrame.functionName === name);
    t.like(found, [
      { callFrame: { url: pathToFileURL(join(folder, file)).href, lineNumber: line - 1 } },
    ]);
    t.true(samples.includes(found[0].id));
    return found[0].id;
  };
  const ids = [only('first', 'job.ts', 6), only('second', 'second.ts', 3)];
  const caller = nodes.find(({ children }) => ids.every((id) => children.includes(id)));
  t.is(caller.callFrame.lineNumber + 1, 10);
});

test('merging adds up the time of each call path, and leaves out idle time', (t) => {
  const node = (id, functionName, children) => ({
    id,
    children,
    callFrame: { functionName, url: '', lineNumber: 0, columnNumber: 0 },
  });
  const merged = new MergedProfile((frame) => frame);
  merged.add({
    nodes: [node(1, '(root)', [2, 4]), node(2, 'f', [3]), node(3, 'g'), node(4, '(idle)')],
    samples: [2, 3, 4, 4],
    timeDeltas: [500, 1000, 3000, 9000],
  });
  merged.add({
    nodes: [node(1, '(root)', [7, 5]), node(7, 'g'), node(5, 'f', [6]), node(6, 'g')],
    samples: [7, 6, 6],
    timeDeltas: [500, 2000, 4000],
  });
  const { nodes, samples } = merged.toJSON();
  const pathOf = (id) => {
    const parent = nodes.find(({ children }) => children.includes(id));
    return parent ? `${pathOf(parent.id)}/${nodes[id - 1].callFrame.functionName}` : '';
  };
  const milliseconds = {};
  for (const path of samples.map(pathOf)) milliseconds[path] = (milliseconds[path] ?? 0) + 1;
  t.deepEqual(milliseconds, { '/f': 1, '/f/g': 7, '/g': 2 });
});

test('a profile that could not be written is refused before the run', async (t) => {
  await t.throwsAsync(Context.start({ profile: `${tempFolder(t)}/missing/job.cpuprofile` }), {
    message: /CPU profile cannot be saved to .* Give profile the path/,
  });
  await t.throwsAsync(Context.start({ profile: true }), { message: /must be the path of a file/ });
});
